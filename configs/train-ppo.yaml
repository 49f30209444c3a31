# Remakes the shipped `ppo`: one network for both 33-20-32 environments, without a teacher.
# The seed that saves most on validation is shipped.
format: iesenv-config
version: 1
command: train
options:
  env: Windstorm33,Earthquake33
  algorithm: ppo
  rounds: 10
  steps: 61440
  layers: 1
  peers: 8
  learning-rate: 0.002
  decay: 0.85
  entropy: 0.02
  validation: 100
  out: results/ppo
runs:
  seed-0: {seed: 0}
  seed-1: {seed: 1}
  seed-2: {seed: 2}
