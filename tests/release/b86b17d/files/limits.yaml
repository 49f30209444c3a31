format: iesenv-limits
version: 1
measure: energy
limits:
  electricity: [0.5, 1, 1.5]
  homes: [2]
