format: iesenv-case
version: 1
name: ieds-33-20
description: The 33-bus feeder, the 20-node gas network and one heat balance, with prices and subsidies
notes:
- "From Xu, Chen, Tian and Gong (2022): a 33-bus feeder of 32 lines, one heat balance,
  three CHP units, two heat pumps, two boilers, three wind generators, and one subsidy for
  each kind of demand response. The paper prints no input data."
- The published networks were read in public secondary copies, not in the original publications.
- "Feeder: impedances, loads and five open ties from Baran and Wu (1989). Line n feeds bus n + 1.
  Assumed: a switch on every line, the ratings and their margin for losses, the voltage limits,
  and 1.04 p.u. at the substation."
- "Gas: the paper only draws its 19-node network. This is the network of De Wolf and Smeers (2000)
  with its nine loads, under the assumed scaling, limits and two sources of ries-33-20-32."
- "CHP units: size and efficiencies from Wu, Gu, Liu and Jin (2023), Table 9."
- "Assumed: the currency; every price, subsidy and penalty; the profiles and positions; the heat
  load; the size and efficiency of heat pumps, boilers and wind generators; wind's power factor of
  0.95 and its fragility; the node of every device; that CHP units can form an island; and that the
  substation and the converters do not fail."
currency: CNY
loss_margin: 0.1
profiles:
  electricity: [0.62, 0.58, 0.55, 0.54, 0.55, 0.6, 0.7, 0.8, 0.86, 0.88, 0.89, 0.9, 0.88, 0.86, 0.85, 0.86, 0.9, 0.97, 1, 0.98, 0.93, 0.85, 0.76, 0.68]
  gas: [0.6, 0.58, 0.57, 0.58, 0.63, 0.75, 0.92, 1, 0.95, 0.86, 0.8, 0.8, 0.82, 0.78, 0.75, 0.78, 0.86, 0.96, 1, 0.96, 0.88, 0.79, 0.7, 0.63]
  heat: [0.8, 0.8, 0.82, 0.84, 0.88, 0.94, 1, 1, 0.94, 0.86, 0.79, 0.74, 0.7, 0.69, 0.7, 0.74, 0.81, 0.89, 0.94, 0.95, 0.93, 0.89, 0.85, 0.82]
  wind: [0.62, 0.65, 0.66, 0.64, 0.6, 0.56, 0.5, 0.45, 0.41, 0.38, 0.37, 0.38, 0.4, 0.42, 0.44, 0.45, 0.46, 0.48, 0.5, 0.53, 0.55, 0.57, 0.59, 0.6]
  power_price: [0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 1, 1.6, 1.6, 1.6, 1, 1, 1, 1, 1, 1, 1.6, 1.6, 1.6, 1.6, 1, 1, 0.5]
  gas_price: [0.9, 0.9, 0.9, 0.9, 0.9, 0.9, 1.1, 1.1, 1.1, 1, 1, 1, 1, 1, 1, 1, 1, 1.1, 1.1, 1.1, 1.1, 1, 0.9, 0.9]
fragilities:
  wind_turbine: {wind: {lognormal: [[45, 0.2, 1]]}, pga: {lognormal: [[0.8, 0.5, 1]]}, repair_hours: 6}
nodes:
- {id: e1, carrier: electricity, position: [0.0, 1.2], base_kv: 12.66, voltage_pu: [0.95, 1.05]}
- {id: e2, carrier: electricity, position: [0.25, 1.2], base_kv: 12.66, voltage_pu: [0.95, 1.05]}
- {id: e3, carrier: electricity, position: [0.5, 1.2], base_kv: 12.66, voltage_pu: [0.95, 1.05]}
- {id: e4, carrier: electricity, position: [0.75, 1.2], base_kv: 12.66, voltage_pu: [0.95, 1.05]}
- {id: e5, carrier: electricity, position: [1.0, 1.2], base_kv: 12.66, voltage_pu: [0.95, 1.05]}
- {id: e6, carrier: electricity, position: [1.25, 1.2], base_kv: 12.66, voltage_pu: [0.95, 1.05]}
- {id: e7, carrier: electricity, position: [1.5, 1.2], base_kv: 12.66, voltage_pu: [0.95, 1.05]}
- {id: e8, carrier: electricity, position: [1.75, 0.9], base_kv: 12.66, voltage_pu: [0.95, 1.05]}
- {id: e9, carrier: electricity, position: [2.05, 1.1], base_kv: 12.66, voltage_pu: [0.95, 1.05]}
- {id: e10, carrier: electricity, position: [2.3, 0.87], base_kv: 12.66, voltage_pu: [0.95, 1.05]}
- {id: e11, carrier: electricity, position: [2.5, 0.64], base_kv: 12.66, voltage_pu: [0.95, 1.05]}
- {id: e12, carrier: electricity, position: [2.75, 0.41], base_kv: 12.66, voltage_pu: [0.95, 1.05]}
- {id: e13, carrier: electricity, position: [3.05, 0.57], base_kv: 12.66, voltage_pu: [0.95, 1.05]}
- {id: e14, carrier: electricity, position: [3.25, 0.84], base_kv: 12.66, voltage_pu: [0.95, 1.05]}
- {id: e15, carrier: electricity, position: [3.35, 1.2], base_kv: 12.66, voltage_pu: [0.95, 1.05]}
- {id: e16, carrier: electricity, position: [3.65, 1.07], base_kv: 12.66, voltage_pu: [0.95, 1.05]}
- {id: e17, carrier: electricity, position: [3.95, 1.07], base_kv: 12.66, voltage_pu: [0.95, 1.05]}
- {id: e18, carrier: electricity, position: [4.15, 1.36], base_kv: 12.66, voltage_pu: [0.95, 1.05]}
- {id: e19, carrier: electricity, position: [0.5, 0.41], base_kv: 12.66, voltage_pu: [0.95, 1.05]}
- {id: e20, carrier: electricity, position: [0.88, 0.41], base_kv: 12.66, voltage_pu: [0.95, 1.05]}
- {id: e21, carrier: electricity, position: [1.38, 0.41], base_kv: 12.66, voltage_pu: [0.95, 1.05]}
- {id: e22, carrier: electricity, position: [2.12, 0.41], base_kv: 12.66, voltage_pu: [0.95, 1.05]}
- {id: e23, carrier: electricity, position: [0.62, 2.26], base_kv: 12.66, voltage_pu: [0.95, 1.05]}
- {id: e24, carrier: electricity, position: [1.0, 2.26], base_kv: 12.66, voltage_pu: [0.95, 1.05]}
- {id: e25, carrier: electricity, position: [1.62, 2.26], base_kv: 12.66, voltage_pu: [0.95, 1.05]}
- {id: e26, carrier: electricity, position: [1.5, 1.76], base_kv: 12.66, voltage_pu: [0.95, 1.05]}
- {id: e27, carrier: electricity, position: [1.82, 1.76], base_kv: 12.66, voltage_pu: [0.95, 1.05]}
- {id: e28, carrier: electricity, position: [2.15, 1.76], base_kv: 12.66, voltage_pu: [0.95, 1.05]}
- {id: e29, carrier: electricity, position: [2.48, 1.76], base_kv: 12.66, voltage_pu: [0.95, 1.05]}
- {id: e30, carrier: electricity, position: [2.8, 1.76], base_kv: 12.66, voltage_pu: [0.95, 1.05]}
- {id: e31, carrier: electricity, position: [3.12, 1.76], base_kv: 12.66, voltage_pu: [0.95, 1.05]}
- {id: e32, carrier: electricity, position: [3.45, 1.76], base_kv: 12.66, voltage_pu: [0.95, 1.05]}
- {id: e33, carrier: electricity, position: [3.77, 1.76], base_kv: 12.66, voltage_pu: [0.95, 1.05]}
- {id: g1, carrier: gas, position: [0.1, 2.3], pressure_bar: [3.7, 4.0]}
- {id: g2, carrier: gas, position: [0.5, 2.2], pressure_bar: [3.7, 4.0]}
- {id: g3, carrier: gas, position: [0.9, 2.0], pressure_bar: [3.7, 4.0]}
- {id: g4, carrier: gas, position: [1.5, 1.7], pressure_bar: [3.7, 4.0]}
- {id: g5, carrier: gas, position: [3.2, 2.4], pressure_bar: [3.7, 4.0]}
- {id: g6, carrier: gas, position: [2.8, 2.2], pressure_bar: [3.7, 4.0]}
- {id: g7, carrier: gas, position: [2.3, 1.95], pressure_bar: [3.7, 4.0]}
- {id: g8, carrier: gas, position: [0.1, 0.9], pressure_bar: [3.7, 4.0]}
- {id: g9, carrier: gas, position: [0.5, 0.8], pressure_bar: [3.7, 4.0]}
- {id: g10, carrier: gas, position: [1.0, 0.9], pressure_bar: [3.7, 4.0]}
- {id: g11, carrier: gas, position: [1.5, 0.7], pressure_bar: [3.7, 4.0]}
- {id: g12, carrier: gas, position: [2.1, 0.9], pressure_bar: [3.7, 4.0]}
- {id: g13, carrier: gas, position: [2.7, 0.8], pressure_bar: [3.7, 4.0]}
- {id: g14, carrier: gas, position: [3.1, 1.1], pressure_bar: [3.7, 4.0]}
- {id: g15, carrier: gas, position: [3.6, 1.3], pressure_bar: [3.7, 4.0]}
- {id: g16, carrier: gas, position: [4.1, 1.5], pressure_bar: [3.7, 4.0]}
- {id: g17, carrier: gas, position: [1.9, 0.3], pressure_bar: [3.7, 4.0]}
- {id: g18, carrier: gas, position: [2.5, 0.2], pressure_bar: [3.7, 4.0]}
- {id: g19, carrier: gas, position: [3.3, 0.3], pressure_bar: [3.7, 4.0]}
- {id: g20, carrier: gas, position: [3.9, 0.45], pressure_bar: [3.7, 4.0]}
- {id: heat, carrier: heat, position: [2.0, 1.4]}
branches:
- {id: e1-e2, from_node: e1, to_node: e2, kind: line, capacity_mw: 5.0, capacity_mvar: 3.0, r_ohm: 0.0922, x_ohm: 0.047, switchable: true}
- {id: e2-e3, from_node: e2, to_node: e3, kind: line, capacity_mw: 5.0, capacity_mvar: 3.0, r_ohm: 0.493, x_ohm: 0.2511, switchable: true}
- {id: e3-e4, from_node: e3, to_node: e4, kind: line, capacity_mw: 3.5, capacity_mvar: 2.1, r_ohm: 0.366, x_ohm: 0.1864, switchable: true}
- {id: e4-e5, from_node: e4, to_node: e5, kind: line, capacity_mw: 3.5, capacity_mvar: 2.1, r_ohm: 0.3811, x_ohm: 0.1941, switchable: true}
- {id: e5-e6, from_node: e5, to_node: e6, kind: line, capacity_mw: 3.5, capacity_mvar: 2.1, r_ohm: 0.819, x_ohm: 0.707, switchable: true}
- {id: e6-e7, from_node: e6, to_node: e7, kind: line, capacity_mw: 1.8, capacity_mvar: 1.08, r_ohm: 0.1872, x_ohm: 0.6188, switchable: true}
- {id: e7-e8, from_node: e7, to_node: e8, kind: line, capacity_mw: 1.8, capacity_mvar: 1.08, r_ohm: 0.7114, x_ohm: 0.2351, switchable: true}
- {id: e8-e9, from_node: e8, to_node: e9, kind: line, capacity_mw: 1.8, capacity_mvar: 1.08, r_ohm: 1.03, x_ohm: 0.74, switchable: true}
- {id: e9-e10, from_node: e9, to_node: e10, kind: line, capacity_mw: 1.8, capacity_mvar: 1.08, r_ohm: 1.044, x_ohm: 0.74, switchable: true}
- {id: e10-e11, from_node: e10, to_node: e11, kind: line, capacity_mw: 1.8, capacity_mvar: 1.08, r_ohm: 0.1966, x_ohm: 0.065, switchable: true}
- {id: e11-e12, from_node: e11, to_node: e12, kind: line, capacity_mw: 1.8, capacity_mvar: 1.08, r_ohm: 0.3744, x_ohm: 0.1238, switchable: true}
- {id: e12-e13, from_node: e12, to_node: e13, kind: line, capacity_mw: 1.8, capacity_mvar: 1.08, r_ohm: 1.468, x_ohm: 1.155, switchable: true}
- {id: e13-e14, from_node: e13, to_node: e14, kind: line, capacity_mw: 1.8, capacity_mvar: 1.08, r_ohm: 0.5416, x_ohm: 0.7129, switchable: true}
- {id: e14-e15, from_node: e14, to_node: e15, kind: line, capacity_mw: 1.8, capacity_mvar: 1.08, r_ohm: 0.591, x_ohm: 0.526, switchable: true}
- {id: e15-e16, from_node: e15, to_node: e16, kind: line, capacity_mw: 1.8, capacity_mvar: 1.08, r_ohm: 0.7463, x_ohm: 0.545, switchable: true}
- {id: e16-e17, from_node: e16, to_node: e17, kind: line, capacity_mw: 1.8, capacity_mvar: 1.08, r_ohm: 1.289, x_ohm: 1.721, switchable: true}
- {id: e17-e18, from_node: e17, to_node: e18, kind: line, capacity_mw: 1.8, capacity_mvar: 1.08, r_ohm: 0.732, x_ohm: 0.574, switchable: true}
- {id: e2-e19, from_node: e2, to_node: e19, kind: line, capacity_mw: 1.8, capacity_mvar: 1.08, r_ohm: 0.164, x_ohm: 0.1565, switchable: true}
- {id: e19-e20, from_node: e19, to_node: e20, kind: line, capacity_mw: 1.8, capacity_mvar: 1.08, r_ohm: 1.5042, x_ohm: 1.3554, switchable: true}
- {id: e20-e21, from_node: e20, to_node: e21, kind: line, capacity_mw: 1.8, capacity_mvar: 1.08, r_ohm: 0.4095, x_ohm: 0.4784, switchable: true}
- {id: e21-e22, from_node: e21, to_node: e22, kind: line, capacity_mw: 1.8, capacity_mvar: 1.08, r_ohm: 0.7089, x_ohm: 0.9373, switchable: true}
- {id: e3-e23, from_node: e3, to_node: e23, kind: line, capacity_mw: 1.8, capacity_mvar: 1.08, r_ohm: 0.4512, x_ohm: 0.3083, switchable: true}
- {id: e23-e24, from_node: e23, to_node: e24, kind: line, capacity_mw: 1.8, capacity_mvar: 1.08, r_ohm: 0.898, x_ohm: 0.7091, switchable: true}
- {id: e24-e25, from_node: e24, to_node: e25, kind: line, capacity_mw: 1.8, capacity_mvar: 1.08, r_ohm: 0.896, x_ohm: 0.7011, switchable: true}
- {id: e6-e26, from_node: e6, to_node: e26, kind: line, capacity_mw: 1.8, capacity_mvar: 1.08, r_ohm: 0.203, x_ohm: 0.1034, switchable: true}
- {id: e26-e27, from_node: e26, to_node: e27, kind: line, capacity_mw: 1.8, capacity_mvar: 1.08, r_ohm: 0.2842, x_ohm: 0.1447, switchable: true}
- {id: e27-e28, from_node: e27, to_node: e28, kind: line, capacity_mw: 1.8, capacity_mvar: 1.08, r_ohm: 1.059, x_ohm: 0.9337, switchable: true}
- {id: e28-e29, from_node: e28, to_node: e29, kind: line, capacity_mw: 1.8, capacity_mvar: 1.08, r_ohm: 0.8042, x_ohm: 0.7006, switchable: true}
- {id: e29-e30, from_node: e29, to_node: e30, kind: line, capacity_mw: 1.8, capacity_mvar: 1.08, r_ohm: 0.5075, x_ohm: 0.2585, switchable: true}
- {id: e30-e31, from_node: e30, to_node: e31, kind: line, capacity_mw: 1.8, capacity_mvar: 1.08, r_ohm: 0.9744, x_ohm: 0.963, switchable: true}
- {id: e31-e32, from_node: e31, to_node: e32, kind: line, capacity_mw: 1.8, capacity_mvar: 1.08, r_ohm: 0.3105, x_ohm: 0.3619, switchable: true}
- {id: e32-e33, from_node: e32, to_node: e33, kind: line, capacity_mw: 1.8, capacity_mvar: 1.08, r_ohm: 0.341, x_ohm: 0.5302, switchable: true}
- {id: e21-e8, from_node: e21, to_node: e8, kind: line, capacity_mw: 1.0, capacity_mvar: 0.6, r_ohm: 2.0, x_ohm: 2.0, switchable: true, normally_open: true}
- {id: e9-e15, from_node: e9, to_node: e15, kind: line, capacity_mw: 1.0, capacity_mvar: 0.6, r_ohm: 2.0, x_ohm: 2.0, switchable: true, normally_open: true}
- {id: e12-e22, from_node: e12, to_node: e22, kind: line, capacity_mw: 1.0, capacity_mvar: 0.6, r_ohm: 2.0, x_ohm: 2.0, switchable: true, normally_open: true}
- {id: e18-e33, from_node: e18, to_node: e33, kind: line, capacity_mw: 1.0, capacity_mvar: 0.6, r_ohm: 0.5, x_ohm: 0.5, switchable: true, normally_open: true}
- {id: e25-e29, from_node: e25, to_node: e29, kind: line, capacity_mw: 1.0, capacity_mvar: 0.6, r_ohm: 0.5, x_ohm: 0.5, switchable: true, normally_open: true}
- {id: g1-g2, from_node: g1, to_node: g2, kind: pipe, capacity_mw: 6.0, length_km: 0.1, weymouth: 2484.4}
- {id: g2-g3, from_node: g2, to_node: g3, kind: pipe, capacity_mw: 6.0, length_km: 0.15, weymouth: 1656.2}
- {id: g3-g4, from_node: g3, to_node: g4, kind: pipe, capacity_mw: 5.5, length_km: 0.65, weymouth: 95.553}
- {id: g5-g6, from_node: g5, to_node: g6, kind: pipe, capacity_mw: 0.5, length_km: 1.075, weymouth: 6.8651}
- {id: g6-g7, from_node: g6, to_node: g7, kind: pipe, capacity_mw: 0.6, length_km: 0.725, weymouth: 10.179}
- {id: g7-g4, from_node: g7, to_node: g4, kind: pipe, capacity_mw: 3.2, length_km: 0.475, weymouth: 15.537}
- {id: g4-g14, from_node: g4, to_node: g14, kind: pipe, capacity_mw: 4.5, length_km: 1.375, weymouth: 45.17}
- {id: g8-g9, from_node: g8, to_node: g9, kind: compressor, capacity_mw: 6.0, length_km: 0.125, weymouth: 625.53, max_ratio: 1.08}
- {id: g9-g10, from_node: g9, to_node: g10, kind: pipe, capacity_mw: 6.0, length_km: 0.5, weymouth: 156.38}
- {id: g10-g11, from_node: g10, to_node: g11, kind: pipe, capacity_mw: 5.5, length_km: 0.625, weymouth: 125.11}
- {id: g11-g12, from_node: g11, to_node: g12, kind: pipe, capacity_mw: 5.0, length_km: 1.05, weymouth: 59.152}
- {id: g12-g13, from_node: g12, to_node: g13, kind: pipe, capacity_mw: 5.0, length_km: 1.0, weymouth: 62.109}
- {id: g13-g14, from_node: g13, to_node: g14, kind: pipe, capacity_mw: 5.0, length_km: 0.125, weymouth: 496.87}
- {id: g14-g15, from_node: g14, to_node: g15, kind: pipe, capacity_mw: 2.5, length_km: 0.25, weymouth: 248.44}
- {id: g15-g16, from_node: g15, to_node: g16, kind: pipe, capacity_mw: 1.8, length_km: 0.625, weymouth: 99.375}
- {id: g11-g17, from_node: g11, to_node: g17, kind: pipe, capacity_mw: 0.4, length_km: 0.2625, weymouth: 3.5227}
- {id: g17-g18, from_node: g17, to_node: g18, kind: compressor, capacity_mw: 0.25, length_km: 0.65, weymouth: 0.4396, max_ratio: 1.08}
- {id: g18-g19, from_node: g18, to_node: g19, kind: pipe, capacity_mw: 0.25, length_km: 2.45, weymouth: 0.11663}
- {id: g19-g20, from_node: g19, to_node: g20, kind: pipe, capacity_mw: 0.25, length_km: 0.15, weymouth: 1.9049}
loads:
- {id: load-e2, node: e2, peak_mw: 0.1, peak_mvar: 0.06, profile: electricity, value_per_mwh: 4000, value_per_mvarh: 400}
- {id: load-e3, node: e3, peak_mw: 0.09, peak_mvar: 0.04, profile: electricity, value_per_mwh: 4000, value_per_mvarh: 400}
- {id: load-e4, node: e4, peak_mw: 0.12, peak_mvar: 0.08, profile: electricity, value_per_mwh: 4000, value_per_mvarh: 400}
- {id: load-e5, node: e5, peak_mw: 0.06, peak_mvar: 0.03, profile: electricity, value_per_mwh: 4000, value_per_mvarh: 400}
- {id: load-e6, node: e6, peak_mw: 0.06, peak_mvar: 0.02, profile: electricity, value_per_mwh: 4000, value_per_mvarh: 400}
- {id: load-e7, node: e7, peak_mw: 0.2, peak_mvar: 0.1, profile: electricity, value_per_mwh: 4000, value_per_mvarh: 400}
- {id: load-e8, node: e8, peak_mw: 0.2, peak_mvar: 0.1, profile: electricity, value_per_mwh: 4000, value_per_mvarh: 400}
- {id: load-e9, node: e9, peak_mw: 0.06, peak_mvar: 0.02, profile: electricity, value_per_mwh: 4000, value_per_mvarh: 400}
- {id: load-e10, node: e10, peak_mw: 0.06, peak_mvar: 0.02, profile: electricity, value_per_mwh: 4000, value_per_mvarh: 400}
- {id: load-e11, node: e11, peak_mw: 0.045, peak_mvar: 0.03, profile: electricity, value_per_mwh: 4000, value_per_mvarh: 400}
- {id: load-e12, node: e12, peak_mw: 0.06, peak_mvar: 0.035, profile: electricity, value_per_mwh: 4000, value_per_mvarh: 400}
- {id: load-e13, node: e13, peak_mw: 0.06, peak_mvar: 0.035, profile: electricity, value_per_mwh: 4000, value_per_mvarh: 400}
- {id: load-e14, node: e14, peak_mw: 0.12, peak_mvar: 0.08, profile: electricity, value_per_mwh: 4000, value_per_mvarh: 400}
- {id: load-e15, node: e15, peak_mw: 0.06, peak_mvar: 0.01, profile: electricity, value_per_mwh: 4000, value_per_mvarh: 400}
- {id: load-e16, node: e16, peak_mw: 0.06, peak_mvar: 0.02, profile: electricity, value_per_mwh: 4000, value_per_mvarh: 400}
- {id: load-e17, node: e17, peak_mw: 0.06, peak_mvar: 0.02, profile: electricity, value_per_mwh: 4000, value_per_mvarh: 400}
- {id: load-e18, node: e18, peak_mw: 0.09, peak_mvar: 0.04, profile: electricity, value_per_mwh: 4000, value_per_mvarh: 400}
- {id: load-e19, node: e19, peak_mw: 0.09, peak_mvar: 0.04, profile: electricity, value_per_mwh: 4000, value_per_mvarh: 400}
- {id: load-e20, node: e20, peak_mw: 0.09, peak_mvar: 0.04, profile: electricity, value_per_mwh: 4000, value_per_mvarh: 400}
- {id: load-e21, node: e21, peak_mw: 0.09, peak_mvar: 0.04, profile: electricity, value_per_mwh: 4000, value_per_mvarh: 400}
- {id: load-e22, node: e22, peak_mw: 0.09, peak_mvar: 0.04, profile: electricity, value_per_mwh: 4000, value_per_mvarh: 400}
- {id: load-e23, node: e23, peak_mw: 0.09, peak_mvar: 0.05, profile: electricity, value_per_mwh: 4000, value_per_mvarh: 400}
- {id: load-e24, node: e24, peak_mw: 0.42, peak_mvar: 0.2, profile: electricity, value_per_mwh: 4000, value_per_mvarh: 400}
- {id: load-e25, node: e25, peak_mw: 0.42, peak_mvar: 0.2, profile: electricity, value_per_mwh: 4000, value_per_mvarh: 400}
- {id: load-e26, node: e26, peak_mw: 0.06, peak_mvar: 0.025, profile: electricity, value_per_mwh: 4000, value_per_mvarh: 400}
- {id: load-e27, node: e27, peak_mw: 0.06, peak_mvar: 0.025, profile: electricity, value_per_mwh: 4000, value_per_mvarh: 400}
- {id: load-e28, node: e28, peak_mw: 0.06, peak_mvar: 0.02, profile: electricity, value_per_mwh: 4000, value_per_mvarh: 400}
- {id: load-e29, node: e29, peak_mw: 0.12, peak_mvar: 0.07, profile: electricity, value_per_mwh: 4000, value_per_mvarh: 400}
- {id: load-e30, node: e30, peak_mw: 0.2, peak_mvar: 0.6, profile: electricity, value_per_mwh: 4000, value_per_mvarh: 400}
- {id: load-e31, node: e31, peak_mw: 0.15, peak_mvar: 0.07, profile: electricity, value_per_mwh: 4000, value_per_mvarh: 400}
- {id: load-e32, node: e32, peak_mw: 0.21, peak_mvar: 0.1, profile: electricity, value_per_mwh: 4000, value_per_mvarh: 400}
- {id: load-e33, node: e33, peak_mw: 0.06, peak_mvar: 0.04, profile: electricity, value_per_mwh: 4000, value_per_mvarh: 400}
- {id: load-g3, node: g3, peak_mw: 0.3918, profile: gas, value_per_mwh: 1500}
- {id: load-g6, node: g6, peak_mw: 0.4034, profile: gas, value_per_mwh: 1500}
- {id: load-g7, node: g7, peak_mw: 0.5256, profile: gas, value_per_mwh: 1500}
- {id: load-g10, node: g10, peak_mw: 0.6365, profile: gas, value_per_mwh: 1500}
- {id: load-g12, node: g12, peak_mw: 0.212, profile: gas, value_per_mwh: 1500}
- {id: load-g15, node: g15, peak_mw: 0.6848, profile: gas, value_per_mwh: 1500}
- {id: load-g16, node: g16, peak_mw: 1.5616, profile: gas, value_per_mwh: 1500}
- {id: load-g19, node: g19, peak_mw: 0.0222, profile: gas, value_per_mwh: 1500}
- {id: load-g20, node: g20, peak_mw: 0.1919, profile: gas, value_per_mwh: 1500}
- {id: load-heat, node: heat, peak_mw: 3.0, profile: heat, value_per_mwh: 1200}
sources:
- {id: substation, node: e1, kind: grid, capacity_mw: 5.0, capacity_mvar: 4.0, voltage_pu: 1.04, price_per_mwh: 700, price_per_mvarh: 70, price_profile: power_price, fragility: none}
- {id: gas-1, node: g1, kind: gas, capacity_mw: 6.0, price_per_mwh: 330, price_profile: gas_price}
- {id: gas-8, node: g8, kind: gas, capacity_mw: 6.0, price_per_mwh: 330, price_profile: gas_price}
- {id: wind-1, node: e18, kind: wind, capacity_mw: 0.5, mvar_per_mw: 0.3287, profile: wind, curtailment_per_mwh: 200, fragility: wind_turbine}
- {id: wind-2, node: e22, kind: wind, capacity_mw: 0.5, mvar_per_mw: 0.3287, profile: wind, curtailment_per_mwh: 200, fragility: wind_turbine}
- {id: wind-3, node: e33, kind: wind, capacity_mw: 0.5, mvar_per_mw: 0.3287, profile: wind, curtailment_per_mwh: 200, fragility: wind_turbine}
converters:
- {id: chp-1, kind: chp, inputs: {g7: 1.0}, outputs: {e30: 0.4, heat: 0.52}, capacity_mw: 2.0, forms_island: true, max_mvar_per_mw: 0.75, price_per_mvarh: 50}
- {id: chp-2, kind: chp, inputs: {g14: 1.0}, outputs: {e14: 0.4, heat: 0.52}, capacity_mw: 2.0, forms_island: true, max_mvar_per_mw: 0.75, price_per_mvarh: 50}
- {id: chp-3, kind: chp, inputs: {g3: 1.0}, outputs: {e24: 0.4, heat: 0.52}, capacity_mw: 2.0, forms_island: true, max_mvar_per_mw: 0.75, price_per_mvarh: 50}
- {id: heat-pump-1, kind: heat_pump, inputs: {e7: 1.0}, outputs: {heat: 3.0}, capacity_mw: 0.3}
- {id: heat-pump-2, kind: heat_pump, inputs: {e20: 1.0}, outputs: {heat: 3.0}, capacity_mw: 0.3}
- {id: boiler-1, kind: boiler, inputs: {g4: 1.0}, outputs: {heat: 0.9}, capacity_mw: 1.2}
- {id: boiler-2, kind: boiler, inputs: {g10: 1.0}, outputs: {heat: 0.9}, capacity_mw: 1.2}
