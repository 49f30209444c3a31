format: iesenv-case
version: 1
name: winter-33-20-32
description: ries-33-20-32 with units that need starting, line pack, crews by trade and mobile generators
notes:
- "Assumed: the units' start-up times, minimum outputs and ramps, the sizes of the line pack, the
  gas tank and the buildings' heat, the ties' ratings, the hours to relight each gas area, the crews, their depot,
  their speed on iced roads, and the points at which a generator can be connected."
- "Three trunk pipes are rated 0.5 MW lower. Under rationing they run half full, where the chord of
  Weymouth's law errs most, and that error grows with the square of the rating."
- "Mobile generators: 500 kW with 8 hours of fuel. Arif et al.'s 123-bus data have that for each
  phase. Their four crews and one depot are kept too."
include:
- case: ries-33-20-32
  change:
    chp-1: {unit: {start_hours: 4, minimum: 0.6, ramp_per_h: 0.2}}
    chp-2: {unit: {start_hours: 3, minimum: 0.5, ramp_per_h: 0.2, black_start: true}}
    g8-g9: {fragility: compressor}
    g17-g18: {fragility: compressor}
    g4-g14: {capacity_mw: 4}
    g11-g12: {capacity_mw: 4.5}
    g12-g13: {capacity_mw: 4.5}
    load-g*: {relight_hours: 1}
    gas-store: {capacity_mwh: 40, power_mw: 3, initial_mwh: 40}
    e21-e8: {capacity_mw: 0.5, capacity_mvar: 0.3}
    e9-e15: {capacity_mw: 0.5, capacity_mvar: 0.3}
    e12-e22: {capacity_mw: 0.5, capacity_mvar: 0.3}
    e18-e33: {capacity_mw: 0.5, capacity_mvar: 0.3}
    e25-e29: {capacity_mw: 0.5, capacity_mvar: 0.3}
rationing: true
nodes:
- {id: m1, carrier: electricity, base_kv: 12.66, position: [0.1, 1.75]}
- {id: m2, carrier: electricity, base_kv: 12.66, position: [0.25, 1.75]}
branches:
- {id: m1-e8, kind: hookup, from_node: m1, to_node: e8, capacity_mw: 1}
- {id: m1-e24, kind: hookup, from_node: m1, to_node: e24, capacity_mw: 1}
- {id: m1-e30, kind: hookup, from_node: m1, to_node: e30, capacity_mw: 1}
- {id: m2-e13, kind: hookup, from_node: m2, to_node: e13, capacity_mw: 1}
- {id: m2-e17, kind: hookup, from_node: m2, to_node: e17, capacity_mw: 1}
- {id: m2-e22, kind: hookup, from_node: m2, to_node: e22, capacity_mw: 1}
storages:
- {id: line-pack, node: g14, kind: line_pack, capacity_mwh: 45, power_mw: 4, initial_mwh: 45}
- {id: buildings, node: h11, kind: building, capacity_mwh: 12, power_mw: 1.5, initial_mwh: 12}
- {id: mobile-1, node: m1, kind: mobile, capacity_mwh: 4, power_mw: 0.5, initial_mwh: 4, capacity_mvar: 0.35, forms_island: true, speed_kmh: 5}
- {id: mobile-2, node: m2, kind: mobile, capacity_mwh: 4, power_mw: 0.5, initial_mwh: 4, capacity_mvar: 0.35, forms_island: true, speed_kmh: 5}
crews:
- {id: line-crew-1, trade: line, depot: [0.1, 1.75], speed_kmh: 5}
- {id: line-crew-2, trade: line, depot: [0.1, 1.75], speed_kmh: 5}
- {id: gas-crew, trade: gas, depot: [0.1, 1.75], speed_kmh: 5}
- {id: heat-crew, trade: heat, depot: [0.1, 1.75], speed_kmh: 5}
