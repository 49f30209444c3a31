# Huang et al. (2022), Table VI
format: iesenv-limits
version: 1
measure: energy
limits:
  electricity: [100]
  heat: [100, 4000, 5000]
  cooling: [2000, 2500]
