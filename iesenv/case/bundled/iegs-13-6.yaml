format: iesenv-case
version: 1
name: iegs-13-6
description: A 13-bus feeder and a 6-node gas network, coupled by a turbine and power-to-gas
notes:
- "From Chen, Lou and Guo (2019): line lengths and ratings (Table 1), electric loads and weights
  (Table 2), Weymouth constants (Table 3), gas loads and pressure limits (Table 4), compressors
  (Table 5), turbine and power-to-gas (Table 6), stores (Table 7), voltage limits, renewables at e6
  and e10, and 35,590 kJ/m³, by which all gas volumes are converted."
- "Corrected: line 12 joins buses 7 and 13, not 7 and 12. The gas store starts with 800 m³, so its
  printed capacity of 300 is taken as 800: section 4.2 speaks of gas that is left over."
- "Inferred: Table 4 is garbled. Its five entries with four decimals are taken as the weights of g1
  to g5. Assumed: their mean for g6."
- "Assumed: a weight of 1 is 1 USD/kWh for both carriers. Per m³, the gas loads could be worth about
  6,000 in all, whereas Table 8 prints 19,385."
- "Assumed: the compressor from g5 to g3 (Table 5) stands beside the pipe from g3 to g5 (Table 3),
  since the paper needs flow in both directions."
- "Assumed: 4.16 kV; 0.2 + j0.4 Ω/km on the 1,500 kVA lines and 0.4 + j0.45 Ω/km on the others; each
  pipe's limit is its peak flow rounded up to 5 m³/h; 1 MW of PV and 1 MW of wind at unity power
  factor; the supplies' sizes; the battery's efficiency; reactive limits; repair times; positions;
  and the profiles, which are those of ries-33-20-32."
- "Read from Table 9: the battery, the gas store and power-to-gas can energise a dead network, and
  the turbine and the renewables cannot."
exact_pressures: true
radial_gas: true
stepwise_energisation: true
whole_loads: true
profiles:
  electricity: [0.62, 0.58, 0.55, 0.54, 0.55, 0.6, 0.7, 0.8, 0.86, 0.88, 0.89, 0.9, 0.88, 0.86, 0.85, 0.86, 0.9, 0.97, 1, 0.98, 0.93, 0.85, 0.76, 0.68]
  gas: [0.6, 0.58, 0.57, 0.58, 0.63, 0.75, 0.92, 1, 0.95, 0.86, 0.8, 0.8, 0.82, 0.78, 0.75, 0.78, 0.86, 0.96, 1, 0.96, 0.88, 0.79, 0.7, 0.63]
  wind: [0.62, 0.65, 0.66, 0.64, 0.6, 0.56, 0.5, 0.45, 0.41, 0.38, 0.37, 0.38, 0.4, 0.42, 0.44, 0.45, 0.46, 0.48, 0.5, 0.53, 0.55, 0.57, 0.59, 0.6]
  pv: [0, 0, 0, 0, 0, 0, 0.03, 0.14, 0.32, 0.52, 0.68, 0.78, 0.8, 0.75, 0.62, 0.44, 0.24, 0.08, 0, 0, 0, 0, 0, 0]
nodes:
- {id: e1, carrier: electricity, position: [0.85, 1.6], base_kv: 4.16}
- {id: e2, carrier: electricity, position: [1.0, 1.2], base_kv: 4.16}
- {id: e3, carrier: electricity, position: [1.4, 1.2], base_kv: 4.16}
- {id: e4, carrier: electricity, position: [1.8, 1.2], base_kv: 4.16}
- {id: e5, carrier: electricity, position: [0.6, 1.2], base_kv: 4.16}
- {id: e6, carrier: electricity, position: [0.2, 1.2], base_kv: 4.16}
- {id: e7, carrier: electricity, position: [1.15, 0.6], base_kv: 4.16}
- {id: e8, carrier: electricity, position: [1.6, 0.6], base_kv: 4.16}
- {id: e9, carrier: electricity, position: [2.05, 0.6], base_kv: 4.16}
- {id: e10, carrier: electricity, position: [0.75, 0.6], base_kv: 4.16}
- {id: e11, carrier: electricity, position: [0.35, 0.6], base_kv: 4.16}
- {id: e12, carrier: electricity, position: [1.05, 0.2], base_kv: 4.16}
- {id: e13, carrier: electricity, position: [1.45, 0.9], base_kv: 4.16}
- {id: g1, carrier: gas, position: [0.8, 1.6], pressure_bar: [20, 75]}
- {id: g2, carrier: gas, position: [1.8, 1.3], pressure_bar: [20, 60]}
- {id: g3, carrier: gas, position: [1.0, 1.0], pressure_bar: [20, 60]}
- {id: g4, carrier: gas, position: [0.3, 0.8], pressure_bar: [20, 60]}
- {id: g5, carrier: gas, position: [1.8, 0.6], pressure_bar: [20, 60]}
- {id: g6, carrier: gas, position: [1.3, 0.1], pressure_bar: [20, 60]}
branches:
- {id: e1-e2, from_node: e1, to_node: e2, kind: line, capacity_mw: 1.5, length_km: 0.6096, r_ohm: 0.1219, x_ohm: 0.2438, switchable: true}
- {id: e2-e3, from_node: e2, to_node: e3, kind: line, capacity_mw: 1.0, length_km: 0.1524, r_ohm: 0.06096, x_ohm: 0.06858, switchable: true}
- {id: e3-e4, from_node: e3, to_node: e4, kind: line, capacity_mw: 0.5, length_km: 0.06096, r_ohm: 0.02438, x_ohm: 0.02743, switchable: true}
- {id: e2-e5, from_node: e2, to_node: e5, kind: line, capacity_mw: 1.0, length_km: 0.1524, r_ohm: 0.06096, x_ohm: 0.06858, switchable: true}
- {id: e5-e6, from_node: e5, to_node: e6, kind: line, capacity_mw: 0.8, length_km: 0.09144, r_ohm: 0.03658, x_ohm: 0.04115, switchable: true}
- {id: e2-e7, from_node: e2, to_node: e7, kind: line, capacity_mw: 1.5, length_km: 0.6096, r_ohm: 0.1219, x_ohm: 0.2438, switchable: true}
- {id: e7-e8, from_node: e7, to_node: e8, kind: line, capacity_mw: 0.8, length_km: 0.003048, r_ohm: 0.001219, x_ohm: 0.001372, switchable: true}
- {id: e8-e9, from_node: e8, to_node: e9, kind: line, capacity_mw: 0.8, length_km: 0.1524, r_ohm: 0.06096, x_ohm: 0.06858, switchable: true}
- {id: e7-e10, from_node: e7, to_node: e10, kind: line, capacity_mw: 0.8, length_km: 0.09144, r_ohm: 0.03658, x_ohm: 0.04115, switchable: true}
- {id: e10-e11, from_node: e10, to_node: e11, kind: line, capacity_mw: 0.8, length_km: 0.09144, r_ohm: 0.03658, x_ohm: 0.04115, switchable: true}
- {id: e10-e12, from_node: e10, to_node: e12, kind: line, capacity_mw: 0.8, length_km: 0.09144, r_ohm: 0.03658, x_ohm: 0.04115, switchable: true}
- {id: e7-e13, from_node: e7, to_node: e13, kind: line, capacity_mw: 1.5, length_km: 0.3048, r_ohm: 0.06096, x_ohm: 0.1219, switchable: true}
- {id: e6-e11, from_node: e6, to_node: e11, kind: line, capacity_mw: 0.8, length_km: 0.6096, r_ohm: 0.2438, x_ohm: 0.2743, switchable: true, normally_open: true}
- {id: e8-e12, from_node: e8, to_node: e12, kind: line, capacity_mw: 1.0, length_km: 0.4572, r_ohm: 0.1829, x_ohm: 0.2057, switchable: true, normally_open: true}
- {id: e4-e9, from_node: e4, to_node: e9, kind: line, capacity_mw: 0.7, length_km: 0.1829, r_ohm: 0.07315, x_ohm: 0.0823, switchable: true, normally_open: true}
- {id: g1-g2, from_node: g1, to_node: g2, kind: compressor, capacity_mw: 2.0, max_ratio: 1.3, switchable: true}
- {id: g1-g3, from_node: g1, to_node: g3, kind: pipe, capacity_mw: 0.5437, weymouth: 1.1719e-04, switchable: true}
- {id: g3-g4, from_node: g3, to_node: g4, kind: pipe, capacity_mw: 0.1977, weymouth: 1.3448e-04, switchable: true}
- {id: g3-g5, from_node: g3, to_node: g5, kind: pipe, capacity_mw: 0.2472, weymouth: 1.3106e-04, switchable: true}
- {id: g5-g6, from_node: g5, to_node: g6, kind: pipe, capacity_mw: 0.1483, weymouth: 1.3106e-04, switchable: true}
- {id: g5-g3, from_node: g5, to_node: g3, kind: compressor, capacity_mw: 0.2472, max_ratio: 1.2, switchable: true, normally_open: true}
loads:
- {id: load-e2, node: e2, peak_mw: 0.1, peak_mvar: 0.04, profile: electricity, value_per_mwh: 2120, repair_hours: 4}
- {id: load-e4, node: e4, peak_mw: 0.1, peak_mvar: 0.04, profile: electricity, value_per_mwh: 1440, repair_hours: 4}
- {id: load-e5, node: e5, peak_mw: 0.2, peak_mvar: 0.1, profile: electricity, value_per_mwh: 1140, repair_hours: 4}
- {id: load-e6, node: e6, peak_mw: 0.2, peak_mvar: 0.1, profile: electricity, value_per_mwh: 3290, repair_hours: 4}
- {id: load-e7, node: e7, peak_mw: 0.3, peak_mvar: 0.18, profile: electricity, value_per_mwh: 2660, repair_hours: 4}
- {id: load-e8, node: e8, peak_mw: 0.2, peak_mvar: 0.15, profile: electricity, value_per_mwh: 2900, repair_hours: 4}
- {id: load-e9, node: e9, peak_mw: 0.2, peak_mvar: 0.04, profile: electricity, value_per_mwh: 2880, repair_hours: 4}
- {id: load-e11, node: e11, peak_mw: 0.2, peak_mvar: 0.12, profile: electricity, value_per_mwh: 1660, repair_hours: 4}
- {id: load-e12, node: e12, peak_mw: 0.2, peak_mvar: 0.12, profile: electricity, value_per_mwh: 1680, repair_hours: 4}
- {id: load-e13, node: e13, peak_mw: 0.04, peak_mvar: 0.03, profile: electricity, value_per_mwh: 1840, repair_hours: 4}
- {id: load-g1, node: g1, peak_mw: 0.2946, profile: gas, value_per_mwh: 461, repair_hours: 4}
- {id: load-g2, node: g2, peak_mw: 0.1028, profile: gas, value_per_mwh: 2839, repair_hours: 4}
- {id: load-g3, node: g3, peak_mw: 0.1246, profile: gas, value_per_mwh: 2799.7, repair_hours: 4}
- {id: load-g4, node: g4, peak_mw: 0.1631, profile: gas, value_per_mwh: 1419.7, repair_hours: 4}
- {id: load-g5, node: g5, peak_mw: 0.1087, profile: gas, value_per_mwh: 2340.8, repair_hours: 4}
- {id: load-g6, node: g6, peak_mw: 0.1147, profile: gas, value_per_mwh: 1972, repair_hours: 4}
sources:
- {id: substation, node: e1, kind: grid, capacity_mw: 2.0, capacity_mvar: 1.5}
- {id: gas-supply, node: g1, kind: gas, capacity_mw: 3.0, repair_hours: 8}
- {id: pv, node: e6, kind: pv, capacity_mw: 1.0, profile: pv}
- {id: wind, node: e10, kind: wind, capacity_mw: 1.0, profile: wind}
converters:
- {id: turbine, kind: turbine, inputs: {g2: 2.3256}, outputs: {e4: 1.0}, capacity_mw: 0.8, max_mvar_per_mw: 0.75}
- {id: power-to-gas, kind: power_to_gas, inputs: {e9: 1.0}, outputs: {g5: 0.62}, capacity_mw: 0.3, forms_island: true}
storages:
- {id: battery, node: e1, kind: battery, capacity_mwh: 3.0, power_mw: 0.75, initial_mwh: 2.5, charge_efficiency: 0.95, discharge_efficiency: 0.95, forms_island: true, capacity_mvar: 1.5}
- {id: gas-store, node: g1, kind: tank, capacity_mwh: 7.909, power_mw: 0.9886, initial_mwh: 7.909, forms_island: true}
