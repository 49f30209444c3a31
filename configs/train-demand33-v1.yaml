# Remakes the shipped `learned` for Demand33-v1, which is fitted to trials of each choice.
# The seed that saves most on validation is shipped.
format: iesenv-config
version: 1
command: train
options:
  env: Demand33-v1
  algorithm: bc
  network: graph
  expert: trials
  episodes: 1400
  label-share: 0.3
  epochs: 20
  hidden: 64
  layers: 1
  learning-rate: 0.002
  validation: 100
  demonstrations: results/demonstrations
  out: results/demand33-v1
runs:
  seed-0: {seed: 0}
  seed-1: {seed: 1}
  seed-2: {seed: 2}
