# A first policy for the guided view, in under a CPU minute.
format: iesenv-config
version: 1
command: train
options:
  env: Windstorm33
  algorithm: ppo
  rounds: 3
  steps: 30720
  layers: 1
  learning-rate: 0.002
  entropy: 0.02
  out: results/quick
