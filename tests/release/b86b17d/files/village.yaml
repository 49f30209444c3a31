# Four carriers, with a value for nearly every field of the case format.
format: iesenv-case
version: 1
name: village
description: A made-up village, south of Malmö
notes: [All data are assumed.]
currency: EUR
loss_margin: 0.02
radial_gas: true
heat: {supply: 80, outlet: 40, ambient: 5}
cooling: {supply: 7, outlet: 13, ambient: 22}
profiles:
  day: [0.6, 0.6, 0.8, 1.0, 0.9, 0.7]
  tariff: [1.0, 1.5]
fragilities:
  weak:
    wind: {points: [[15, 0.01], [40, 0.4]]}
    pga: {lognormal: [[0.3, 0.4, 1.0]]}
    repair_hours: 3
  buried: {pga: {per_km: [1.5, 2.0]}}
nodes:
- {id: e1, carrier: electricity, base_kv: 10, position: [0, 0], region: west}
- {id: e2, carrier: electricity, base_kv: 10, position: [1, 0], voltage_pu: [0.92, 1.08]}
- {id: e3, carrier: electricity, base_kv: 10, position: [1, 1]}
- {id: g1, carrier: gas, position: [0, 2], pressure_bar: [3, 4]}
- {id: g2, carrier: gas, position: [1, 2], pressure_bar: [2, 4]}
- {id: g3, carrier: gas, position: [2, 2], pressure_bar: [2, 5]}
- {id: h1, carrier: heat, position: [2, 1]}
- {id: h2, carrier: heat, position: [3, 1]}
- {id: c1, carrier: cooling, position: [2, 0]}
- {id: c2, carrier: cooling, position: [3, 0]}
branches:
- {id: e1-e2, from_node: e1, to_node: e2, kind: line, capacity_mw: 4, capacity_mvar: 3, r_ohm: 0.5,
   x_ohm: 0.4, switchable: true, fragility: weak, hardening_cost: 2}
- {id: e2-e3, from_node: e2, to_node: e3, kind: cable, capacity_mw: 3, r_ohm: 0.6, x_ohm: 0.3,
   switchable: true, repair_hours: 5, tap_ratio: 1.01}
- {id: e1-e3, from_node: e1, to_node: e3, kind: line, capacity_mw: 1, r_ohm: 0.9, x_ohm: 0.7,
   switchable: true, normally_open: true}
- {id: g1-g2, from_node: g1, to_node: g2, kind: pipe, capacity_mw: 3, weymouth: 2, fragility: buried}
- {id: g2-g3, from_node: g2, to_node: g3, kind: compressor, capacity_mw: 3, max_ratio: 1.3}
- {id: h1-h2, from_node: h1, to_node: h2, kind: pipe, capacity_mw: 1.5, length_km: 1.2,
   diameter_mm: 120, roughness_mm: 0.2, loss_w_per_mk: 0.3}
- {id: c1-c2, from_node: c1, to_node: c2, kind: feeder, capacity_mw: 1, efficiency: 0.95}
loads:
- {id: homes, node: e2, peak_mw: 1, peak_mvar: 0.3, profile: day, value_per_mwh: 2000,
   value_per_mvarh: 50, sector: residential, service: lighting}
- {id: clinic, node: e3, peak_mw: 0.4, peak_mvar: 0.1, value_per_mwh: 9000}
- {id: bakery, node: g2, peak_mw: 0.5, value_per_mwh: 700}
- {id: school, node: h2, peak_mw: 0.6, profile: day, inertia_factor: 1.1}
- {id: dairy, node: c2, peak_mw: 0.2, value_per_mwh: 1500}
sources:
- {id: grid, node: e1, kind: grid, capacity_mw: 5, capacity_mvar: 3, voltage_pu: 1.02,
   price_per_mwh: 60, price_per_mvarh: 5, price_profile: tariff}
- {id: well, node: g1, kind: gas, capacity_mw: 3, price_per_mwh: 25}
- {id: mill, node: e2, kind: wind, capacity_mw: 0.3, mvar_per_mw: 0.1, profile: day,
   curtailment_per_mwh: 10}
- {id: diesel, node: e3, kind: generator, capacity_mw: 0.1, forms_island: true, price_per_mwh: 300}
- {id: boiler, node: h1, kind: heat, capacity_mw: 0.3, price_per_mwh: 90,
   drive: {bus: e2, mw_per_mw: 0.02}}
converters:
- {id: chp, kind: chp, inputs: {g3: 1}, outputs: {e3: 0.35, h1: 0.5}, capacity_mw: 1.5,
   forms_island: true, max_mvar_per_mw: 0.5, price_per_mvarh: 2}
- {id: chiller, kind: chiller, inputs: {e2: 1}, outputs: {c1: 3}, capacity_mw: 0.2,
   drive: {bus: e2, mw_per_mw: 0.01}}
storages:
- {id: battery, node: e2, kind: battery, capacity_mwh: 2, power_mw: 0.5, initial_mwh: 1,
   charge_efficiency: 0.95, discharge_efficiency: 0.9, self_discharge_per_h: 0.001,
   forms_island: true, capacity_mvar: 0.3}
- {id: hot-water, node: h2, kind: pipe, capacity_mwh: 0.5, power_mw: 0.3, initial_mwh: 0.5,
   branch: h1-h2, drive: {bus: e3, mw_per_mw: 0.01}}
