# Tables 10 and 12 of Chen et al.: two plans, tried in the same 2,000 outcomes of each test.
format: iesenv-config
version: 1
command: restore
options: {samples: 2000, sample-budget: 3, out: results/restore-robust}
runs:
  deterministic-generators: {budget: 0, test: generators}
  deterministic-outside: {budget: 0, test: outside}
  robust-generators: {budget: 3, test: generators}
  robust-outside: {budget: 3, test: outside}
