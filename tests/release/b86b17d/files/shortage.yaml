# The village with every option for shortages, and the other fields that came with them.
format: iesenv-case
version: 1
name: shortage
include:
- case: village.yaml
  change:
    chp:
      fragility: frail
      unit: {start_hours: 2, minimum: 0.3, ramp_per_h: 0.4, black_start: true, running: false}
    bakery: {relight_hours: 2}
    e1-e3: {one_way: forward}
    e2-e3: {fragility: frail}
rationing: true
fragilities:
  frail:
    wind: {points: [[15, 0.01], [40, 0.4]]}
    pga: {points: [[0, 0.5], [1, 1.0]]}
    ice: {points: [[5, 0.3], [25, 0.9]]}
    cold: {points: [[10, 0.0], [25, 0.1]]}
    repair_hours: 4
nodes:
- {id: m1, carrier: electricity, base_kv: 10, position: [0, 3]}
branches:
- {id: m1-e2, kind: hookup, from_node: m1, to_node: e2, capacity_mw: 0.5}
- {id: m1-e3, kind: hookup, from_node: m1, to_node: e3, capacity_mw: 0.5}
storages:
- {id: line-pack, node: g2, kind: line_pack, capacity_mwh: 3, power_mw: 0.5, initial_mwh: 3}
- {id: walls, node: h2, kind: building, capacity_mwh: 1, power_mw: 0.2, initial_mwh: 1}
- {id: truck, node: m1, kind: mobile, capacity_mwh: 2, power_mw: 0.3, initial_mwh: 2,
   capacity_mvar: 0.2, forms_island: true, speed_kmh: 2}
crews:
- {id: linemen, trade: line, depot: [0, 3], speed_kmh: 2}
- {id: fitters, trade: gas, depot: [0, 3]}
- {id: plumbers, trade: heat, depot: [3, 3], speed_kmh: 4}
