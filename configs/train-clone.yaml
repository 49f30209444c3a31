# Behaviour cloning of whole expert episodes, three seeds. Record the two datasets first:
#   iesenv demos Windstorm33 --expert rolling-quick --episodes 40 --time-limit 2 --dataset iesenv/windstorm-v0
#   iesenv demos Earthquake33 --expert rolling-quick --episodes 40 --time-limit 2 --dataset iesenv/earthquake-v0
format: iesenv-config
version: 1
command: train
options:
  env: Windstorm33,Earthquake33
  algorithm: bc
  dataset: iesenv/windstorm-v0,iesenv/earthquake-v0
  epochs: 10
  layers: 2
  validation: 10
  out: results/clone
runs:
  seed-0: {seed: 0}
  seed-1: {seed: 1}
  seed-2: {seed: 2}
