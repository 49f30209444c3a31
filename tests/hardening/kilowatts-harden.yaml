case:
  name: random
  power_flow: lindistflow
  loss_margin: 0.0
  whole_loads: true
  stepwise_energisation: true
  profiles:
    day: [0.498, 0.768, 0.59, 0.915, 0.963, 0.735, 0.786]
    weather: [0.962, 0.107, 0.589, 0.481, 0.313]
    price: [1.126, 1.422, 1.311, 1.64, 0.743, 1.842]
  nodes:
  - {id: e0, carrier: electricity, base_kv: 0.6324555320336758, voltage_pu: [0.9, 1.06], position: [0, 0]}
  - {id: e1, carrier: electricity, base_kv: 0.6324555320336758, voltage_pu: [0.9, 1.06], position: [1, 0]}
  - {id: e2, carrier: electricity, base_kv: 0.6324555320336758, voltage_pu: [0.9, 1.06], position: [2, 0]}
  - {id: e3, carrier: electricity, base_kv: 0.6324555320336758, voltage_pu: [0.9, 1.06], position: [3, 0]}
  - {id: e4, carrier: electricity, base_kv: 0.6324555320336758, voltage_pu: [0.9, 1.06], position: [0, 1]}
  branches:
  - {id: eb0, from_node: e0, to_node: e1, kind: line, capacity_mw: 0.0049440000000000005, r_ohm: 0.474, x_ohm: 0.327, switchable: false, hardening_cost: 0.5, fragility: null}
  - {id: eb1, from_node: e0, to_node: e2, kind: line, capacity_mw: 0.008788, r_ohm: 1.486, x_ohm: 0.164, switchable: false, hardening_cost: 1, fragility: null}
  - {id: eb2, from_node: e2, to_node: e3, kind: line, capacity_mw: 0.00396, r_ohm: 0.494, x_ohm: 1.938, switchable: false, hardening_cost: 0.5, fragility: null}
  - {id: eb3, from_node: e3, to_node: e4, kind: line, capacity_mw: 0.017495999999999998, r_ohm: 0.951, x_ohm: 1.671, switchable: false, hardening_cost: 2, fragility: null}
  loads:
  - {id: load-e1, node: e1, peak_mw: 0.002992, value_per_mwh: 2000, profile: day, peak_mvar: -0.00023200000000000003}
  - {id: load-e2, node: e2, peak_mw: 0.003884, value_per_mwh: 1500, profile: null, peak_mvar: 0.000356}
  - {id: load-e3, node: e3, peak_mw: 0.001564, value_per_mwh: 1500, profile: day, peak_mvar: 0.000724}
  - {id: load-e4, node: e4, peak_mw: 0.001848, value_per_mwh: 10000, profile: null, peak_mvar: -4.0e-06}
  sources:
  - {id: grid, node: e0, kind: grid, capacity_mw: 0.008052, capacity_mvar: 0.012, voltage_pu: 1.02, price_per_mwh: 102.43, price_profile: null}
  - {id: wind, node: e3, kind: wind, profile: weather, capacity_mw: 0.011012000000000001, mvar_per_mw: 0, curtailment_per_mwh: 143.285, repair_hours: 2}
  converters: []
  storages: []
threat:
  probabilities: {eb0: 0.1, eb1: 1.0, eb2: 0.1, eb3: 0.5}
  threshold: 0.02
options: {budget: 1, by_cost: false, horizon: 5, event_hour: 2, tries: 0, time_limit: 20}
