format: iesenv-case
version: 1
name: town
notes:
- 'village: All data are assumed.'
currency: EUR
loss_margin: 0.02
radial_gas: true
heat: {supply: 80.0, outlet: 40.0, ambient: 5.0}
cooling: {supply: 7.0, outlet: 13.0, ambient: 22.0}
profiles:
  shops: [0.600222099, 0.600222099, 0.600222099, 0.600222099, 0.600222099, 0.600222099, 0.600222099, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 0.600222099, 0.600222099]
  old-day: [0.6, 0.6, 0.8, 1.0, 0.9, 0.7]
  old-tariff: [1.0, 1.5]
fragilities:
  old-weak:
    wind:
      points:
      - [15.0, 0.01]
      - [40.0, 0.4]
    pga:
      lognormal:
      - [0.3, 0.4, 1.0]
    repair_hours: 3.0
  old-buried:
    pga:
      per_km: [1.5, 2.0]
nodes:
- {id: old-e1, position: [0.0, 0.0], region: west, carrier: electricity, base_kv: 10.0}
- {id: old-e2, position: [1.0, 0.0], carrier: electricity, base_kv: 10.0, voltage_pu: [0.92, 1.08]}
- {id: old-e3, position: [1.0, 1.0], carrier: electricity, base_kv: 10.0}
- {id: old-g1, position: [0.0, 2.0], carrier: gas, pressure_bar: [3.0, 4.0]}
- {id: old-g2, position: [1.0, 2.0], carrier: gas, pressure_bar: [2.0, 4.0]}
- {id: old-g3, position: [2.0, 2.0], carrier: gas, pressure_bar: [2.0, 5.0]}
- {id: old-h1, position: [2.0, 1.0], carrier: heat}
- {id: old-h2, position: [3.0, 1.0], carrier: heat}
- {id: old-c1, position: [2.0, 0.0], carrier: cooling}
- {id: old-c2, position: [3.0, 0.0], carrier: cooling}
branches:
- {id: old-e1-e2, fragility: old-weak, hardening_cost: 2.0, from_node: old-e1, to_node: old-e2, kind: line, capacity_mw: 4.0, capacity_mvar: 3.0, switchable: true, r_ohm: 0.5, x_ohm: 0.4}
- {id: old-e2-e3, repair_hours: 5.0, from_node: old-e2, to_node: old-e3, kind: cable, capacity_mw: 3.0, switchable: true, r_ohm: 0.6, x_ohm: 0.3, tap_ratio: 1.01}
- {id: old-e1-e3, from_node: old-e1, to_node: old-e3, kind: line, capacity_mw: 1.0, switchable: true, normally_open: true, r_ohm: 0.9, x_ohm: 0.7}
- {id: old-g1-g2, fragility: old-buried, from_node: old-g1, to_node: old-g2, kind: pipe, capacity_mw: 3.0, weymouth: 2.0}
- {id: old-g2-g3, from_node: old-g2, to_node: old-g3, kind: compressor, capacity_mw: 3.0, max_ratio: 1.3}
- {id: old-h1-h2, from_node: old-h1, to_node: old-h2, kind: pipe, capacity_mw: 1.5, length_km: 1.2, diameter_mm: 120.0, roughness_mm: 0.2, loss_w_per_mk: 0.3}
- {id: old-c1-c2, from_node: old-c1, to_node: old-c2, kind: feeder, capacity_mw: 1.0, efficiency: 0.95}
loads:
- {id: shops, node: old-e3, peak_mw: 0.2, profile: shops}
- {id: old-homes, node: old-e2, peak_mw: 1.0, peak_mvar: 0.3, profile: old-day, value_per_mwh: 2000.0, value_per_mvarh: 50.0, sector: residential, service: lighting}
- {id: old-clinic, node: old-e3, peak_mw: 0.4, peak_mvar: 0.1, value_per_mwh: 20000.0}
- {id: old-bakery, node: old-g2, peak_mw: 0.5, value_per_mwh: 700.0}
- {id: old-school, node: old-h2, peak_mw: 0.6, profile: old-day, inertia_factor: 1.1}
- {id: old-dairy, node: old-c2, peak_mw: 0.2, value_per_mwh: 1500.0}
sources:
- {id: old-grid, node: old-e1, kind: grid, capacity_mw: 5.0, capacity_mvar: 3.0, voltage_pu: 1.02, price_per_mwh: 60.0, price_per_mvarh: 5.0, price_profile: old-tariff}
- {id: old-well, node: old-g1, kind: gas, capacity_mw: 3.0, price_per_mwh: 25.0}
- {id: old-mill, node: old-e2, kind: wind, capacity_mw: 0.3, mvar_per_mw: 0.1, profile: old-day, curtailment_per_mwh: 10.0}
- {id: old-boiler, node: old-h1, kind: heat, capacity_mw: 0.3, price_per_mwh: 90.0, drive: {bus: old-e2, mw_per_mw: 0.02}}
converters:
- {id: old-chp, kind: chp, inputs: {old-g3: 1.0}, outputs: {old-e3: 0.35, old-h1: 0.5}, capacity_mw: 1.5, forms_island: true, max_mvar_per_mw: 0.5, price_per_mvarh: 2.0}
- {id: old-chiller, kind: chiller, inputs: {old-e2: 1.0}, outputs: {old-c1: 3.0}, capacity_mw: 0.2, drive: {bus: old-e2, mw_per_mw: 0.01}}
storages:
- {id: old-battery, node: old-e2, kind: battery, capacity_mwh: 2.0, power_mw: 0.5, initial_mwh: 1.0, charge_efficiency: 0.95, discharge_efficiency: 0.9, self_discharge_per_h: 0.001, forms_island: true,
  capacity_mvar: 0.3}
- {id: old-hot-water, node: old-h2, kind: pipe, capacity_mwh: 0.5, power_mw: 0.3, initial_mwh: 0.5, branch: old-h1-h2, drive: {bus: old-e3, mw_per_mw: 0.01}}
