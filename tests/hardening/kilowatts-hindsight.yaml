case:
  name: random
  power_flow: dc
  loss_margin: 0.0
  whole_loads: true
  stepwise_energisation: false
  profiles:
    day: [0.727, 0.999, 0.946, 0.522, 0.419, 0.698, 0.747]
    weather: [0.67, 0, 0.565, 0.059, 0.747]
    price: [0.417, 0.453, 1.772, 1.107, 1.58, 0.799]
  nodes:
  - {id: e0, carrier: electricity, base_kv: 0.6324555320336758, voltage_pu: [0.95, 1.06], position: [0, 0], repair_hours: 2}
  - {id: e1, carrier: electricity, base_kv: 0.6324555320336758, voltage_pu: [0.95, 1.06], position: [1, 0]}
  - {id: e2, carrier: electricity, base_kv: 0.6324555320336758, voltage_pu: [0.95, 1.06], position: [2, 0]}
  - {id: e3, carrier: electricity, base_kv: 0.6324555320336758, voltage_pu: [0.95, 1.06], position: [3, 0]}
  - {id: e4, carrier: electricity, base_kv: 0.6324555320336758, voltage_pu: [0.95, 1.06], position: [0, 1]}
  - {id: e5, carrier: electricity, base_kv: 0.6324555320336758, voltage_pu: [0.95, 1.06], position: [1, 1]}
  - {id: e6, carrier: electricity, base_kv: 0.6324555320336758, voltage_pu: [0.95, 1.06], position: [2, 1]}
  - {id: e7, carrier: electricity, base_kv: 0.6324555320336758, voltage_pu: [0.95, 1.06], position: [3, 1], repair_hours: 2}
  - {id: e8, carrier: electricity, base_kv: 0.6324555320336758, voltage_pu: [0.95, 1.06], position: [0, 2]}
  - {id: g0, carrier: gas, pressure_bar: null, position: [1, 2]}
  - {id: g1, carrier: gas, pressure_bar: null, position: [2, 2]}
  - {id: g2, carrier: gas, pressure_bar: null, position: [3, 2]}
  branches:
  - {id: eb0, from_node: e0, to_node: e1, kind: line, capacity_mw: 0.004756000000000001, r_ohm: 1.294, x_ohm: 0.295, switchable: false, hardening_cost: 0.5}
  - {id: eb1, from_node: e1, to_node: e2, kind: line, capacity_mw: 0.006188, r_ohm: 0.341, x_ohm: 1.985, switchable: true, hardening_cost: 1}
  - {id: eb2, from_node: e2, to_node: e3, kind: line, capacity_mw: 0.007096, r_ohm: 1.619, x_ohm: 1.611, switchable: false, hardening_cost: 2}
  - {id: eb3, from_node: e2, to_node: e4, kind: line, capacity_mw: 0.016752, r_ohm: 1.966, x_ohm: 1.08, switchable: false, hardening_cost: 0.5}
  - {id: eb4, from_node: e2, to_node: e5, kind: line, capacity_mw: 0.00322, r_ohm: 0.768, x_ohm: 1.843, switchable: false, hardening_cost: 0.5}
  - {id: eb5, from_node: e5, to_node: e6, kind: line, capacity_mw: 0.015295999999999999, r_ohm: 1.033, x_ohm: 1.453, switchable: true, hardening_cost: 1}
  - {id: eb6, from_node: e4, to_node: e7, kind: transformer, capacity_mw: 0.014036, r_ohm: 0.27, x_ohm: 0.341, tap_ratio: 0.993, switchable: false, hardening_cost: 1}
  - {id: eb7, from_node: e6, to_node: e8, kind: line, capacity_mw: 0.01564, r_ohm: 0.996, x_ohm: 1.008, switchable: true, normally_open: true, hardening_cost: 2}
  - {id: eb8, from_node: e5, to_node: e1, kind: line, capacity_mw: 0.011112, r_ohm: 0.687, x_ohm: 1.973, switchable: true, hardening_cost: 0.5}
  - {id: eb9, from_node: e2, to_node: e0, kind: line, capacity_mw: 0.00316, r_ohm: 0.885, x_ohm: 1.975, switchable: true, hardening_cost: 1}
  - {id: gb0, from_node: g0, to_node: g1, kind: pipe, capacity_mw: 0.008296, switchable: false, normally_open: false, hardening_cost: 0.5}
  - {id: gb1, from_node: g0, to_node: g2, kind: pipe, capacity_mw: 0.017192, switchable: false, normally_open: false, hardening_cost: 2}
  - {id: gb2, from_node: g2, to_node: g0, kind: pipe, capacity_mw: 0.005764, switchable: false, normally_open: false, hardening_cost: 1}
  loads:
  - {id: load-e3, node: e3, peak_mw: 0.003696, value_per_mwh: 1500, profile: null, peak_mvar: 0.0008680000000000001}
  - {id: load-e4, node: e4, peak_mw: 0.005556, value_per_mwh: 3000, profile: day, peak_mvar: 0.000844}
  - {id: load-e6, node: e6, peak_mw: 0.005464, value_per_mwh: 10000, profile: day, peak_mvar: 0.0022879999999999997}
  - {id: load-e7, node: e7, peak_mw: 0.004156, value_per_mwh: 1500, profile: day, peak_mvar: 0.0010760000000000001}
  - {id: load-e8, node: e8, peak_mw: 0.000892, value_per_mwh: 1500, profile: day, peak_mvar: -2.0e-05}
  - {id: load-g2, node: g2, peak_mw: 0.001484, value_per_mwh: 10000, profile: day}
  sources:
  - {id: grid, node: e0, kind: grid, capacity_mw: 0.007488000000000001, capacity_mvar: 0.012, voltage_pu: 1.02, price_per_mwh: 99.416, price_profile: null}
  - {id: grid2, node: e8, kind: grid, capacity_mw: 0.019228000000000002, capacity_mvar: 0.012, voltage_pu: null, price_per_mwh: 90.163, price_profile: null}
  - {id: unit, node: e6, kind: generator, capacity_mw: 0.007712, capacity_mvar: 0.00332, forms_island: true, price_per_mwh: 58.773, price_profile: price}
  - {id: wind, node: e2, kind: wind, profile: weather, capacity_mw: 0.01182, mvar_per_mw: 0.2, curtailment_per_mwh: 284.564, repair_hours: 2}
  - {id: well, node: g0, kind: gas, capacity_mw: 0.018968, drive: {bus: e7, mw_per_mw: 0.009}}
  converters:
  - {id: chp, kind: chp, inputs: {g0: 1}, outputs: {e6: 0.35}, capacity_mw: 0.0036560000000000004, forms_island: true, max_mvar_per_mw: 0}
  storages:
  - {id: store0, node: e2, kind: battery, capacity_mwh: 0.0055119999999999995, power_mw: 0.00366, initial_mwh: 0.0, charge_efficiency: 0.9, discharge_efficiency: 0.948, forms_island: true, capacity_mvar: 0.002464}
  radial_gas: false
scenario:
  horizon: 6
  start_hour: 15
  damage:
  - {part: eb0, step: 0, repair_steps: 1}
  - {part: eb2, step: 1, repair_steps: 1}
  - {part: eb4, step: 1, repair_steps: 3}
  event_start: 0
  event_end: 1
  restore_start: 3
  crews: 2
  blackout: false
  warning: {severity: 0.5, start: 0, end: 1}
  factors:
    day: [1.173, 1.167, 0.798, 1.041, 0.756, 1.185]
    weather: [0.973, 1.214, 0.881, 1.088, 1.262, 1.149]
    price: [1.277, 1.273, 1.13, 0.965, 0.851, 1.264]
controls: [switching, storage, coupling, repair, hardening, pickup]
