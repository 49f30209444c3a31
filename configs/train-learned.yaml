# Remakes the shipped `learned`: PPO goes on from each clone of configs/train-learned-clone.yaml.
# The seed that saves most on validation is shipped.
format: iesenv-config
version: 1
command: train
options:
  env: Windstorm33,Earthquake33
  systems: 12
  algorithm: ppo
  rounds: 8
  steps: 73728
  peers: 8
  learning-rate: 0.0008
  decay: 0.8
  entropy: 0.02
  validation: 100
  out: results/learned
runs:
  seed-0: {seed: 0, init: results/learned-clone/seed-0/policy.npz}
  seed-1: {seed: 1, init: results/learned-clone/seed-1/policy.npz}
  seed-2: {seed: 2, init: results/learned-clone/seed-2/policy.npz}
