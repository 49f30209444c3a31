# The smallest planning problem: size a battery for the loss of one line.
format: iesenv-case
version: 1
name: hub
power_flow: transport
fragilities:
  certain: {pga: {points: [[0, 1.0], [1, 1.0]]}, repair_hours: 3}
nodes:
- {id: a, carrier: electricity}
- {id: b, carrier: electricity}
branches:
- {id: a-b, from_node: a, to_node: b, kind: line, capacity_mw: 5, fragility: certain}
loads:
- {id: homes, node: b, peak_mw: 1}
sources:
- {id: grid, node: a, kind: grid, capacity_mw: 5, price_per_mwh: 50, fragility: none}
- {id: diesel, node: b, kind: generator, capacity_mw: 0.2, forms_island: true, price_per_mwh: 300}
storages:
- {id: battery, node: b, kind: battery, capacity_mwh: 4, power_mw: 2, initial_mwh: 4,
   forms_island: true, candidate: {cost_per_unit: 1000, lifetime_years: 10}}
