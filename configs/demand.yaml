# Xu et al. (2022): the ranking, and 100 scenarios reduced to 5 for each kind of disaster.
format: iesenv-config
version: 1
command: demand
# The paper gives no minimum output. A fifth of capacity is assumed.
options: {case: ieds-33-20-v1, samples: 100, keep: 5, minimum: 0.2, relative_classes: true, out: results/demand}
runs:
  surface: {disaster: surface}
  geological: {disaster: geological}
