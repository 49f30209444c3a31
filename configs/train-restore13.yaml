# Remakes the shipped `learned` policy for Restore13, which is the seed that saves most on validation.
format: iesenv-config
version: 1
command: train
options:
  env: Restore13
  algorithm: dagger
  expert: prices
  rounds: 2
  episodes: 300
  epochs: 10
  layers: 1
  validation: 100
  out: results/restore13
runs:
  seed-0: {seed: 0}
  seed-1: {seed: 1}
  seed-2: {seed: 2}
