# Huang et al. (2022), Table IV
format: iesenv-limits
version: 1
measure: energy
limits:
  electricity: [10]
  heat: [10, 200, 500]
  cooling: [10, 100]
