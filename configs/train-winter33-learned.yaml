# Remakes the shipped `learned` for Winter33, which is fitted to trials of each choice.
# The seed that saves most on validation is shipped.
format: iesenv-config
version: 1
command: train
options:
  env: Winter33
  algorithm: bc
  expert: trials
  episodes: 1600
  label-share: 0.03
  epochs: 5
  hidden: 64
  layers: 1
  learning-rate: 0.002
  validation: 100
  demonstrations: results/demonstrations
  out: results/winter33-learned
runs:
  seed-0: {seed: 0}
  seed-1: {seed: 1}
  seed-2: {seed: 2}
