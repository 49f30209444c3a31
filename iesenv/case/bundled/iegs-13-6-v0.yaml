format: iesenv-case
version: 1
name: iegs-13-6
description: The data of Restore13-v0, in which the gas store and the gas loads' weights are misread
notes:
- "Against the notes below: the gas store holds 300 of 800 m³, and the gas loads' weights are the six
  entries of Table 4 with two decimals. Pressures follow one chord of Weymouth's law."
include:
- case: iegs-13-6
  change:
    gas-store: {initial_mwh: 2.966}
    load-g1: {value_per_mwh: 5820}
    load-g2: {value_per_mwh: 5460}
    load-g3: {value_per_mwh: 4830}
    load-g4: {value_per_mwh: 7790}
    load-g5: {value_per_mwh: 6410}
    load-g6: {value_per_mwh: 5340}
exact_pressures: false
