# A first policy in a few minutes.
format: iesenv-config
version: 1
command: train
options:
  env: Windstorm33
  algorithm: dagger
  rounds: 2
  episodes: 20
  validation: 10
  out: results/quick
