# Section 4.3 of Chen et al.: may a shed load lie inside a live tree?
# The first two runs are its line fault, on the feeder alone. The others are the blackout.
format: iesenv-config
version: 1
command: restore
options: {budget: 0, samples: 0, out: results/restore-radiality}
runs:
  line-traditional: {scenario: line-fault, coupling: none, renewables: 0, radiality: traditional}
  line-forest: {scenario: line-fault, coupling: none, renewables: 0, radiality: forest}
  blackout-traditional: {radiality: traditional}
  blackout-forest: {radiality: forest}
