# Remakes the shipped `learned` for Hubs33-v1: a part network, fitted to the regret of each job.
# The seed that saves most on validation is shipped.
format: iesenv-config
version: 1
command: train
options:
  env: Hubs33-v1
  algorithm: bc
  network: parts
  expert: rolling-quick
  episodes: 340
  label-share: 0
  epochs: 20
  layers: 1
  validation: 100
  demonstrations: results/demonstrations
  out: results/hubs33-v1
runs:
  seed-0: {seed: 0}
  seed-1: {seed: 1}
  seed-2: {seed: 2}
