format: iesenv-case
version: 1
name: ies-118
description: 118 buses and 15 ties, with generated networks of 60 gas and 96 heat nodes
notes: ['Made by: iesenv generate --buses zhang-118 --gas-nodes 60 --heat-nodes 96 --seed 0 --name ies-118', 'Feeder: impedances, ties and loads from Zhang, Fu and Zhang (2007), doi:10.1016/j.epsr.2006.06.005,
    read in MATPOWER''s case118zh. Assumed: positions, ratings, a switch on every line, and 1.05 p.u. at the substation.', 'All else is generated, and describes no real system. Profiles, efficiencies and
    values of lost load follow ries-33-20-32.']
profiles:
  electricity: [0.62, 0.58, 0.55, 0.54, 0.55, 0.6, 0.7, 0.8, 0.86, 0.88, 0.89, 0.9, 0.88, 0.86, 0.85, 0.86, 0.9, 0.97, 1.0, 0.98, 0.93, 0.85, 0.76, 0.68]
  gas: [0.6, 0.58, 0.57, 0.58, 0.63, 0.75, 0.92, 1.0, 0.95, 0.86, 0.8, 0.8, 0.82, 0.78, 0.75, 0.78, 0.86, 0.96, 1.0, 0.96, 0.88, 0.79, 0.7, 0.63]
  heat: [0.8, 0.8, 0.82, 0.84, 0.88, 0.94, 1.0, 1.0, 0.94, 0.86, 0.79, 0.74, 0.7, 0.69, 0.7, 0.74, 0.81, 0.89, 0.94, 0.95, 0.93, 0.89, 0.85, 0.82]
  wind: [0.62, 0.65, 0.66, 0.64, 0.6, 0.56, 0.5, 0.45, 0.41, 0.38, 0.37, 0.38, 0.4, 0.42, 0.44, 0.45, 0.46, 0.48, 0.5, 0.53, 0.55, 0.57, 0.59, 0.6]
  pv: [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.03, 0.14, 0.32, 0.52, 0.68, 0.78, 0.8, 0.75, 0.62, 0.44, 0.24, 0.08, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
nodes:
- id: e1
  position: [3.54, 2.94]
  carrier: electricity
  base_kv: 11.0
- id: e2
  position: [3.18, 2.95]
  carrier: electricity
  base_kv: 11.0
- id: e3
  position: [3.28, 3.17]
  carrier: electricity
  base_kv: 11.0
- id: e4
  position: [2.93, 2.83]
  carrier: electricity
  base_kv: 11.0
- id: e5
  position: [2.75, 3.01]
  carrier: electricity
  base_kv: 11.0
- id: e6
  position: [2.52, 3.18]
  carrier: electricity
  base_kv: 11.0
- id: e7
  position: [2.27, 3.32]
  carrier: electricity
  base_kv: 11.0
- id: e8
  position: [1.99, 3.41]
  carrier: electricity
  base_kv: 11.0
- id: e9
  position: [1.76, 3.33]
  carrier: electricity
  base_kv: 11.0
- id: e10
  position: [3.1, 3.34]
  carrier: electricity
  base_kv: 11.0
- id: e11
  position: [3.0, 3.65]
  carrier: electricity
  base_kv: 11.0
- id: e12
  position: [2.99, 3.98]
  carrier: electricity
  base_kv: 11.0
- id: e13
  position: [2.85, 4.27]
  carrier: electricity
  base_kv: 11.0
- id: e14
  position: [2.6, 4.49]
  carrier: electricity
  base_kv: 11.0
- id: e15
  position: [2.3, 4.64]
  carrier: electricity
  base_kv: 11.0
- id: e16
  position: [1.97, 4.69]
  carrier: electricity
  base_kv: 11.0
- id: e17
  position: [1.65, 4.65]
  carrier: electricity
  base_kv: 11.0
- id: e18
  position: [2.77, 3.79]
  carrier: electricity
  base_kv: 11.0
- id: e19
  position: [2.53, 3.97]
  carrier: electricity
  base_kv: 11.0
- id: e20
  position: [2.26, 4.1]
  carrier: electricity
  base_kv: 11.0
- id: e21
  position: [1.96, 4.16]
  carrier: electricity
  base_kv: 11.0
- id: e22
  position: [1.66, 4.12]
  carrier: electricity
  base_kv: 11.0
- id: e23
  position: [1.42, 3.96]
  carrier: electricity
  base_kv: 11.0
- id: e24
  position: [1.32, 3.68]
  carrier: electricity
  base_kv: 11.0
- id: e25
  position: [1.08, 3.53]
  carrier: electricity
  base_kv: 11.0
- id: e26
  position: [0.89, 3.76]
  carrier: electricity
  base_kv: 11.0
- id: e27
  position: [0.81, 4.02]
  carrier: electricity
  base_kv: 11.0
- id: e28
  position: [2.73, 2.59]
  carrier: electricity
  base_kv: 11.0
- id: e29
  position: [2.49, 2.37]
  carrier: electricity
  base_kv: 11.0
- id: e30
  position: [2.27, 2.2]
  carrier: electricity
  base_kv: 11.0
- id: e31
  position: [1.99, 2.2]
  carrier: electricity
  base_kv: 11.0
- id: e32
  position: [1.71, 2.18]
  carrier: electricity
  base_kv: 11.0
- id: e33
  position: [1.43, 2.26]
  carrier: electricity
  base_kv: 11.0
- id: e34
  position: [1.19, 2.4]
  carrier: electricity
  base_kv: 11.0
- id: e35
  position: [0.94, 2.47]
  carrier: electricity
  base_kv: 11.0
- id: e36
  position: [2.17, 1.93]
  carrier: electricity
  base_kv: 11.0
- id: e37
  position: [2.01, 1.68]
  carrier: electricity
  base_kv: 11.0
- id: e38
  position: [2.23, 2.52]
  carrier: electricity
  base_kv: 11.0
- id: e39
  position: [1.92, 2.62]
  carrier: electricity
  base_kv: 11.0
- id: e40
  position: [1.61, 2.71]
  carrier: electricity
  base_kv: 11.0
- id: e41
  position: [1.28, 2.74]
  carrier: electricity
  base_kv: 11.0
- id: e42
  position: [0.95, 2.78]
  carrier: electricity
  base_kv: 11.0
- id: e43
  position: [0.63, 2.81]
  carrier: electricity
  base_kv: 11.0
- id: e44
  position: [0.41, 3.02]
  carrier: electricity
  base_kv: 11.0
- id: e45
  position: [0.25, 3.28]
  carrier: electricity
  base_kv: 11.0
- id: e46
  position: [0.21, 3.56]
  carrier: electricity
  base_kv: 11.0
- id: e47
  position: [0.82, 2.17]
  carrier: electricity
  base_kv: 11.0
- id: e48
  position: [0.82, 1.84]
  carrier: electricity
  base_kv: 11.0
- id: e49
  position: [0.87, 1.53]
  carrier: electricity
  base_kv: 11.0
- id: e50
  position: [0.62, 1.39]
  carrier: electricity
  base_kv: 11.0
- id: e51
  position: [0.33, 1.4]
  carrier: electricity
  base_kv: 11.0
- id: e52
  position: [0.1, 1.57]
  carrier: electricity
  base_kv: 11.0
- id: e53
  position: [0.0, 1.84]
  carrier: electricity
  base_kv: 11.0
- id: e54
  position: [0.03, 2.13]
  carrier: electricity
  base_kv: 11.0
- id: e55
  position: [2.6, 2.09]
  carrier: electricity
  base_kv: 11.0
- id: e56
  position: [2.64, 1.78]
  carrier: electricity
  base_kv: 11.0
- id: e57
  position: [2.65, 1.48]
  carrier: electricity
  base_kv: 11.0
- id: e58
  position: [2.68, 1.19]
  carrier: electricity
  base_kv: 11.0
- id: e59
  position: [2.45, 0.98]
  carrier: electricity
  base_kv: 11.0
- id: e60
  position: [2.17, 0.87]
  carrier: electricity
  base_kv: 11.0
- id: e61
  position: [1.87, 0.91]
  carrier: electricity
  base_kv: 11.0
- id: e62
  position: [1.65, 1.11]
  carrier: electricity
  base_kv: 11.0
- id: e63
  position: [3.73, 2.68]
  carrier: electricity
  base_kv: 11.0
- id: e64
  position: [3.97, 2.45]
  carrier: electricity
  base_kv: 11.0
- id: e65
  position: [3.96, 2.13]
  carrier: electricity
  base_kv: 11.0
- id: e66
  position: [4.19, 2.0]
  carrier: electricity
  base_kv: 11.0
- id: e67
  position: [4.42, 1.83]
  carrier: electricity
  base_kv: 11.0
- id: e68
  position: [4.66, 1.65]
  carrier: electricity
  base_kv: 11.0
- id: e69
  position: [4.89, 1.46]
  carrier: electricity
  base_kv: 11.0
- id: e70
  position: [4.97, 1.2]
  carrier: electricity
  base_kv: 11.0
- id: e71
  position: [4.91, 0.84]
  carrier: electricity
  base_kv: 11.0
- id: e72
  position: [4.64, 0.7]
  carrier: electricity
  base_kv: 11.0
- id: e73
  position: [4.48, 0.9]
  carrier: electricity
  base_kv: 11.0
- id: e74
  position: [4.74, 1.0]
  carrier: electricity
  base_kv: 11.0
- id: e75
  position: [5.09, 0.99]
  carrier: electricity
  base_kv: 11.0
- id: e76
  position: [5.15, 0.7]
  carrier: electricity
  base_kv: 11.0
- id: e77
  position: [4.96, 0.43]
  carrier: electricity
  base_kv: 11.0
- id: e78
  position: [4.28, 2.53]
  carrier: electricity
  base_kv: 11.0
- id: e79
  position: [4.6, 2.58]
  carrier: electricity
  base_kv: 11.0
- id: e80
  position: [4.88, 2.71]
  carrier: electricity
  base_kv: 11.0
- id: e81
  position: [5.2, 2.78]
  carrier: electricity
  base_kv: 11.0
- id: e82
  position: [5.49, 2.88]
  carrier: electricity
  base_kv: 11.0
- id: e83
  position: [5.73, 3.06]
  carrier: electricity
  base_kv: 11.0
- id: e84
  position: [6.01, 3.04]
  carrier: electricity
  base_kv: 11.0
- id: e85
  position: [6.29, 3.03]
  carrier: electricity
  base_kv: 11.0
- id: e86
  position: [4.84, 2.45]
  carrier: electricity
  base_kv: 11.0
- id: e87
  position: [5.05, 2.23]
  carrier: electricity
  base_kv: 11.0
- id: e88
  position: [5.18, 1.95]
  carrier: electricity
  base_kv: 11.0
- id: e89
  position: [3.86, 1.83]
  carrier: electricity
  base_kv: 11.0
- id: e90
  position: [3.81, 1.51]
  carrier: electricity
  base_kv: 11.0
- id: e91
  position: [3.74, 1.21]
  carrier: electricity
  base_kv: 11.0
- id: e92
  position: [3.8, 0.94]
  carrier: electricity
  base_kv: 11.0
- id: e93
  position: [3.8, 0.62]
  carrier: electricity
  base_kv: 11.0
- id: e94
  position: [3.71, 0.28]
  carrier: electricity
  base_kv: 11.0
- id: e95
  position: [3.76, 0.0]
  carrier: electricity
  base_kv: 11.0
- id: e96
  position: [3.47, 1.07]
  carrier: electricity
  base_kv: 11.0
- id: e97
  position: [3.46, 0.77]
  carrier: electricity
  base_kv: 11.0
- id: e98
  position: [3.6, 0.5]
  carrier: electricity
  base_kv: 11.0
- id: e99
  position: [3.94, 0.34]
  carrier: electricity
  base_kv: 11.0
- id: e100
  position: [3.71, 3.21]
  carrier: electricity
  base_kv: 11.0
- id: e101
  position: [3.95, 3.26]
  carrier: electricity
  base_kv: 11.0
- id: e102
  position: [4.19, 3.39]
  carrier: electricity
  base_kv: 11.0
- id: e103
  position: [4.46, 3.47]
  carrier: electricity
  base_kv: 11.0
- id: e104
  position: [4.74, 3.45]
  carrier: electricity
  base_kv: 11.0
- id: e105
  position: [4.99, 3.33]
  carrier: electricity
  base_kv: 11.0
- id: e106
  position: [5.23, 3.5]
  carrier: electricity
  base_kv: 11.0
- id: e107
  position: [5.45, 3.67]
  carrier: electricity
  base_kv: 11.0
- id: e108
  position: [5.64, 3.84]
  carrier: electricity
  base_kv: 11.0
- id: e109
  position: [5.62, 4.13]
  carrier: electricity
  base_kv: 11.0
- id: e110
  position: [5.47, 4.38]
  carrier: electricity
  base_kv: 11.0
- id: e111
  position: [5.41, 4.65]
  carrier: electricity
  base_kv: 11.0
- id: e112
  position: [5.69, 4.56]
  carrier: electricity
  base_kv: 11.0
- id: e113
  position: [5.86, 4.78]
  carrier: electricity
  base_kv: 11.0
- id: e114
  position: [3.79, 3.52]
  carrier: electricity
  base_kv: 11.0
- id: e115
  position: [3.94, 3.82]
  carrier: electricity
  base_kv: 11.0
- id: e116
  position: [4.12, 4.07]
  carrier: electricity
  base_kv: 11.0
- id: e117
  position: [4.34, 4.29]
  carrier: electricity
  base_kv: 11.0
- id: e118
  position: [4.6, 4.44]
  carrier: electricity
  base_kv: 11.0
- id: h1
  position: [5.222, 3.467]
  carrier: heat
- id: h2
  position: [5.253, 3.398]
  carrier: heat
- id: h3
  position: [5.374, 3.375]
  carrier: heat
- id: h4
  position: [5.082, 3.496]
  carrier: heat
- id: h5
  position: [5.002, 3.464]
  carrier: heat
- id: h6
  position: [5.062, 3.594]
  carrier: heat
- id: h7
  position: [5.129, 3.353]
  carrier: heat
- id: h8
  position: [5.372, 3.488]
  carrier: heat
- id: h9
  position: [4.96, 3.373]
  carrier: heat
- id: h10
  position: [5.249, 3.256]
  carrier: heat
- id: h11
  position: [5.201, 3.632]
  carrier: heat
- id: h12
  position: [4.947, 3.637]
  carrier: heat
- id: h13
  position: [5.521, 3.511]
  carrier: heat
- id: h14
  position: [5.062, 3.213]
  carrier: heat
- id: h15
  position: [5.242, 3.777]
  carrier: heat
- id: h16
  position: [5.395, 3.664]
  carrier: heat
- id: h17
  position: [4.221, 2.033]
  carrier: heat
- id: h18
  position: [4.156, 2.098]
  carrier: heat
- id: h19
  position: [4.061, 2.126]
  carrier: heat
- id: h20
  position: [4.339, 1.966]
  carrier: heat
- id: h21
  position: [4.319, 1.877]
  carrier: heat
- id: h22
  position: [4.416, 2.028]
  carrier: heat
- id: h23
  position: [4.334, 2.124]
  carrier: heat
- id: h24
  position: [4.227, 1.881]
  carrier: heat
- id: h25
  position: [4.07, 1.99]
  carrier: heat
- id: h26
  position: [4.022, 1.862]
  carrier: heat
- id: h27
  position: [3.946, 1.901]
  carrier: heat
- id: h28
  position: [4.185, 2.249]
  carrier: heat
- id: h29
  position: [3.926, 2.144]
  carrier: heat
- id: h30
  position: [3.92, 2.038]
  carrier: heat
- id: h31
  position: [4.03, 1.732]
  carrier: heat
- id: h32
  position: [4.171, 1.762]
  carrier: heat
- id: h33
  position: [2.017, 2.206]
  carrier: heat
- id: h34
  position: [2.019, 2.294]
  carrier: heat
- id: h35
  position: [2.099, 2.164]
  carrier: heat
- id: h36
  position: [2.093, 2.082]
  carrier: heat
- id: h37
  position: [1.877, 2.224]
  carrier: heat
- id: h38
  position: [1.847, 2.304]
  carrier: heat
- id: h39
  position: [1.761, 2.2]
  carrier: heat
- id: h40
  position: [2.157, 2.33]
  carrier: heat
- id: h41
  position: [1.822, 2.097]
  carrier: heat
- id: h42
  position: [1.762, 2.047]
  carrier: heat
- id: h43
  position: [1.733, 2.338]
  carrier: heat
- id: h44
  position: [1.956, 2.038]
  carrier: heat
- id: h45
  position: [1.996, 1.954]
  carrier: heat
- id: h46
  position: [1.885, 1.939]
  carrier: heat
- id: h47
  position: [2.014, 2.48]
  carrier: heat
- id: h48
  position: [2.288, 2.219]
  carrier: heat
- id: h49
  position: [2.481, 2.335]
  carrier: heat
- id: h50
  position: [2.454, 2.249]
  carrier: heat
- id: h51
  position: [2.358, 2.343]
  carrier: heat
- id: h52
  position: [2.351, 2.262]
  carrier: heat
- id: h53
  position: [2.5, 2.469]
  carrier: heat
- id: h54
  position: [2.259, 2.254]
  carrier: heat
- id: h55
  position: [2.624, 2.358]
  carrier: heat
- id: h56
  position: [2.5, 2.133]
  carrier: heat
- id: h57
  position: [2.629, 2.237]
  carrier: heat
- id: h58
  position: [2.63, 2.487]
  carrier: heat
- id: h59
  position: [2.382, 2.086]
  carrier: heat
- id: h60
  position: [2.359, 2.53]
  carrier: heat
- id: h61
  position: [2.254, 2.501]
  carrier: heat
- id: h62
  position: [2.773, 2.403]
  carrier: heat
- id: h63
  position: [2.201, 2.384]
  carrier: heat
- id: h64
  position: [2.461, 2.662]
  carrier: heat
- id: h65
  position: [3.985, 2.413]
  carrier: heat
- id: h66
  position: [4.063, 2.438]
  carrier: heat
- id: h67
  position: [3.987, 2.287]
  carrier: heat
- id: h68
  position: [3.873, 2.486]
  carrier: heat
- id: h69
  position: [3.865, 2.547]
  carrier: heat
- id: h70
  position: [3.936, 2.569]
  carrier: heat
- id: h71
  position: [3.932, 2.18]
  carrier: heat
- id: h72
  position: [3.876, 2.179]
  carrier: heat
- id: h73
  position: [3.746, 2.551]
  carrier: heat
- id: h74
  position: [4.131, 2.297]
  carrier: heat
- id: h75
  position: [4.077, 2.594]
  carrier: heat
- id: h76
  position: [3.744, 2.421]
  carrier: heat
- id: h77
  position: [3.802, 2.357]
  carrier: heat
- id: h78
  position: [3.68, 2.308]
  carrier: heat
- id: h79
  position: [4.258, 2.426]
  carrier: heat
- id: h80
  position: [3.933, 2.718]
  carrier: heat
- id: h81
  position: [3.215, 2.916]
  carrier: heat
- id: h82
  position: [3.198, 2.806]
  carrier: heat
- id: h83
  position: [3.176, 2.724]
  carrier: heat
- id: h84
  position: [3.308, 2.985]
  carrier: heat
- id: h85
  position: [3.302, 3.101]
  carrier: heat
- id: h86
  position: [3.073, 2.803]
  carrier: heat
- id: h87
  position: [3.333, 2.816]
  carrier: heat
- id: h88
  position: [3.157, 3.064]
  carrier: heat
- id: h89
  position: [3.055, 3.095]
  carrier: heat
- id: h90
  position: [3.043, 2.944]
  carrier: heat
- id: h91
  position: [2.915, 2.93]
  carrier: heat
- id: h92
  position: [3.451, 2.949]
  carrier: heat
- id: h93
  position: [3.152, 3.207]
  carrier: heat
- id: h94
  position: [2.936, 3.089]
  carrier: heat
- id: h95
  position: [3.012, 2.674]
  carrier: heat
- id: h96
  position: [2.897, 2.781]
  carrier: heat
- id: g1
  position: [-0.115, 1.756]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g2
  position: [0.118, 2.08]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g3
  position: [0.654, 1.386]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g4
  position: [0.969, 1.965]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g5
  position: [0.963, 2.407]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g6
  position: [0.692, 2.743]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g7
  position: [1.456, 2.243]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g8
  position: [1.849, 2.211]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g9
  position: [0.503, 3.125]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g10
  position: [2.223, 2.397]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g11
  position: [2.044, 1.727]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g12
  position: [1.737, 2.813]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g13
  position: [1.611, 1.254]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g14
  position: [1.893, 0.877]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g15
  position: [2.504, 0.838]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g16
  position: [0.345, 3.584]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g17
  position: [2.803, 1.2]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g18
  position: [2.514, 1.502]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g19
  position: [0.684, 3.966]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g20
  position: [1.883, 3.475]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g21
  position: [2.695, 1.97]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g22
  position: [1.002, 3.67]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g23
  position: [1.81, 4.158]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g24
  position: [1.368, 4.071]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g25
  position: [2.743, 3.035]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g26
  position: [3.156, 2.878]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g27
  position: [2.785, 3.644]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g28
  position: [3.193, 3.461]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g29
  position: [2.357, 4.15]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g30
  position: [3.511, 1.034]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g31
  position: [3.865, 0.906]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g32
  position: [3.11, 4.035]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g33
  position: [3.591, 2.536]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g34
  position: [3.574, 0.471]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g35
  position: [4.001, 0.315]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g36
  position: [1.578, 4.742]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g37
  position: [1.963, 4.8]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g38
  position: [3.759, 3.074]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g39
  position: [4.087, 3.398]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g40
  position: [4.456, 3.488]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g41
  position: [3.819, 3.706]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g42
  position: [4.108, 2.355]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g43
  position: [3.71, -0.078]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g44
  position: [2.424, 4.78]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g45
  position: [4.52, 0.846]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g46
  position: [4.809, 1.101]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g47
  position: [4.827, 0.483]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g48
  position: [4.525, 2.609]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g49
  position: [3.816, 1.766]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g50
  position: [5.202, 0.84]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g51
  position: [4.54, 1.578]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g52
  position: [4.988, 3.274]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g53
  position: [5.22, 3.593]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g54
  position: [4.914, 2.164]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g55
  position: [5.511, 2.883]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g56
  position: [5.66, 4.005]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g57
  position: [4.274, 4.434]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g58
  position: [5.925, 4.631]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g59
  position: [6.308, 2.884]
  carrier: gas
  pressure_bar: [3.7, 4.0]
- id: g60
  position: [5.381, 4.704]
  carrier: gas
  pressure_bar: [3.7, 4.0]
branches:
- {id: e1-e2, from_node: e1, to_node: e2, kind: line, capacity_mw: 13.5, switchable: true, r_ohm: 0.036, x_ohm: 0.01296}
- {id: e2-e3, from_node: e2, to_node: e3, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.033, x_ohm: 0.01188}
- {id: e2-e4, from_node: e2, to_node: e4, kind: line, capacity_mw: 10.5, switchable: true, r_ohm: 0.045, x_ohm: 0.0162}
- {id: e4-e5, from_node: e4, to_node: e5, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.015, x_ohm: 0.054}
- {id: e5-e6, from_node: e5, to_node: e6, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.015, x_ohm: 0.054}
- {id: e6-e7, from_node: e6, to_node: e7, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.015, x_ohm: 0.0125}
- {id: e7-e8, from_node: e7, to_node: e8, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.018, x_ohm: 0.014}
- {id: e8-e9, from_node: e8, to_node: e9, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.021, x_ohm: 0.063}
- {id: e2-e10, from_node: e2, to_node: e10, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.166, x_ohm: 0.1344}
- {id: e10-e11, from_node: e10, to_node: e11, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.112, x_ohm: 0.0789}
- {id: e11-e12, from_node: e11, to_node: e12, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.187, x_ohm: 0.313}
- {id: e12-e13, from_node: e12, to_node: e13, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.142, x_ohm: 0.1512}
- {id: e13-e14, from_node: e13, to_node: e14, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.18, x_ohm: 0.118}
- {id: e14-e15, from_node: e14, to_node: e15, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.15, x_ohm: 0.045}
- {id: e15-e16, from_node: e15, to_node: e16, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.16, x_ohm: 0.18}
- {id: e16-e17, from_node: e16, to_node: e17, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.157, x_ohm: 0.171}
- {id: e11-e18, from_node: e11, to_node: e18, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.218, x_ohm: 0.285}
- {id: e18-e19, from_node: e18, to_node: e19, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.118, x_ohm: 0.185}
- {id: e19-e20, from_node: e19, to_node: e20, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.16, x_ohm: 0.196}
- {id: e20-e21, from_node: e20, to_node: e21, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.12, x_ohm: 0.189}
- {id: e21-e22, from_node: e21, to_node: e22, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.12, x_ohm: 0.0789}
- {id: e22-e23, from_node: e22, to_node: e23, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 1.41, x_ohm: 0.723}
- {id: e23-e24, from_node: e23, to_node: e24, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.293, x_ohm: 0.1348}
- {id: e24-e25, from_node: e24, to_node: e25, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.133, x_ohm: 0.104}
- {id: e25-e26, from_node: e25, to_node: e26, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.178, x_ohm: 0.134}
- {id: e26-e27, from_node: e26, to_node: e27, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.178, x_ohm: 0.134}
- {id: e4-e28, from_node: e4, to_node: e28, kind: line, capacity_mw: 10.0, switchable: true, r_ohm: 0.015, x_ohm: 0.0296}
- {id: e28-e29, from_node: e28, to_node: e29, kind: line, capacity_mw: 9.5, switchable: true, r_ohm: 0.012, x_ohm: 0.0276}
- {id: e29-e30, from_node: e29, to_node: e30, kind: line, capacity_mw: 6.0, switchable: true, r_ohm: 0.12, x_ohm: 0.2766}
- {id: e30-e31, from_node: e30, to_node: e31, kind: line, capacity_mw: 4.5, switchable: true, r_ohm: 0.21, x_ohm: 0.243}
- {id: e31-e32, from_node: e31, to_node: e32, kind: line, capacity_mw: 4.0, switchable: true, r_ohm: 0.12, x_ohm: 0.054}
- {id: e32-e33, from_node: e32, to_node: e33, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.178, x_ohm: 0.234}
- {id: e33-e34, from_node: e33, to_node: e34, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.178, x_ohm: 0.234}
- {id: e34-e35, from_node: e34, to_node: e35, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.154, x_ohm: 0.162}
- {id: e30-e36, from_node: e30, to_node: e36, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.187, x_ohm: 0.261}
- {id: e36-e37, from_node: e36, to_node: e37, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.133, x_ohm: 0.099}
- {id: e29-e38, from_node: e29, to_node: e38, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.33, x_ohm: 0.194}
- {id: e38-e39, from_node: e38, to_node: e39, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.31, x_ohm: 0.194}
- {id: e39-e40, from_node: e39, to_node: e40, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.13, x_ohm: 0.194}
- {id: e40-e41, from_node: e40, to_node: e41, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.28, x_ohm: 0.15}
- {id: e41-e42, from_node: e41, to_node: e42, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 1.18, x_ohm: 0.85}
- {id: e42-e43, from_node: e42, to_node: e43, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.42, x_ohm: 0.2436}
- {id: e43-e44, from_node: e43, to_node: e44, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.27, x_ohm: 0.0972}
- {id: e44-e45, from_node: e44, to_node: e45, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.339, x_ohm: 0.1221}
- {id: e45-e46, from_node: e45, to_node: e46, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.27, x_ohm: 0.1779}
- {id: e35-e47, from_node: e35, to_node: e47, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.21, x_ohm: 0.1383}
- {id: e47-e48, from_node: e47, to_node: e48, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.12, x_ohm: 0.0789}
- {id: e48-e49, from_node: e48, to_node: e49, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.15, x_ohm: 0.0987}
- {id: e49-e50, from_node: e49, to_node: e50, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.15, x_ohm: 0.0987}
- {id: e50-e51, from_node: e50, to_node: e51, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.24, x_ohm: 0.1581}
- {id: e51-e52, from_node: e51, to_node: e52, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.12, x_ohm: 0.0789}
- {id: e52-e53, from_node: e52, to_node: e53, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.405, x_ohm: 0.1458}
- {id: e53-e54, from_node: e53, to_node: e54, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.405, x_ohm: 0.1458}
- {id: e29-e55, from_node: e29, to_node: e55, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.391, x_ohm: 0.141}
- {id: e55-e56, from_node: e55, to_node: e56, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.406, x_ohm: 0.1461}
- {id: e56-e57, from_node: e56, to_node: e57, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.406, x_ohm: 0.1461}
- {id: e57-e58, from_node: e57, to_node: e58, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.706, x_ohm: 0.5461}
- {id: e58-e59, from_node: e58, to_node: e59, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.338, x_ohm: 0.1218}
- {id: e59-e60, from_node: e59, to_node: e60, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.338, x_ohm: 0.1218}
- {id: e60-e61, from_node: e60, to_node: e61, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.207, x_ohm: 0.0747}
- {id: e61-e62, from_node: e61, to_node: e62, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.247, x_ohm: 0.8922}
- {id: e1-e63, from_node: e1, to_node: e63, kind: line, capacity_mw: 10.0, switchable: true, r_ohm: 0.028, x_ohm: 0.0418}
- {id: e63-e64, from_node: e63, to_node: e64, kind: line, capacity_mw: 9.0, switchable: true, r_ohm: 0.117, x_ohm: 0.2016}
- {id: e64-e65, from_node: e64, to_node: e65, kind: line, capacity_mw: 6.0, switchable: true, r_ohm: 0.255, x_ohm: 0.0918}
- {id: e65-e66, from_node: e65, to_node: e66, kind: line, capacity_mw: 4.0, switchable: true, r_ohm: 0.21, x_ohm: 0.0759}
- {id: e66-e67, from_node: e66, to_node: e67, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.383, x_ohm: 0.138}
- {id: e67-e68, from_node: e67, to_node: e68, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.504, x_ohm: 0.3303}
- {id: e68-e69, from_node: e68, to_node: e69, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.406, x_ohm: 0.1461}
- {id: e69-e70, from_node: e69, to_node: e70, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.962, x_ohm: 0.761}
- {id: e70-e71, from_node: e70, to_node: e71, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.165, x_ohm: 0.06}
- {id: e71-e72, from_node: e71, to_node: e72, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.303, x_ohm: 0.1092}
- {id: e72-e73, from_node: e72, to_node: e73, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.303, x_ohm: 0.1092}
- {id: e73-e74, from_node: e73, to_node: e74, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.206, x_ohm: 0.144}
- {id: e74-e75, from_node: e74, to_node: e75, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.233, x_ohm: 0.084}
- {id: e75-e76, from_node: e75, to_node: e76, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.591, x_ohm: 0.1773}
- {id: e76-e77, from_node: e76, to_node: e77, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.126, x_ohm: 0.0453}
- {id: e64-e78, from_node: e64, to_node: e78, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.559, x_ohm: 0.3687}
- {id: e78-e79, from_node: e78, to_node: e79, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.186, x_ohm: 0.1227}
- {id: e79-e80, from_node: e79, to_node: e80, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.186, x_ohm: 0.1227}
- {id: e80-e81, from_node: e80, to_node: e81, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.26, x_ohm: 0.139}
- {id: e81-e82, from_node: e81, to_node: e82, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.154, x_ohm: 0.148}
- {id: e82-e83, from_node: e82, to_node: e83, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.23, x_ohm: 0.128}
- {id: e83-e84, from_node: e83, to_node: e84, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.252, x_ohm: 0.106}
- {id: e84-e85, from_node: e84, to_node: e85, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.18, x_ohm: 0.148}
- {id: e79-e86, from_node: e79, to_node: e86, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.16, x_ohm: 0.182}
- {id: e86-e87, from_node: e86, to_node: e87, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.2, x_ohm: 0.23}
- {id: e87-e88, from_node: e87, to_node: e88, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.16, x_ohm: 0.393}
- {id: e65-e89, from_node: e65, to_node: e89, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.669, x_ohm: 0.2412}
- {id: e89-e90, from_node: e89, to_node: e90, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.266, x_ohm: 0.1227}
- {id: e90-e91, from_node: e90, to_node: e91, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.266, x_ohm: 0.1227}
- {id: e91-e92, from_node: e91, to_node: e92, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.266, x_ohm: 0.1227}
- {id: e92-e93, from_node: e92, to_node: e93, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.266, x_ohm: 0.1227}
- {id: e93-e94, from_node: e93, to_node: e94, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.233, x_ohm: 0.115}
- {id: e94-e95, from_node: e94, to_node: e95, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.496, x_ohm: 0.138}
- {id: e91-e96, from_node: e91, to_node: e96, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.196, x_ohm: 0.18}
- {id: e96-e97, from_node: e96, to_node: e97, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.196, x_ohm: 0.18}
- {id: e97-e98, from_node: e97, to_node: e98, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.1866, x_ohm: 0.122}
- {id: e98-e99, from_node: e98, to_node: e99, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.0746, x_ohm: 0.318}
- {id: e1-e100, from_node: e1, to_node: e100, kind: line, capacity_mw: 7.0, switchable: true, r_ohm: 0.0625, x_ohm: 0.0265}
- {id: e100-e101, from_node: e100, to_node: e101, kind: line, capacity_mw: 6.0, switchable: true, r_ohm: 0.1501, x_ohm: 0.234}
- {id: e101-e102, from_node: e101, to_node: e102, kind: line, capacity_mw: 5.5, switchable: true, r_ohm: 0.1347, x_ohm: 0.0888}
- {id: e102-e103, from_node: e102, to_node: e103, kind: line, capacity_mw: 4.5, switchable: true, r_ohm: 0.2307, x_ohm: 0.1203}
- {id: e103-e104, from_node: e103, to_node: e104, kind: line, capacity_mw: 4.0, switchable: true, r_ohm: 0.447, x_ohm: 0.1608}
- {id: e104-e105, from_node: e104, to_node: e105, kind: line, capacity_mw: 4.0, switchable: true, r_ohm: 0.1632, x_ohm: 0.0588}
- {id: e105-e106, from_node: e105, to_node: e106, kind: line, capacity_mw: 4.0, switchable: true, r_ohm: 0.33, x_ohm: 0.099}
- {id: e106-e107, from_node: e106, to_node: e107, kind: line, capacity_mw: 4.0, switchable: true, r_ohm: 0.156, x_ohm: 0.0561}
- {id: e107-e108, from_node: e107, to_node: e108, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.3819, x_ohm: 0.1374}
- {id: e108-e109, from_node: e108, to_node: e109, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.1626, x_ohm: 0.0585}
- {id: e109-e110, from_node: e109, to_node: e110, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.3819, x_ohm: 0.1374}
- {id: e110-e111, from_node: e110, to_node: e111, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.2445, x_ohm: 0.0879}
- {id: e110-e112, from_node: e110, to_node: e112, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.2088, x_ohm: 0.0753}
- {id: e112-e113, from_node: e112, to_node: e113, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.2301, x_ohm: 0.0828}
- {id: e100-e114, from_node: e100, to_node: e114, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.6102, x_ohm: 0.2196}
- {id: e114-e115, from_node: e114, to_node: e115, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.1866, x_ohm: 0.127}
- {id: e115-e116, from_node: e115, to_node: e116, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.3732, x_ohm: 0.246}
- {id: e116-e117, from_node: e116, to_node: e117, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.405, x_ohm: 0.367}
- {id: e117-e118, from_node: e117, to_node: e118, kind: line, capacity_mw: 3.5, switchable: true, r_ohm: 0.489, x_ohm: 0.438}
- {id: e46-e27, from_node: e46, to_node: e27, kind: line, capacity_mw: 2.0, switchable: true, normally_open: true, r_ohm: 0.5258, x_ohm: 0.2925}
- {id: e17-e27, from_node: e17, to_node: e27, kind: line, capacity_mw: 2.0, switchable: true, normally_open: true, r_ohm: 0.5258, x_ohm: 0.2916}
- {id: e8-e24, from_node: e8, to_node: e24, kind: line, capacity_mw: 2.0, switchable: true, normally_open: true, r_ohm: 0.4272, x_ohm: 0.1539}
- {id: e54-e43, from_node: e54, to_node: e43, kind: line, capacity_mw: 2.0, switchable: true, normally_open: true, r_ohm: 0.48, x_ohm: 0.1728}
- {id: e62-e49, from_node: e62, to_node: e49, kind: line, capacity_mw: 2.0, switchable: true, normally_open: true, r_ohm: 0.36, x_ohm: 0.1296}
- {id: e37-e62, from_node: e37, to_node: e62, kind: line, capacity_mw: 2.0, switchable: true, normally_open: true, r_ohm: 0.57, x_ohm: 0.572}
- {id: e9-e40, from_node: e9, to_node: e40, kind: line, capacity_mw: 2.0, switchable: true, normally_open: true, r_ohm: 0.53, x_ohm: 0.3348}
- {id: e58-e96, from_node: e58, to_node: e96, kind: line, capacity_mw: 2.0, switchable: true, normally_open: true, r_ohm: 0.3957, x_ohm: 0.1425}
- {id: e73-e91, from_node: e73, to_node: e91, kind: line, capacity_mw: 2.0, switchable: true, normally_open: true, r_ohm: 0.68, x_ohm: 0.648}
- {id: e88-e75, from_node: e88, to_node: e75, kind: line, capacity_mw: 2.0, switchable: true, normally_open: true, r_ohm: 0.4062, x_ohm: 0.1464}
- {id: e99-e77, from_node: e99, to_node: e77, kind: line, capacity_mw: 2.0, switchable: true, normally_open: true, r_ohm: 0.4626, x_ohm: 0.1674}
- {id: e108-e83, from_node: e108, to_node: e83, kind: line, capacity_mw: 2.0, switchable: true, normally_open: true, r_ohm: 0.651, x_ohm: 0.234}
- {id: e105-e86, from_node: e105, to_node: e86, kind: line, capacity_mw: 2.0, switchable: true, normally_open: true, r_ohm: 0.8125, x_ohm: 0.2925}
- {id: e110-e118, from_node: e110, to_node: e118, kind: line, capacity_mw: 2.0, switchable: true, normally_open: true, r_ohm: 0.7089, x_ohm: 0.2553}
- {id: e25-e35, from_node: e25, to_node: e35, kind: line, capacity_mw: 2.0, switchable: true, normally_open: true, r_ohm: 0.5, x_ohm: 0.5}
- {id: h1-h2, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h1, to_node: h2, kind: pipe, capacity_mw: 0.4212, diameter_mm: 40.0, loss_w_per_mk: 0.25}
- {id: h2-h3, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h2, to_node: h3, kind: pipe, capacity_mw: 0.2369, diameter_mm: 30.0, loss_w_per_mk: 0.25}
- {id: h1-h4, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h1, to_node: h4, kind: pipe, capacity_mw: 0.6582, diameter_mm: 50.0, loss_w_per_mk: 0.25}
- {id: h4-h5, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h4, to_node: h5, kind: pipe, capacity_mw: 0.2369, diameter_mm: 30.0, loss_w_per_mk: 0.25}
- {id: h4-h6, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h4, to_node: h6, kind: pipe, capacity_mw: 0.4212, diameter_mm: 40.0, loss_w_per_mk: 0.25}
- {id: h1-h7, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h1, to_node: h7, kind: pipe, capacity_mw: 0.4212, diameter_mm: 40.0, loss_w_per_mk: 0.25}
- {id: h1-h8, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h1, to_node: h8, kind: pipe, capacity_mw: 0.6582, diameter_mm: 50.0, loss_w_per_mk: 0.25}
- {id: h5-h9, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h5, to_node: h9, kind: pipe, capacity_mw: 0.2369, diameter_mm: 30.0, loss_w_per_mk: 0.25}
- {id: h2-h10, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h2, to_node: h10, kind: pipe, capacity_mw: 0.4212, diameter_mm: 40.0, loss_w_per_mk: 0.25}
- {id: h1-h11, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h1, to_node: h11, kind: pipe, capacity_mw: 0.2369, diameter_mm: 30.0, loss_w_per_mk: 0.25}
- {id: h6-h12, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h6, to_node: h12, kind: pipe, capacity_mw: 0.2369, diameter_mm: 30.0, loss_w_per_mk: 0.25}
- {id: h8-h13, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h8, to_node: h13, kind: pipe, capacity_mw: 0.2369, diameter_mm: 30.0, loss_w_per_mk: 0.25}
- {id: h7-h14, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h7, to_node: h14, kind: pipe, capacity_mw: 0.2369, diameter_mm: 30.0, loss_w_per_mk: 0.25}
- {id: h11-h15, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h11, to_node: h15, kind: pipe, capacity_mw: 0.2369, diameter_mm: 30.0, loss_w_per_mk: 0.25}
- {id: h8-h16, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h8, to_node: h16, kind: pipe, capacity_mw: 0.2369, diameter_mm: 30.0, loss_w_per_mk: 0.25}
- {id: h17-h18, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h17, to_node: h18, kind: pipe, capacity_mw: 0.6582, diameter_mm: 50.0, loss_w_per_mk: 0.25}
- {id: h18-h19, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h18, to_node: h19, kind: pipe, capacity_mw: 0.2369, diameter_mm: 30.0, loss_w_per_mk: 0.25}
- {id: h17-h20, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h17, to_node: h20, kind: pipe, capacity_mw: 0.9478, diameter_mm: 60.0, loss_w_per_mk: 0.25}
- {id: h20-h21, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h20, to_node: h21, kind: pipe, capacity_mw: 0.6582, diameter_mm: 50.0, loss_w_per_mk: 0.25}
- {id: h20-h22, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h20, to_node: h22, kind: pipe, capacity_mw: 0.2369, diameter_mm: 30.0, loss_w_per_mk: 0.25}
- {id: h17-h23, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h17, to_node: h23, kind: pipe, capacity_mw: 0.2369, diameter_mm: 30.0, loss_w_per_mk: 0.25}
- {id: h21-h24, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h21, to_node: h24, kind: pipe, capacity_mw: 0.4212, diameter_mm: 40.0, loss_w_per_mk: 0.25}
- {id: h17-h25, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h17, to_node: h25, kind: pipe, capacity_mw: 0.6582, diameter_mm: 50.0, loss_w_per_mk: 0.25}
- {id: h25-h26, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h25, to_node: h26, kind: pipe, capacity_mw: 0.4212, diameter_mm: 40.0, loss_w_per_mk: 0.25}
- {id: h26-h27, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h26, to_node: h27, kind: pipe, capacity_mw: 0.4212, diameter_mm: 40.0, loss_w_per_mk: 0.25}
- {id: h18-h28, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h18, to_node: h28, kind: pipe, capacity_mw: 0.4212, diameter_mm: 40.0, loss_w_per_mk: 0.25}
- {id: h19-h29, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h19, to_node: h29, kind: pipe, capacity_mw: 0.2369, diameter_mm: 30.0, loss_w_per_mk: 0.25}
- {id: h29-h30, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h29, to_node: h30, kind: pipe, capacity_mw: 0.2369, diameter_mm: 30.0, loss_w_per_mk: 0.25}
- {id: h26-h31, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h26, to_node: h31, kind: pipe, capacity_mw: 0.2369, diameter_mm: 30.0, loss_w_per_mk: 0.25}
- {id: h24-h32, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h24, to_node: h32, kind: pipe, capacity_mw: 0.2369, diameter_mm: 30.0, loss_w_per_mk: 0.25}
- {id: h33-h34, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h33, to_node: h34, kind: pipe, capacity_mw: 0.9478, diameter_mm: 60.0, loss_w_per_mk: 0.25}
- {id: h33-h35, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h33, to_node: h35, kind: pipe, capacity_mw: 0.6582, diameter_mm: 50.0, loss_w_per_mk: 0.25}
- {id: h35-h36, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h35, to_node: h36, kind: pipe, capacity_mw: 0.2369, diameter_mm: 30.0, loss_w_per_mk: 0.25}
- {id: h33-h37, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h33, to_node: h37, kind: pipe, capacity_mw: 0.9478, diameter_mm: 60.0, loss_w_per_mk: 0.25}
- {id: h37-h38, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h37, to_node: h38, kind: pipe, capacity_mw: 0.4212, diameter_mm: 40.0, loss_w_per_mk: 0.25}
- {id: h37-h39, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h37, to_node: h39, kind: pipe, capacity_mw: 0.2369, diameter_mm: 30.0, loss_w_per_mk: 0.25}
- {id: h34-h40, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h34, to_node: h40, kind: pipe, capacity_mw: 0.2369, diameter_mm: 30.0, loss_w_per_mk: 0.25}
- {id: h37-h41, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h37, to_node: h41, kind: pipe, capacity_mw: 0.4212, diameter_mm: 40.0, loss_w_per_mk: 0.25}
- {id: h41-h42, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h41, to_node: h42, kind: pipe, capacity_mw: 0.4212, diameter_mm: 40.0, loss_w_per_mk: 0.25}
- {id: h38-h43, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h38, to_node: h43, kind: pipe, capacity_mw: 0.4212, diameter_mm: 40.0, loss_w_per_mk: 0.25}
- {id: h33-h44, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h33, to_node: h44, kind: pipe, capacity_mw: 0.6582, diameter_mm: 50.0, loss_w_per_mk: 0.25}
- {id: h44-h45, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h44, to_node: h45, kind: pipe, capacity_mw: 0.2369, diameter_mm: 30.0, loss_w_per_mk: 0.25}
- {id: h44-h46, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h44, to_node: h46, kind: pipe, capacity_mw: 0.4212, diameter_mm: 40.0, loss_w_per_mk: 0.25}
- {id: h34-h47, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h34, to_node: h47, kind: pipe, capacity_mw: 0.2369, diameter_mm: 30.0, loss_w_per_mk: 0.25}
- {id: h35-h48, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h35, to_node: h48, kind: pipe, capacity_mw: 0.4212, diameter_mm: 40.0, loss_w_per_mk: 0.25}
- {id: h49-h50, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h49, to_node: h50, kind: pipe, capacity_mw: 0.6582, diameter_mm: 50.0, loss_w_per_mk: 0.25}
- {id: h49-h51, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h49, to_node: h51, kind: pipe, capacity_mw: 0.6582, diameter_mm: 50.0, loss_w_per_mk: 0.25}
- {id: h51-h52, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h51, to_node: h52, kind: pipe, capacity_mw: 0.4212, diameter_mm: 40.0, loss_w_per_mk: 0.25}
- {id: h49-h53, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h49, to_node: h53, kind: pipe, capacity_mw: 0.9478, diameter_mm: 60.0, loss_w_per_mk: 0.25}
- {id: h52-h54, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h52, to_node: h54, kind: pipe, capacity_mw: 0.2369, diameter_mm: 30.0, loss_w_per_mk: 0.25}
- {id: h49-h55, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h49, to_node: h55, kind: pipe, capacity_mw: 0.9478, diameter_mm: 60.0, loss_w_per_mk: 0.25}
- {id: h50-h56, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h50, to_node: h56, kind: pipe, capacity_mw: 0.2369, diameter_mm: 30.0, loss_w_per_mk: 0.25}
- {id: h55-h57, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h55, to_node: h57, kind: pipe, capacity_mw: 0.4212, diameter_mm: 40.0, loss_w_per_mk: 0.25}
- {id: h53-h58, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h53, to_node: h58, kind: pipe, capacity_mw: 0.4212, diameter_mm: 40.0, loss_w_per_mk: 0.25}
- {id: h56-h59, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h56, to_node: h59, kind: pipe, capacity_mw: 0.2369, diameter_mm: 30.0, loss_w_per_mk: 0.25}
- {id: h53-h60, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h53, to_node: h60, kind: pipe, capacity_mw: 0.4212, diameter_mm: 40.0, loss_w_per_mk: 0.25}
- {id: h60-h61, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h60, to_node: h61, kind: pipe, capacity_mw: 0.4212, diameter_mm: 40.0, loss_w_per_mk: 0.25}
- {id: h55-h62, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h55, to_node: h62, kind: pipe, capacity_mw: 0.4212, diameter_mm: 40.0, loss_w_per_mk: 0.25}
- {id: h51-h63, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h51, to_node: h63, kind: pipe, capacity_mw: 0.2369, diameter_mm: 30.0, loss_w_per_mk: 0.25}
- {id: h53-h64, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h53, to_node: h64, kind: pipe, capacity_mw: 0.2369, diameter_mm: 30.0, loss_w_per_mk: 0.25}
- {id: h65-h66, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h65, to_node: h66, kind: pipe, capacity_mw: 0.9478, diameter_mm: 60.0, loss_w_per_mk: 0.25}
- {id: h65-h67, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h65, to_node: h67, kind: pipe, capacity_mw: 0.9478, diameter_mm: 60.0, loss_w_per_mk: 0.25}
- {id: h65-h68, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h65, to_node: h68, kind: pipe, capacity_mw: 1.685, diameter_mm: 80.0, loss_w_per_mk: 0.25}
- {id: h68-h69, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h68, to_node: h69, kind: pipe, capacity_mw: 0.9478, diameter_mm: 60.0, loss_w_per_mk: 0.25}
- {id: h69-h70, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h69, to_node: h70, kind: pipe, capacity_mw: 0.6582, diameter_mm: 50.0, loss_w_per_mk: 0.25}
- {id: h67-h71, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h67, to_node: h71, kind: pipe, capacity_mw: 0.4212, diameter_mm: 40.0, loss_w_per_mk: 0.25}
- {id: h71-h72, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h71, to_node: h72, kind: pipe, capacity_mw: 0.4212, diameter_mm: 40.0, loss_w_per_mk: 0.25}
- {id: h69-h73, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h69, to_node: h73, kind: pipe, capacity_mw: 0.4212, diameter_mm: 40.0, loss_w_per_mk: 0.25}
- {id: h67-h74, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h67, to_node: h74, kind: pipe, capacity_mw: 0.4212, diameter_mm: 40.0, loss_w_per_mk: 0.25}
- {id: h66-h75, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h66, to_node: h75, kind: pipe, capacity_mw: 0.2369, diameter_mm: 30.0, loss_w_per_mk: 0.25}
- {id: h68-h76, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h68, to_node: h76, kind: pipe, capacity_mw: 0.6582, diameter_mm: 50.0, loss_w_per_mk: 0.25}
- {id: h76-h77, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h76, to_node: h77, kind: pipe, capacity_mw: 0.4212, diameter_mm: 40.0, loss_w_per_mk: 0.25}
- {id: h76-h78, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h76, to_node: h78, kind: pipe, capacity_mw: 0.2369, diameter_mm: 30.0, loss_w_per_mk: 0.25}
- {id: h66-h79, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h66, to_node: h79, kind: pipe, capacity_mw: 0.4212, diameter_mm: 40.0, loss_w_per_mk: 0.25}
- {id: h70-h80, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h70, to_node: h80, kind: pipe, capacity_mw: 0.4212, diameter_mm: 40.0, loss_w_per_mk: 0.25}
- {id: h81-h82, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h81, to_node: h82, kind: pipe, capacity_mw: 0.6582, diameter_mm: 50.0, loss_w_per_mk: 0.25}
- {id: h82-h83, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h82, to_node: h83, kind: pipe, capacity_mw: 0.2369, diameter_mm: 30.0, loss_w_per_mk: 0.25}
- {id: h81-h84, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h81, to_node: h84, kind: pipe, capacity_mw: 0.6582, diameter_mm: 50.0, loss_w_per_mk: 0.25}
- {id: h84-h85, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h84, to_node: h85, kind: pipe, capacity_mw: 0.2369, diameter_mm: 30.0, loss_w_per_mk: 0.25}
- {id: h82-h86, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h82, to_node: h86, kind: pipe, capacity_mw: 0.4212, diameter_mm: 40.0, loss_w_per_mk: 0.25}
- {id: h81-h87, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h81, to_node: h87, kind: pipe, capacity_mw: 0.4212, diameter_mm: 40.0, loss_w_per_mk: 0.25}
- {id: h81-h88, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h81, to_node: h88, kind: pipe, capacity_mw: 0.6582, diameter_mm: 50.0, loss_w_per_mk: 0.25}
- {id: h88-h89, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h88, to_node: h89, kind: pipe, capacity_mw: 0.6582, diameter_mm: 50.0, loss_w_per_mk: 0.25}
- {id: h81-h90, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h81, to_node: h90, kind: pipe, capacity_mw: 0.6582, diameter_mm: 50.0, loss_w_per_mk: 0.25}
- {id: h90-h91, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h90, to_node: h91, kind: pipe, capacity_mw: 0.6582, diameter_mm: 50.0, loss_w_per_mk: 0.25}
- {id: h84-h92, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h84, to_node: h92, kind: pipe, capacity_mw: 0.2369, diameter_mm: 30.0, loss_w_per_mk: 0.25}
- {id: h88-h93, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h88, to_node: h93, kind: pipe, capacity_mw: 0.2369, diameter_mm: 30.0, loss_w_per_mk: 0.25}
- {id: h89-h94, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h89, to_node: h94, kind: pipe, capacity_mw: 0.2369, diameter_mm: 30.0, loss_w_per_mk: 0.25}
- {id: h86-h95, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h86, to_node: h95, kind: pipe, capacity_mw: 0.2369, diameter_mm: 30.0, loss_w_per_mk: 0.25}
- {id: h91-h96, fragility: brittle_pipe, hardening_cost: 2.0, from_node: h91, to_node: h96, kind: pipe, capacity_mw: 0.4212, diameter_mm: 40.0, loss_w_per_mk: 0.25}
- {id: g1-g2, hardening_cost: 3.0, from_node: g1, to_node: g2, kind: pipe, capacity_mw: 1.245, weymouth: 15.74}
- {id: g1-g3, hardening_cost: 3.0, from_node: g1, to_node: g3, kind: pipe, capacity_mw: 73.61, weymouth: 25730.0}
- {id: g3-g4, hardening_cost: 3.0, from_node: g3, to_node: g4, kind: pipe, capacity_mw: 60.22, weymouth: 22290.0}
- {id: g4-g5, hardening_cost: 3.0, from_node: g4, to_node: g5, kind: pipe, capacity_mw: 1.407, weymouth: 18.14}
- {id: g5-g6, hardening_cost: 3.0, from_node: g5, to_node: g6, kind: pipe, capacity_mw: 1.407, weymouth: 18.57}
- {id: g4-g7, hardening_cost: 3.0, from_node: g4, to_node: g7, kind: pipe, capacity_mw: 58.81, weymouth: 24990.0}
- {id: g7-g8, hardening_cost: 3.0, from_node: g7, to_node: g8, kind: pipe, capacity_mw: 54.11, weymouth: 30090.0}
- {id: g6-g9, hardening_cost: 3.0, from_node: g6, to_node: g9, kind: pipe, capacity_mw: 1.407, weymouth: 18.81}
- {id: g8-g10, hardening_cost: 3.0, from_node: g8, to_node: g10, kind: pipe, capacity_mw: 45.97, weymouth: 20500.0}
- {id: g8-g11, hardening_cost: 3.0, from_node: g8, to_node: g11, kind: pipe, capacity_mw: 1.245, weymouth: 12.04}
- {id: g7-g12, hardening_cost: 3.0, from_node: g7, to_node: g12, kind: pipe, capacity_mw: 4.7, weymouth: 140.8}
- {id: g3-g13, hardening_cost: 3.0, from_node: g3, to_node: g13, kind: pipe, capacity_mw: 12.47, weymouth: 652.3}
- {id: g13-g14, hardening_cost: 3.0, from_node: g13, to_node: g14, kind: pipe, capacity_mw: 11.17, weymouth: 1075.0}
- {id: g14-g15, hardening_cost: 3.0, from_node: g14, to_node: g15, kind: pipe, capacity_mw: 10.2, weymouth: 688.0}
- {id: g9-g16, hardening_cost: 3.0, from_node: g9, to_node: g16, kind: pipe, capacity_mw: 1.407, weymouth: 16.51}
- {id: g15-g17, hardening_cost: 3.0, from_node: g15, to_node: g17, kind: pipe, capacity_mw: 10.2, weymouth: 897.1}
- {id: g17-g18, hardening_cost: 3.0, from_node: g17, to_node: g18, kind: pipe, capacity_mw: 1.245, weymouth: 15.03}
- {id: g16-g19, hardening_cost: 3.0, from_node: g16, to_node: g19, kind: pipe, capacity_mw: 1.245, weymouth: 12.3}
- {id: g12-g20, hardening_cost: 3.0, from_node: g12, to_node: g20, kind: pipe, capacity_mw: 4.7, weymouth: 132.0}
- {id: g10-g21, hardening_cost: 3.0, from_node: g10, to_node: g21, kind: pipe, capacity_mw: 1.245, weymouth: 9.868}
- {id: g19-g22, hardening_cost: 3.0, from_node: g19, to_node: g22, kind: pipe, capacity_mw: 1.245, weymouth: 14.46}
- {id: g20-g23, hardening_cost: 3.0, from_node: g20, to_node: g23, kind: pipe, capacity_mw: 4.198, weymouth: 104.0}
- {id: g23-g24, hardening_cost: 3.0, from_node: g23, to_node: g24, kind: pipe, capacity_mw: 1.245, weymouth: 13.94}
- {id: g10-g25, hardening_cost: 3.0, from_node: g10, to_node: g25, kind: pipe, capacity_mw: 37.08, weymouth: 6771.0}
- {id: g25-g26, hardening_cost: 3.0, from_node: g25, to_node: g26, kind: pipe, capacity_mw: 33.14, weymouth: 10070.0}
- {id: g25-g27, hardening_cost: 3.0, from_node: g25, to_node: g27, kind: pipe, capacity_mw: 2.862, weymouth: 54.38}
- {id: g27-g28, hardening_cost: 3.0, from_node: g27, to_node: g28, kind: pipe, capacity_mw: 1.245, weymouth: 14.05}
- {id: g23-g29, hardening_cost: 3.0, from_node: g23, to_node: g29, kind: pipe, capacity_mw: 1.245, weymouth: 11.48}
- {id: g17-g30, hardening_cost: 3.0, from_node: g17, to_node: g30, kind: pipe, capacity_mw: 9.669, weymouth: 520.9}
- {id: g30-g31, hardening_cost: 3.0, from_node: g30, to_node: g31, kind: pipe, capacity_mw: 4.286, weymouth: 197.8}
- {id: g27-g32, hardening_cost: 3.0, from_node: g27, to_node: g32, kind: pipe, capacity_mw: 1.245, weymouth: 12.35}
- {id: g26-g33, hardening_cost: 3.0, from_node: g26, to_node: g33, kind: pipe, capacity_mw: 14.11, weymouth: 1459.0}
- {id: g30-g34, hardening_cost: 3.0, from_node: g30, to_node: g34, kind: pipe, capacity_mw: 3.195, weymouth: 73.01}
- {id: g34-g35, hardening_cost: 3.0, from_node: g34, to_node: g35, kind: pipe, capacity_mw: 1.288, weymouth: 14.78}
- {id: g23-g36, hardening_cost: 3.0, from_node: g23, to_node: g36, kind: pipe, capacity_mw: 1.427, weymouth: 13.14}
- {id: g36-g37, hardening_cost: 3.0, from_node: g36, to_node: g37, kind: pipe, capacity_mw: 1.427, weymouth: 21.2}
- {id: g26-g38, hardening_cost: 3.0, from_node: g26, to_node: g38, kind: pipe, capacity_mw: 12.56, weymouth: 1008.0}
- {id: g38-g39, hardening_cost: 3.0, from_node: g38, to_node: g39, kind: pipe, capacity_mw: 12.56, weymouth: 1387.0}
- {id: g39-g40, hardening_cost: 3.0, from_node: g39, to_node: g40, kind: pipe, capacity_mw: 10.74, weymouth: 1230.0}
- {id: g39-g41, hardening_cost: 3.0, from_node: g39, to_node: g41, kind: pipe, capacity_mw: 1.245, weymouth: 15.38}
- {id: g33-g42, hardening_cost: 3.0, from_node: g33, to_node: g42, kind: pipe, capacity_mw: 14.11, weymouth: 1473.0}
- {id: g34-g43, hardening_cost: 3.0, from_node: g34, to_node: g43, kind: pipe, capacity_mw: 1.245, weymouth: 11.11}
- {id: g37-g44, hardening_cost: 3.0, from_node: g37, to_node: g44, kind: pipe, capacity_mw: 1.245, weymouth: 13.61}
- {id: g31-g45, hardening_cost: 3.0, from_node: g31, to_node: g45, kind: pipe, capacity_mw: 4.286, weymouth: 113.2}
- {id: g45-g46, hardening_cost: 3.0, from_node: g45, to_node: g46, kind: pipe, capacity_mw: 2.088, weymouth: 45.82}
- {id: g45-g47, hardening_cost: 3.0, from_node: g45, to_node: g47, kind: pipe, capacity_mw: 1.245, weymouth: 13.21}
- {id: g42-g48, hardening_cost: 3.0, from_node: g42, to_node: g48, kind: pipe, capacity_mw: 1.245, weymouth: 12.86}
- {id: g30-g49, hardening_cost: 3.0, from_node: g30, to_node: g49, kind: pipe, capacity_mw: 1.325, weymouth: 8.965}
- {id: g46-g50, hardening_cost: 3.0, from_node: g46, to_node: g50, kind: pipe, capacity_mw: 1.245, weymouth: 13.31}
- {id: g46-g51, hardening_cost: 3.0, from_node: g46, to_node: g51, kind: pipe, capacity_mw: 1.28, weymouth: 12.13}
- {id: g40-g52, hardening_cost: 3.0, from_node: g40, to_node: g52, kind: pipe, capacity_mw: 10.74, weymouth: 814.5}
- {id: g52-g53, hardening_cost: 3.0, from_node: g52, to_node: g53, kind: pipe, capacity_mw: 8.748, weymouth: 786.1}
- {id: g48-g54, hardening_cost: 3.0, from_node: g48, to_node: g54, kind: pipe, capacity_mw: 1.245, weymouth: 10.63}
- {id: g52-g55, hardening_cost: 3.0, from_node: g52, to_node: g55, kind: pipe, capacity_mw: 1.989, weymouth: 24.54}
- {id: g53-g56, hardening_cost: 3.0, from_node: g53, to_node: g56, kind: pipe, capacity_mw: 2.503, weymouth: 42.12}
- {id: g41-g57, hardening_cost: 3.0, from_node: g41, to_node: g57, kind: pipe, capacity_mw: 1.245, weymouth: 7.316}
- {id: g56-g58, hardening_cost: 3.0, from_node: g56, to_node: g58, kind: pipe, capacity_mw: 1.337, weymouth: 10.66}
- {id: g55-g59, hardening_cost: 3.0, from_node: g55, to_node: g59, kind: pipe, capacity_mw: 1.245, weymouth: 7.881}
- {id: g58-g60, hardening_cost: 3.0, from_node: g58, to_node: g60, kind: pipe, capacity_mw: 1.245, weymouth: 11.44}
loads:
- {id: load-e2, node: e2, peak_mw: 0.13384, peak_mvar: 0.10114, profile: electricity, value_per_mwh: 9000.0}
- {id: load-e3, node: e3, peak_mw: 0.016214, peak_mvar: 0.011292, profile: electricity, value_per_mwh: 3000.0}
- {id: load-e4, node: e4, peak_mw: 0.034315, peak_mvar: 0.021845, profile: electricity}
- {id: load-e5, node: e5, peak_mw: 0.073016, peak_mvar: 0.063602, profile: electricity}
- {id: load-e6, node: e6, peak_mw: 0.1442, peak_mvar: 0.068604, profile: electricity}
- {id: load-e7, node: e7, peak_mw: 0.10447, peak_mvar: 0.061725, profile: electricity, value_per_mwh: 3000.0}
- {id: load-e8, node: e8, peak_mw: 0.028547, peak_mvar: 0.011503, profile: electricity, value_per_mwh: 7000.0}
- {id: load-e9, node: e9, peak_mw: 0.08756, peak_mvar: 0.051073, profile: electricity, value_per_mwh: 3000.0}
- {id: load-e10, node: e10, peak_mw: 0.1982, peak_mvar: 0.10677, profile: electricity, value_per_mwh: 7000.0}
- {id: load-e11, node: e11, peak_mw: 0.1468, peak_mvar: 0.075995, profile: electricity, value_per_mwh: 3000.0}
- {id: load-e12, node: e12, peak_mw: 0.02604, peak_mvar: 0.018687, profile: electricity, value_per_mwh: 3000.0}
- {id: load-e13, node: e13, peak_mw: 0.0521, peak_mvar: 0.02322, profile: electricity, value_per_mwh: 7000.0}
- {id: load-e14, node: e14, peak_mw: 0.1419, peak_mvar: 0.1175, profile: electricity, value_per_mwh: 3000.0}
- {id: load-e15, node: e15, peak_mw: 0.02187, peak_mvar: 0.02879, profile: electricity, value_per_mwh: 3000.0}
- {id: load-e16, node: e16, peak_mw: 0.03337, peak_mvar: 0.02645, profile: electricity, value_per_mwh: 3000.0}
- {id: load-e17, node: e17, peak_mw: 0.03243, peak_mvar: 0.02523, profile: electricity, value_per_mwh: 7000.0}
- {id: load-e18, node: e18, peak_mw: 0.020234, peak_mvar: 0.011906, profile: electricity, value_per_mwh: 9000.0}
- {id: load-e19, node: e19, peak_mw: 0.15694, peak_mvar: 0.078523, profile: electricity, value_per_mwh: 9000.0}
- {id: load-e20, node: e20, peak_mw: 0.54629, peak_mvar: 0.3514, profile: electricity, value_per_mwh: 3000.0}
- {id: load-e21, node: e21, peak_mw: 0.18031, peak_mvar: 0.1642, profile: electricity}
- {id: load-e22, node: e22, peak_mw: 0.093167, peak_mvar: 0.054594, profile: electricity, value_per_mwh: 3000.0}
- {id: load-e23, node: e23, peak_mw: 0.08518, peak_mvar: 0.03965, profile: electricity, value_per_mwh: 7000.0}
- {id: load-e24, node: e24, peak_mw: 0.1681, peak_mvar: 0.095178, profile: electricity, value_per_mwh: 9000.0}
- {id: load-e25, node: e25, peak_mw: 0.12511, peak_mvar: 0.15022, profile: electricity, value_per_mwh: 7000.0}
- {id: load-e26, node: e26, peak_mw: 0.01603, peak_mvar: 0.02462, profile: electricity, value_per_mwh: 3000.0}
- {id: load-e27, node: e27, peak_mw: 0.02603, peak_mvar: 0.02462, profile: electricity, value_per_mwh: 7000.0}
- {id: load-e28, node: e28, peak_mw: 0.59456, peak_mvar: 0.52262, profile: electricity, value_per_mwh: 3000.0}
- {id: load-e29, node: e29, peak_mw: 0.12062, peak_mvar: 0.059117, profile: electricity, value_per_mwh: 9000.0}
- {id: load-e30, node: e30, peak_mw: 0.10238, peak_mvar: 0.099554, profile: electricity, value_per_mwh: 3000.0}
- {id: load-e31, node: e31, peak_mw: 0.5134, peak_mvar: 0.3185, profile: electricity, value_per_mwh: 7000.0}
- {id: load-e32, node: e32, peak_mw: 0.47525, peak_mvar: 0.45614, profile: electricity}
- {id: load-e33, node: e33, peak_mw: 0.15143, peak_mvar: 0.13679, profile: electricity, value_per_mwh: 3000.0}
- {id: load-e34, node: e34, peak_mw: 0.20538, peak_mvar: 0.083302, profile: electricity, value_per_mwh: 3000.0}
- {id: load-e35, node: e35, peak_mw: 0.1316, peak_mvar: 0.093082, profile: electricity, value_per_mwh: 7000.0}
- {id: load-e36, node: e36, peak_mw: 0.4484, peak_mvar: 0.36979, profile: electricity, value_per_mwh: 10000.0}
- {id: load-e37, node: e37, peak_mw: 0.44052, peak_mvar: 0.32164, profile: electricity}
- {id: load-e38, node: e38, peak_mw: 0.11254, peak_mvar: 0.055134, profile: electricity, value_per_mwh: 7000.0}
- {id: load-e39, node: e39, peak_mw: 0.053963, peak_mvar: 0.038998, profile: electricity, value_per_mwh: 10000.0}
- {id: load-e40, node: e40, peak_mw: 0.39305, peak_mvar: 0.3426, profile: electricity, value_per_mwh: 9000.0}
- {id: load-e41, node: e41, peak_mw: 0.32674, peak_mvar: 0.27856, profile: electricity}
- {id: load-e42, node: e42, peak_mw: 0.53626, peak_mvar: 0.24024, profile: electricity, value_per_mwh: 9000.0}
- {id: load-e43, node: e43, peak_mw: 0.076247, peak_mvar: 0.066562, profile: electricity, value_per_mwh: 7000.0}
- {id: load-e44, node: e44, peak_mw: 0.05352, peak_mvar: 0.03976, profile: electricity}
- {id: load-e45, node: e45, peak_mw: 0.040328, peak_mvar: 0.031964, profile: electricity, value_per_mwh: 9000.0}
- {id: load-e46, node: e46, peak_mw: 0.039653, peak_mvar: 0.020758, profile: electricity, value_per_mwh: 7000.0}
- {id: load-e47, node: e47, peak_mw: 0.066195, peak_mvar: 0.042361, profile: electricity, value_per_mwh: 3000.0}
- {id: load-e48, node: e48, peak_mw: 0.073904, peak_mvar: 0.051653, profile: electricity, value_per_mwh: 9000.0}
- {id: load-e49, node: e49, peak_mw: 0.11477, peak_mvar: 0.057965, profile: electricity, value_per_mwh: 3000.0}
- {id: load-e50, node: e50, peak_mw: 0.91837, peak_mvar: 1.2051, profile: electricity, value_per_mwh: 7000.0}
- {id: load-e51, node: e51, peak_mw: 0.2103, peak_mvar: 0.14666, profile: electricity}
- {id: load-e52, node: e52, peak_mw: 0.06668, peak_mvar: 0.056608, profile: electricity, value_per_mwh: 9000.0}
- {id: load-e53, node: e53, peak_mw: 0.042207, peak_mvar: 0.040184, profile: electricity, value_per_mwh: 7000.0}
- {id: load-e54, node: e54, peak_mw: 0.43374, peak_mvar: 0.28341, profile: electricity, value_per_mwh: 9000.0}
- {id: load-e55, node: e55, peak_mw: 0.0621, peak_mvar: 0.02686, profile: electricity, value_per_mwh: 10000.0}
- {id: load-e56, node: e56, peak_mw: 0.09246, peak_mvar: 0.08838, profile: electricity}
- {id: load-e57, node: e57, peak_mw: 0.085188, peak_mvar: 0.055436, profile: electricity, value_per_mwh: 7000.0}
- {id: load-e58, node: e58, peak_mw: 0.3453, peak_mvar: 0.3324, profile: electricity, value_per_mwh: 7000.0}
- {id: load-e59, node: e59, peak_mw: 0.0225, peak_mvar: 0.01683, profile: electricity, value_per_mwh: 7000.0}
- {id: load-e60, node: e60, peak_mw: 0.080551, peak_mvar: 0.049156, profile: electricity, value_per_mwh: 9000.0}
- {id: load-e61, node: e61, peak_mw: 0.09586, peak_mvar: 0.090758, profile: electricity, value_per_mwh: 9000.0}
- {id: load-e62, node: e62, peak_mw: 0.06292, peak_mvar: 0.0477, profile: electricity, value_per_mwh: 3000.0}
- {id: load-e63, node: e63, peak_mw: 0.4788, peak_mvar: 0.46374, profile: electricity, value_per_mwh: 3000.0}
- {id: load-e64, node: e64, peak_mw: 0.12094, peak_mvar: 0.052006, profile: electricity, value_per_mwh: 7000.0}
- {id: load-e65, node: e65, peak_mw: 0.13911, peak_mvar: 0.10034, profile: electricity, value_per_mwh: 9000.0}
- {id: load-e66, node: e66, peak_mw: 0.39178, peak_mvar: 0.1935, profile: electricity, value_per_mwh: 7000.0}
- {id: load-e67, node: e67, peak_mw: 0.027741, peak_mvar: 0.026713, profile: electricity, value_per_mwh: 7000.0}
- {id: load-e68, node: e68, peak_mw: 0.052814, peak_mvar: 0.025257, profile: electricity, value_per_mwh: 10000.0}
- {id: load-e69, node: e69, peak_mw: 0.06689, peak_mvar: 0.038713, profile: electricity, value_per_mwh: 3000.0}
- {id: load-e70, node: e70, peak_mw: 0.4675, peak_mvar: 0.39514, profile: electricity, value_per_mwh: 9000.0}
- {id: load-e71, node: e71, peak_mw: 0.59485, peak_mvar: 0.23974, profile: electricity, value_per_mwh: 9000.0}
- {id: load-e72, node: e72, peak_mw: 0.1325, peak_mvar: 0.084363, profile: electricity}
- {id: load-e73, node: e73, peak_mw: 0.052699, peak_mvar: 0.022482, profile: electricity, value_per_mwh: 10000.0}
- {id: load-e74, node: e74, peak_mw: 0.86979, peak_mvar: 0.614775, profile: electricity, value_per_mwh: 3000.0}
- {id: load-e75, node: e75, peak_mw: 0.031349, peak_mvar: 0.029817, profile: electricity, value_per_mwh: 10000.0}
- {id: load-e76, node: e76, peak_mw: 0.19239, peak_mvar: 0.12243, profile: electricity, value_per_mwh: 7000.0}
- {id: load-e77, node: e77, peak_mw: 0.06575, peak_mvar: 0.04537, profile: electricity}
- {id: load-e78, node: e78, peak_mw: 0.23815, peak_mvar: 0.22322, profile: electricity, value_per_mwh: 3000.0}
- {id: load-e79, node: e79, peak_mw: 0.29455, peak_mvar: 0.16247, profile: electricity, value_per_mwh: 7000.0}
- {id: load-e80, node: e80, peak_mw: 0.48557, peak_mvar: 0.43792, profile: electricity, value_per_mwh: 9000.0}
- {id: load-e81, node: e81, peak_mw: 0.24353, peak_mvar: 0.18303, profile: electricity, value_per_mwh: 3000.0}
- {id: load-e82, node: e82, peak_mw: 0.24353, peak_mvar: 0.18303, profile: electricity, value_per_mwh: 3000.0}
- {id: load-e83, node: e83, peak_mw: 0.13425, peak_mvar: 0.11929, profile: electricity, value_per_mwh: 9000.0}
- {id: load-e84, node: e84, peak_mw: 0.02271, peak_mvar: 0.02796, profile: electricity, value_per_mwh: 3000.0}
- {id: load-e85, node: e85, peak_mw: 0.049513, peak_mvar: 0.026515, profile: electricity, value_per_mwh: 3000.0}
- {id: load-e86, node: e86, peak_mw: 0.38378, peak_mvar: 0.25716, profile: electricity, value_per_mwh: 3000.0}
- {id: load-e87, node: e87, peak_mw: 0.04964, peak_mvar: 0.0206, profile: electricity, value_per_mwh: 3000.0}
- {id: load-e88, node: e88, peak_mw: 0.022473, peak_mvar: 0.011806, profile: electricity, value_per_mwh: 3000.0}
- {id: load-e89, node: e89, peak_mw: 0.06293, peak_mvar: 0.04296, profile: electricity}
- {id: load-e90, node: e90, peak_mw: 0.03067, peak_mvar: 0.03493, profile: electricity, value_per_mwh: 3000.0}
- {id: load-e91, node: e91, peak_mw: 0.06253, peak_mvar: 0.06679, profile: electricity, value_per_mwh: 3000.0}
- {id: load-e92, node: e92, peak_mw: 0.11457, peak_mvar: 0.081748, profile: electricity, value_per_mwh: 3000.0}
- {id: load-e93, node: e93, peak_mw: 0.081292, peak_mvar: 0.066526, profile: electricity, value_per_mwh: 9000.0}
- {id: load-e94, node: e94, peak_mw: 0.031733, peak_mvar: 0.01596, profile: electricity, value_per_mwh: 9000.0}
- {id: load-e95, node: e95, peak_mw: 0.03332, peak_mvar: 0.06048, profile: electricity, value_per_mwh: 9000.0}
- {id: load-e96, node: e96, peak_mw: 0.53128, peak_mvar: 0.22485, profile: electricity}
- {id: load-e97, node: e97, peak_mw: 0.50703, peak_mvar: 0.36742, profile: electricity, value_per_mwh: 3000.0}
- {id: load-e98, node: e98, peak_mw: 0.02639, peak_mvar: 0.0117, profile: electricity, value_per_mwh: 7000.0}
- {id: load-e99, node: e99, peak_mw: 0.04599, peak_mvar: 0.030392, profile: electricity, value_per_mwh: 10000.0}
- {id: load-e100, node: e100, peak_mw: 0.10066, peak_mvar: 0.047572, profile: electricity, value_per_mwh: 9000.0}
- {id: load-e101, node: e101, peak_mw: 0.45648, peak_mvar: 0.3503, profile: electricity}
- {id: load-e102, node: e102, peak_mw: 0.52256, peak_mvar: 0.44929, profile: electricity, value_per_mwh: 10000.0}
- {id: load-e103, node: e103, peak_mw: 0.40843, peak_mvar: 0.16846, profile: electricity}
- {id: load-e104, node: e104, peak_mw: 0.14148, peak_mvar: 0.13425, profile: electricity, value_per_mwh: 7000.0}
- {id: load-e105, node: e105, peak_mw: 0.10443, peak_mvar: 0.066024, profile: electricity, value_per_mwh: 7000.0}
- {id: load-e106, node: e106, peak_mw: 0.096793, peak_mvar: 0.083647, profile: electricity, value_per_mwh: 3000.0}
- {id: load-e107, node: e107, peak_mw: 0.49392, peak_mvar: 0.41934, profile: electricity, value_per_mwh: 3000.0}
- {id: load-e108, node: e108, peak_mw: 0.22538, peak_mvar: 0.13588, profile: electricity}
- {id: load-e109, node: e109, peak_mw: 0.50921, peak_mvar: 0.38721, profile: electricity, value_per_mwh: 3000.0}
- {id: load-e110, node: e110, peak_mw: 0.1885, peak_mvar: 0.17346, profile: electricity}
- {id: load-e111, node: e111, peak_mw: 0.91803, peak_mvar: 0.89855, profile: electricity}
- {id: load-e112, node: e112, peak_mw: 0.30508, peak_mvar: 0.21537, profile: electricity, value_per_mwh: 9000.0}
- {id: load-e113, node: e113, peak_mw: 0.05438, peak_mvar: 0.04097, profile: electricity, value_per_mwh: 3000.0}
- {id: load-e114, node: e114, peak_mw: 0.21114, peak_mvar: 0.1929, profile: electricity, value_per_mwh: 3000.0}
- {id: load-e115, node: e115, peak_mw: 0.067009, peak_mvar: 0.053336, profile: electricity, value_per_mwh: 3000.0}
- {id: load-e116, node: e116, peak_mw: 0.16207, peak_mvar: 0.090321, profile: electricity, value_per_mwh: 9000.0}
- {id: load-e117, node: e117, peak_mw: 0.048785, peak_mvar: 0.029156, profile: electricity, value_per_mwh: 7000.0}
- {id: load-e118, node: e118, peak_mw: 0.0339, peak_mvar: 0.01898, profile: electricity, value_per_mwh: 3000.0}
- {id: load-h3, node: h3, peak_mw: 0.1185, profile: heat, value_per_mwh: 3000.0}
- {id: load-h4, node: h4, peak_mw: 0.1087, profile: heat, value_per_mwh: 3000.0}
- {id: load-h6, node: h6, peak_mw: 0.07866, profile: heat}
- {id: load-h7, node: h7, peak_mw: 0.1849, profile: heat}
- {id: load-h9, node: h9, peak_mw: 0.176, profile: heat, value_per_mwh: 3000.0}
- {id: load-h10, node: h10, peak_mw: 0.1937, profile: heat, value_per_mwh: 7000.0}
- {id: load-h12, node: h12, peak_mw: 0.1285, profile: heat}
- {id: load-h13, node: h13, peak_mw: 0.1574, profile: heat, value_per_mwh: 3000.0}
- {id: load-h14, node: h14, peak_mw: 0.1216, profile: heat, value_per_mwh: 9000.0}
- {id: load-h15, node: h15, peak_mw: 0.1052, profile: heat, value_per_mwh: 9000.0}
- {id: load-h16, node: h16, peak_mw: 0.162, profile: heat, value_per_mwh: 7000.0}
- {id: load-h18, node: h18, peak_mw: 0.115, profile: heat, value_per_mwh: 3000.0}
- {id: load-h20, node: h20, peak_mw: 0.1397, profile: heat}
- {id: load-h21, node: h21, peak_mw: 0.1636, profile: heat, value_per_mwh: 3000.0}
- {id: load-h22, node: h22, peak_mw: 0.09818, profile: heat, value_per_mwh: 9000.0}
- {id: load-h23, node: h23, peak_mw: 0.1552, profile: heat, value_per_mwh: 3000.0}
- {id: load-h25, node: h25, peak_mw: 0.1175, profile: heat, value_per_mwh: 7000.0}
- {id: load-h27, node: h27, peak_mw: 0.1957, profile: heat, value_per_mwh: 9000.0}
- {id: load-h28, node: h28, peak_mw: 0.1844, profile: heat, value_per_mwh: 7000.0}
- {id: load-h29, node: h29, peak_mw: 0.07489, profile: heat, value_per_mwh: 7000.0}
- {id: load-h30, node: h30, peak_mw: 0.09068, profile: heat, value_per_mwh: 7000.0}
- {id: load-h31, node: h31, peak_mw: 0.1059, profile: heat, value_per_mwh: 3000.0}
- {id: load-h32, node: h32, peak_mw: 0.1796, profile: heat}
- {id: load-h34, node: h34, peak_mw: 0.211, profile: heat}
- {id: load-h36, node: h36, peak_mw: 0.1455, profile: heat}
- {id: load-h39, node: h39, peak_mw: 0.09909, profile: heat, value_per_mwh: 7000.0}
- {id: load-h40, node: h40, peak_mw: 0.1697, profile: heat, value_per_mwh: 9000.0}
- {id: load-h42, node: h42, peak_mw: 0.2521, profile: heat, value_per_mwh: 9000.0}
- {id: load-h43, node: h43, peak_mw: 0.2251, profile: heat, value_per_mwh: 7000.0}
- {id: load-h45, node: h45, peak_mw: 0.1204, profile: heat, value_per_mwh: 3000.0}
- {id: load-h46, node: h46, peak_mw: 0.2749, profile: heat, value_per_mwh: 9000.0}
- {id: load-h47, node: h47, peak_mw: 0.1685, profile: heat, value_per_mwh: 9000.0}
- {id: load-h48, node: h48, peak_mw: 0.2056, profile: heat, value_per_mwh: 7000.0}
- {id: load-h50, node: h50, peak_mw: 0.2198, profile: heat}
- {id: load-h52, node: h52, peak_mw: 0.158, profile: heat, value_per_mwh: 7000.0}
- {id: load-h54, node: h54, peak_mw: 0.1054, profile: heat, value_per_mwh: 9000.0}
- {id: load-h55, node: h55, peak_mw: 0.1591, profile: heat, value_per_mwh: 9000.0}
- {id: load-h57, node: h57, peak_mw: 0.2444, profile: heat, value_per_mwh: 3000.0}
- {id: load-h58, node: h58, peak_mw: 0.2466, profile: heat, value_per_mwh: 3000.0}
- {id: load-h59, node: h59, peak_mw: 0.1573, profile: heat, value_per_mwh: 3000.0}
- {id: load-h61, node: h61, peak_mw: 0.2188, profile: heat, value_per_mwh: 7000.0}
- {id: load-h62, node: h62, peak_mw: 0.212, profile: heat, value_per_mwh: 9000.0}
- {id: load-h63, node: h63, peak_mw: 0.09116, profile: heat, value_per_mwh: 10000.0}
- {id: load-h64, node: h64, peak_mw: 0.1626, profile: heat, value_per_mwh: 9000.0}
- {id: load-h66, node: h66, peak_mw: 0.2251, profile: heat}
- {id: load-h70, node: h70, peak_mw: 0.1415, profile: heat, value_per_mwh: 3000.0}
- {id: load-h72, node: h72, peak_mw: 0.2253, profile: heat, value_per_mwh: 3000.0}
- {id: load-h73, node: h73, peak_mw: 0.2572, profile: heat}
- {id: load-h74, node: h74, peak_mw: 0.3037, profile: heat, value_per_mwh: 7000.0}
- {id: load-h75, node: h75, peak_mw: 0.1572, profile: heat}
- {id: load-h77, node: h77, peak_mw: 0.2783, profile: heat, value_per_mwh: 3000.0}
- {id: load-h78, node: h78, peak_mw: 0.1431, profile: heat, value_per_mwh: 7000.0}
- {id: load-h79, node: h79, peak_mw: 0.2313, profile: heat, value_per_mwh: 3000.0}
- {id: load-h80, node: h80, peak_mw: 0.2128, profile: heat, value_per_mwh: 9000.0}
- {id: load-h83, node: h83, peak_mw: 0.1406, profile: heat, value_per_mwh: 10000.0}
- {id: load-h84, node: h84, peak_mw: 0.09446, profile: heat, value_per_mwh: 3000.0}
- {id: load-h85, node: h85, peak_mw: 0.1181, profile: heat, value_per_mwh: 9000.0}
- {id: load-h86, node: h86, peak_mw: 0.1229, profile: heat, value_per_mwh: 10000.0}
- {id: load-h87, node: h87, peak_mw: 0.1969, profile: heat, value_per_mwh: 9000.0}
- {id: load-h89, node: h89, peak_mw: 0.1719, profile: heat, value_per_mwh: 3000.0}
- {id: load-h91, node: h91, peak_mw: 0.2027, profile: heat, value_per_mwh: 9000.0}
- {id: load-h92, node: h92, peak_mw: 0.1264, profile: heat, value_per_mwh: 9000.0}
- {id: load-h93, node: h93, peak_mw: 0.1318, profile: heat, value_per_mwh: 3000.0}
- {id: load-h94, node: h94, peak_mw: 0.1616, profile: heat}
- {id: load-h95, node: h95, peak_mw: 0.1175, profile: heat, value_per_mwh: 9000.0}
- {id: load-h96, node: h96, peak_mw: 0.2228, profile: heat}
- {id: load-g2, node: g2, peak_mw: 0.8375, profile: gas, value_per_mwh: 9000.0}
- {id: load-g3, node: g3, peak_mw: 0.7095, profile: gas, value_per_mwh: 3000.0}
- {id: load-g8, node: g8, peak_mw: 0.6158, profile: gas, value_per_mwh: 3000.0}
- {id: load-g10, node: g10, peak_mw: 0.6163, profile: gas, value_per_mwh: 3000.0}
- {id: load-g11, node: g11, peak_mw: 0.4989, profile: gas, value_per_mwh: 3000.0}
- {id: load-g13, node: g13, peak_mw: 0.9977, profile: gas, value_per_mwh: 9000.0}
- {id: load-g14, node: g14, peak_mw: 0.7528, profile: gas}
- {id: load-g16, node: g16, peak_mw: 0.6154, profile: gas}
- {id: load-g18, node: g18, peak_mw: 0.4051, profile: gas, value_per_mwh: 7000.0}
- {id: load-g20, node: g20, peak_mw: 0.3859, profile: gas, value_per_mwh: 9000.0}
- {id: load-g21, node: g21, peak_mw: 0.7885, profile: gas, value_per_mwh: 9000.0}
- {id: load-g22, node: g22, peak_mw: 0.4665, profile: gas, value_per_mwh: 7000.0}
- {id: load-g23, node: g23, peak_mw: 0.7696, profile: gas, value_per_mwh: 3000.0}
- {id: load-g24, node: g24, peak_mw: 0.7707, profile: gas, value_per_mwh: 3000.0}
- {id: load-g25, node: g25, peak_mw: 0.8348, profile: gas, value_per_mwh: 9000.0}
- {id: load-g27, node: g27, peak_mw: 0.5435, profile: gas, value_per_mwh: 3000.0}
- {id: load-g28, node: g28, peak_mw: 0.9543, profile: gas}
- {id: load-g29, node: g29, peak_mw: 0.591, profile: gas, value_per_mwh: 10000.0}
- {id: load-g30, node: g30, peak_mw: 0.6639, profile: gas, value_per_mwh: 3000.0}
- {id: load-g32, node: g32, peak_mw: 0.704, profile: gas, value_per_mwh: 3000.0}
- {id: load-g34, node: g34, peak_mw: 1.008, profile: gas, value_per_mwh: 3000.0}
- {id: load-g35, node: g35, peak_mw: 0.9905, profile: gas}
- {id: load-g37, node: g37, peak_mw: 0.7489, profile: gas, value_per_mwh: 9000.0}
- {id: load-g39, node: g39, peak_mw: 0.8342, profile: gas, value_per_mwh: 3000.0}
- {id: load-g43, node: g43, peak_mw: 0.4592, profile: gas, value_per_mwh: 3000.0}
- {id: load-g44, node: g44, peak_mw: 0.3491, profile: gas, value_per_mwh: 7000.0}
- {id: load-g45, node: g45, peak_mw: 0.7999, profile: gas, value_per_mwh: 3000.0}
- {id: load-g47, node: g47, peak_mw: 0.8914, profile: gas, value_per_mwh: 3000.0}
- {id: load-g49, node: g49, peak_mw: 1.019, profile: gas, value_per_mwh: 9000.0}
- {id: load-g50, node: g50, peak_mw: 0.6211, profile: gas, value_per_mwh: 3000.0}
- {id: load-g51, node: g51, peak_mw: 0.9847, profile: gas, value_per_mwh: 9000.0}
- {id: load-g53, node: g53, peak_mw: 0.5816, profile: gas}
- {id: load-g54, node: g54, peak_mw: 0.4173, profile: gas, value_per_mwh: 3000.0}
- {id: load-g55, node: g55, peak_mw: 0.958, profile: gas}
- {id: load-g56, node: g56, peak_mw: 0.897, profile: gas, value_per_mwh: 9000.0}
- {id: load-g57, node: g57, peak_mw: 0.5701, profile: gas}
- {id: load-g58, node: g58, peak_mw: 0.6621, profile: gas, value_per_mwh: 10000.0}
- {id: load-g59, node: g59, peak_mw: 0.5717, profile: gas}
- {id: load-g60, node: g60, peak_mw: 0.3664, profile: gas, value_per_mwh: 3000.0}
sources:
- {id: substation-1, node: e1, kind: grid, capacity_mw: 30.0, capacity_mvar: 23.0, voltage_pu: 1.05}
- {id: gas-1, node: g1, kind: gas, capacity_mw: 74.7}
- {id: gas-58, node: g58, kind: gas, capacity_mw: 18.68}
- {id: gas-35, node: g35, kind: gas, capacity_mw: 18.68}
- {id: gas-37, node: g37, kind: gas, capacity_mw: 18.68}
- {id: wind-1, node: e80, kind: wind, capacity_mw: 0.9084, profile: wind}
- {id: pv-1, node: e53, kind: pv, capacity_mw: 0.6245, profile: pv}
- {id: pv-2, node: e16, kind: pv, capacity_mw: 0.6245, profile: pv}
- {id: wind-2, node: e95, kind: wind, capacity_mw: 0.9084, profile: wind}
- {id: pv-3, node: e29, kind: pv, capacity_mw: 0.6245, profile: pv}
- {id: pv-4, node: e113, kind: pv, capacity_mw: 0.6245, profile: pv}
- {id: wind-3, node: e46, kind: wind, capacity_mw: 0.9084, profile: wind}
- {id: pv-5, node: e75, kind: pv, capacity_mw: 0.6245, profile: pv}
- {id: pv-6, node: e117, kind: pv, capacity_mw: 0.6245, profile: pv}
- {id: wind-4, node: e61, kind: wind, capacity_mw: 0.9084, profile: wind}
- {id: pv-7, node: e85, kind: pv, capacity_mw: 0.6245, profile: pv}
- {id: pv-8, node: e90, kind: pv, capacity_mw: 0.6245, profile: pv}
converters:
- id: chp-1
  fragility: plant
  kind: chp
  inputs: {g53: 1.0}
  outputs: {e106: 0.4, h1: 0.52}
  capacity_mw: 4.222
  forms_island: true
  max_mvar_per_mw: 0.75
  drive: {bus: e106, mw_per_mw: 0.005}
- id: boiler-1
  kind: boiler
  inputs: {e105: 1.0}
  outputs: {h1: 0.95}
  capacity_mw: 0.9211
  drive: {bus: e105, mw_per_mw: 0.005}
- id: chp-2
  fragility: plant
  kind: chp
  inputs: {g42: 1.0}
  outputs: {e66: 0.4, h17: 0.52}
  capacity_mw: 4.456
  forms_island: true
  max_mvar_per_mw: 0.75
  drive: {bus: e66, mw_per_mw: 0.005}
- id: chp-3
  fragility: plant
  kind: chp
  inputs: {g8: 1.0}
  outputs: {e31: 0.4, h33: 0.52}
  capacity_mw: 5.147
  forms_island: true
  max_mvar_per_mw: 0.75
  drive: {bus: e31, mw_per_mw: 0.005}
- id: boiler-2
  kind: boiler
  inputs: {e30: 1.0}
  outputs: {h33: 0.95}
  capacity_mw: 1.123
  drive: {bus: e30, mw_per_mw: 0.005}
- id: chp-4
  fragility: plant
  kind: chp
  inputs: {g10: 1.0}
  outputs: {e29: 0.4, h49: 0.52}
  capacity_mw: 5.432
  forms_island: true
  max_mvar_per_mw: 0.75
  drive: {bus: e29, mw_per_mw: 0.005}
- id: chp-5
  fragility: plant
  kind: chp
  inputs: {g42: 1.0}
  outputs: {e64: 0.4, h65: 0.52}
  capacity_mw: 5.983
  forms_island: true
  max_mvar_per_mw: 0.75
  drive: {bus: e64, mw_per_mw: 0.005}
- id: boiler-3
  kind: boiler
  inputs: {e63: 1.0}
  outputs: {h65: 0.95}
  capacity_mw: 1.305
  drive: {bus: e63, mw_per_mw: 0.005}
- id: chp-6
  fragility: plant
  kind: chp
  inputs: {g26: 1.0}
  outputs: {e2: 0.4, h81: 0.52}
  capacity_mw: 4.971
  forms_island: true
  max_mvar_per_mw: 0.75
  drive: {bus: e2, mw_per_mw: 0.005}
- id: power-to-gas-1
  kind: power_to_gas
  inputs: {e44: 1.0}
  outputs: {g9: 0.6}
  capacity_mw: 0.757
- id: power-to-gas-2
  kind: power_to_gas
  inputs: {e62: 1.0}
  outputs: {g13: 0.6}
  capacity_mw: 0.757
- id: power-to-gas-3
  kind: power_to_gas
  inputs: {e24: 1.0}
  outputs: {g22: 0.6}
  capacity_mw: 0.757
storages:
- id: heat-store-1
  node: h1
  kind: tank
  capacity_mwh: 3.07
  power_mw: 1.535
  initial_mwh: 1.535
  charge_efficiency: 0.85
  discharge_efficiency: 0.85
  self_discharge_per_h: 0.01
  drive: {bus: e105, mw_per_mw: 0.005}
- id: heat-store-2
  node: h33
  kind: tank
  capacity_mwh: 3.744
  power_mw: 1.872
  initial_mwh: 1.872
  charge_efficiency: 0.85
  discharge_efficiency: 0.85
  self_discharge_per_h: 0.01
  drive: {bus: e30, mw_per_mw: 0.005}
- id: heat-store-3
  node: h65
  kind: tank
  capacity_mwh: 4.351
  power_mw: 2.176
  initial_mwh: 2.176
  charge_efficiency: 0.85
  discharge_efficiency: 0.85
  self_discharge_per_h: 0.01
  drive: {bus: e63, mw_per_mw: 0.005}
- {id: gas-store-1, node: g3, kind: tank, capacity_mwh: 36.34, power_mw: 4.542, initial_mwh: 18.17, charge_efficiency: 0.95, discharge_efficiency: 0.95, self_discharge_per_h: 0.0005}
- {id: gas-store-2, node: g13, kind: tank, capacity_mwh: 36.34, power_mw: 4.542, initial_mwh: 18.17, charge_efficiency: 0.95, discharge_efficiency: 0.95, self_discharge_per_h: 0.0005}
- {id: gas-store-3, node: g12, kind: tank, capacity_mwh: 36.34, power_mw: 4.542, initial_mwh: 18.17, charge_efficiency: 0.95, discharge_efficiency: 0.95, self_discharge_per_h: 0.0005}
- {id: battery-1, node: e11, kind: battery, capacity_mwh: 3.406, power_mw: 1.703, initial_mwh: 1.703, charge_efficiency: 0.9, discharge_efficiency: 0.9, self_discharge_per_h: 0.001, forms_island: true,
  capacity_mvar: 1.135}
- {id: battery-2, node: e34, kind: battery, capacity_mwh: 3.406, power_mw: 1.703, initial_mwh: 1.703, charge_efficiency: 0.9, discharge_efficiency: 0.9, self_discharge_per_h: 0.001, forms_island: true,
  capacity_mvar: 1.135}
- {id: battery-3, node: e63, kind: battery, capacity_mwh: 3.406, power_mw: 1.703, initial_mwh: 1.703, charge_efficiency: 0.9, discharge_efficiency: 0.9, self_discharge_per_h: 0.001, forms_island: true,
  capacity_mvar: 1.135}
- {id: battery-4, node: e24, kind: battery, capacity_mwh: 3.406, power_mw: 1.703, initial_mwh: 1.703, charge_efficiency: 0.9, discharge_efficiency: 0.9, self_discharge_per_h: 0.001, forms_island: true,
  capacity_mvar: 1.135}
