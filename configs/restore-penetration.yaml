# Table 11 of Chen et al.: the robust plan with less and more wind and PV. The levels are assumed.
format: iesenv-config
version: 1
command: restore
options: {budget: 3, samples: 0, out: results/restore-penetration}
runs:
  low: {renewables: 0.5}
  base: {renewables: 1}
  high: {renewables: 1.5}
