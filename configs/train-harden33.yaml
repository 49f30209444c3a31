# Remakes the shipped `learned` policy for Harden33: a clone of the tri-level plan.
format: iesenv-config
version: 1
command: train
options:
  env: Harden33
  algorithm: bc
  expert: hindsight
  episodes: 60
  label-share: 1
  time-limit: 600
  epochs: 25
  validation: 5
  out: results/learned-harden33
