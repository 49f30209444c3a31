# PPO that goes on from each clone of configs/train-clone.yaml.
format: iesenv-config
version: 1
command: train
options:
  env: Windstorm33,Earthquake33
  algorithm: ppo
  rounds: 3
  steps: 7680
  learning-rate: 0.0001
  validation: 10
  out: results/ppo-from-clone
runs:
  seed-0: {seed: 0, init: results/clone/seed-0/policy.npz}
  seed-1: {seed: 1, init: results/clone/seed-1/policy.npz}
  seed-2: {seed: 2, init: results/clone/seed-2/policy.npz}
