# Remakes the shipped `learned` policy: one network for both 33-20-32 environments.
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
