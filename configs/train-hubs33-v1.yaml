# Remakes the shipped `learned` for Hubs33-v1, which is fitted to trials of each choice.
# The seed that saves most on validation is shipped.
format: iesenv-config
version: 1
command: train
options:
  env: Hubs33-v1
  algorithm: bc
  network: graph
  expert: trials
  episodes: 300
  label-share: 0.0
  epochs: 15
  hidden: 64
  layers: 2
  learning-rate: 0.002
  validation: 100
  demonstrations: results/demonstrations
  out: results/hubs33-v1
runs:
  seed-0: {seed: 0}
  seed-1: {seed: 1}
  seed-2: {seed: 2}
