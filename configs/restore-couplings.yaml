# Tables 8 and 9 of Chen et al.: the paper's fault under three couplings, at the forecast.
format: iesenv-config
version: 1
command: restore
options: {budget: 0, samples: 0, out: results/restore-couplings}
runs:
  none: {coupling: none}
  turbine: {coupling: turbine}
  both: {coupling: both}
