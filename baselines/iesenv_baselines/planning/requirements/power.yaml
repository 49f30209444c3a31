# Huang et al. (2022), Table IX
format: iesenv-limits
version: 1
measure: power
limits:
  electricity: [5]
  heat: [5, 100, 150]
  cooling: [5, 50]
