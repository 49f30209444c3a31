format: iesenv-limits
version: 1
limits:
  electricity: [8.8, 1.0, 1.5]
  homes: [8.8]
