# MaskablePPO from scratch, three seeds.
format: iesenv-config
version: 1
command: train
options:
  env: Windstorm33,Earthquake33
  algorithm: maskable-ppo
  rounds: 3
  steps: 12288
  layers: 2
  learning-rate: 0.001
  validation: 10
  out: results/ppo
runs:
  seed-0: {seed: 0}
  seed-1: {seed: 1}
  seed-2: {seed: 2}
