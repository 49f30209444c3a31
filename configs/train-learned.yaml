# Remakes the shipped `learned` policy: one network for both 33-20-32 environments.
format: iesenv-config
version: 1
command: train
options:
  env: Windstorm33,Earthquake33
  algorithm: dagger
  rounds: 4
  episodes: 100
  label-share: 0.2
  epochs: 10
  validation: 30
  out: results/learned
