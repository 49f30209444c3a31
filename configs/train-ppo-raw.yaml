# configs/train-ppo.yaml with nothing hand-made: the raw graph, and the discrete view.
format: iesenv-config
version: 1
command: train
options:
  env: Windstorm33,Earthquake33
  algorithm: maskable-ppo
  observations: raw-graph
  actions: discrete
  rounds: 12
  steps: 61440
  layers: 2
  peers: 8
  learning-rate: 0.002
  decay: 0.9
  entropy: 0.005
  validation: 100
  out: results/ppo-raw
runs:
  seed-0: {seed: 0}
