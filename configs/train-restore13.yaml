# Remakes the shipped `learned` policy for Restore13: copy policy.npz to learned-Restore13.npz.
format: iesenv-config
version: 1
command: train
options:
  env: Restore13
  algorithm: dagger
  expert: prices
  rounds: 2
  episodes: 200
  epochs: 10
  layers: 1
  validation: 30
  out: results/restore13
