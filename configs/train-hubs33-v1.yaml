# Remakes the shipped `learned` for Hubs33-v1: PPO goes on from the shipped `learned`.
# The seed that saves most on validation is shipped.
format: iesenv-config
version: 1
command: train
options:
  env: Hubs33-v1
  algorithm: ppo
  init: agents/iesenv_agents/weights/learned.npz
  rounds: 3
  steps: 147456
  members: 64
  peers: 8
  learning-rate: 0.002
  decay: 0.8
  entropy: 0.005
  validation: 100
  out: results/hubs33-v1
runs:
  seed-0: {seed: 0}
  seed-1: {seed: 1}
  seed-2: {seed: 2}
