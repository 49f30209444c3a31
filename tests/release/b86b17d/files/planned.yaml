format: iesenv-case
version: 1
name: sized-hub-planned
description: The system planned from sized-hub
notes:
- 'Capacities chosen by `iesenv plan` for 1 scenarios, at 438279 USD a year. Fingerprint of its inputs: 12e64d18c2b4a221.'
power_flow: transport
fragilities:
  certain:
    pga:
      points:
      - [0.0, 1.0]
      - [1.0, 1.0]
    repair_hours: 3.0
nodes:
- {id: a, carrier: electricity}
- {id: b, carrier: electricity}
branches:
- {id: a-b, fragility: certain, from_node: a, to_node: b, kind: line, capacity_mw: 1.0}
loads:
- {id: homes, node: b, peak_mw: 1.0}
sources:
- {id: grid, fragility: none, node: a, kind: grid, capacity_mw: 1.0, price_per_mwh: 50.0}
- {id: diesel, node: b, kind: generator, capacity_mw: 0.2, forms_island: true, price_per_mwh: 300.0}
storages:
- {id: battery, node: b, kind: battery, capacity_mwh: 1.9, power_mw: 0.95, initial_mwh: 1.9, forms_island: true}
