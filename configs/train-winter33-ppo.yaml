# Remakes the shipped `ppo` for Winter33: without a teacher, going on from the shipped `ppo`.
# The seed that saves most on validation is shipped.
format: iesenv-config
version: 1
command: train
options:
  env: Winter33
  algorithm: ppo
  init: agents/iesenv_agents/weights/ppo.npz
  rounds: 3
  steps: 147456
  members: 128
  batches: 4
  peers: 8
  learning-rate: 0.001
  decay: 0.85
  entropy: 0.0
  validation: 100
  out: results/winter33-ppo
runs:
  seed-0: {seed: 0}
  seed-1: {seed: 1}
  seed-2: {seed: 2}
