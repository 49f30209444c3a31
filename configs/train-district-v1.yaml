# Remakes the shipped `learned` for District-v1, which is fitted to trials of each choice.
# The seed that saves most on validation is shipped.
format: iesenv-config
version: 1
command: train
options:
  env: District-v1
  algorithm: bc
  network: graph
  expert: trials
  episodes: 1600
  label-share: 0.15
  epochs: 100
  hidden: 64
  layers: 1
  learning-rate: 0.002
  validation: 100
  demonstrations: results/demonstrations
  out: results/district-v1
runs:
  seed-0: {seed: 0}
  seed-1: {seed: 1}
  seed-2: {seed: 2}
