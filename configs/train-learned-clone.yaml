# The first half of the shipped `learned`: clones of hindsight's plans, on the 33-20-32 system and on
# generated systems of 16 to 100 buses. configs/train-learned.yaml goes on from them.
format: iesenv-config
version: 1
command: train
options:
  env: Windstorm33,Earthquake33
  systems: 12
  network: graph
  algorithm: bc
  expert: hindsight
  time-limit: 1
  episodes: 10
  label-share: 1
  epochs: 12
  layers: 1
  validation: 100
  demonstrations: results/demonstrations
  out: results/learned-clone
runs:
  seed-0: {seed: 0}
  seed-1: {seed: 1}
  seed-2: {seed: 2}
