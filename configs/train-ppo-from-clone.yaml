# PPO that goes on from the clone of configs/train-clone.yaml.
format: iesenv-config
version: 1
command: train
options:
  env: Windstorm33,Earthquake33
  algorithm: ppo
  init: results/clone/seed-0/policy.npz
  rounds: 4
  steps: 7680
  learning-rate: 0.0001
  out: results/ppo-from-clone
