# Remakes the shipped `learned` for Restore13-v1, which is the seed that saves most on validation.
format: iesenv-config
version: 1
command: train
options:
  env: Restore13-v1
  algorithm: dagger
  expert: prices
  rounds: 4
  episodes: 300
  epochs: 8
  layers: 1
  validation: 50
  demonstrations: results/demonstrations
  out: results/restore13-v1
runs:
  seed-0: {seed: 0}
  seed-1: {seed: 1}
  seed-2: {seed: 2}
