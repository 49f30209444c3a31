# Xu et al. (2022): the ranking, and 100 scenarios reduced to 5 for each kind of disaster.
format: iesenv-config
version: 1
command: demand
options: {case: ieds-33-20, samples: 100, keep: 5, class_a: 120000, class_b: 60000, out: results/demand}
runs:
  surface: {disaster: surface}
  geological: {disaster: geological}
