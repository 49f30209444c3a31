# Tables 10 and 12 of Chen et al.: two plans, tried in the same 2,000 outcomes.
format: iesenv-config
version: 1
command: restore
options: {samples: 2000, sample-budget: 3, out: results/restore-robust}
runs:
  deterministic: {budget: 0}
  robust: {budget: 3}
