format: iesenv-scenario
version: 1
name: storm
horizon: 6
start_hour: 3
event_start: 1
event_end: 2
restore_start: 3
crews: 1
hardening_budget: 2
budget_by_cost: true
blackout: true
damage:
- {part: e1-e2, step: 1, repair_steps: 2}
- {part: g1-g2, step: 2, repair_steps: 4}
warning: {severity: 0.7, start: 1, end: 3, risk: {e1-e2: 0.4}}
factors:
  day: [1, 1.1, 0.9, 1, 1.05, 1]
  clinic: [1, 1, 1.2, 1.2, 1, 1]
