# Remakes the shipped `learned` policy for Harden33: a clone of the tri-level plan.
# The seed that saves most on validation is shipped.
format: iesenv-config
version: 1
command: train
options:
  env: Harden33
  network: graph
  algorithm: bc
  expert: reference
  episodes: 30
  label-share: 1
  time-limit: 20
  epochs: 40
  layers: 1
  validation: 15
  demonstrations: results/demonstrations
  out: results/learned-harden33
runs:
  seed-0: {seed: 0}
  seed-1: {seed: 1}
  seed-2: {seed: 2}
