# Remakes the shipped `learned` for District-v1: PPO goes on from the shipped `learned`.
# The seed that saves most on validation is shipped.
format: iesenv-config
version: 1
command: train
options:
  env: District-v1
  algorithm: ppo
  init: agents/iesenv_agents/weights/learned.npz
  rounds: 4
  steps: 73728
  members: 64
  peers: 8
  learning-rate: 0.001
  decay: 0.8
  entropy: 0.005
  validation: 100
  out: results/district-v1
runs:
  seed-0: {seed: 0}
  seed-1: {seed: 1}
  seed-2: {seed: 2}
