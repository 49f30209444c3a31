# Remakes the shipped `learned` policy: one network for both 33-20-32 environments.
# The seed that saves most on validation is shipped.
format: iesenv-config
version: 1
command: train
options:
  env: Windstorm33,Earthquake33
  algorithm: dagger
  rounds: 3
  episodes: 50
  label-share: 0.35
  epochs: 8
  layers: 2
  validation: 30
  out: results/learned
runs:
  seed-0: {seed: 0}
  seed-1: {seed: 1}
  seed-2: {seed: 2}
