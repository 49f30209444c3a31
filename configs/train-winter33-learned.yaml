# Remakes the shipped `learned` for Winter33, which is fitted to trials of each choice.
format: iesenv-config
version: 1
command: train
options:
  env: Winter33
  algorithm: bc
  expert: trials
  episodes: 400
  label-share: 0.2
  epochs: 4
  layers: 1
  learning-rate: 0.002
  validation: 100
  demonstrations: results/demonstrations
  out: results/winter33-learned
