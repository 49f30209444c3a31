# Huang et al. (2022): how much a design depends on the disasters that were drawn.
# plan-methods.yaml has the same for the first 500.
format: iesenv-config
version: 1
command: plan
options: {case: district-hub-v1, neglect: grid-feeder, scenarios: 500, fresh: 0, curve: none, out: results/plan-seeds}
runs:
  strict-1: {limits: strict, seed: 10000}
  strict-2: {limits: strict, seed: 20000}
  strict-3: {limits: strict, seed: 30000}
  relaxed-1: {limits: relaxed, seed: 10000}
  relaxed-2: {limits: relaxed, seed: 20000}
  relaxed-3: {limits: relaxed, seed: 30000}
