# Remakes the shipped `learned` for Winter33: the shipped `learned`, fitted to trials of each choice.
format: iesenv-config
version: 1
command: train
options:
  env: Winter33
  algorithm: bc
  expert: trials
  init: agents/iesenv_agents/weights/learned.npz
  episodes: 400
  label-share: 0.2
  epochs: 12
  learning-rate: 0.003
  validation: 100
  demonstrations: results/demonstrations
  out: results/winter33-learned
