# Huang et al. (2022), Tables V and VII: with and without pipe content and building inertia.
#   iesenv plan --config configs/plan-methods.yaml
format: iesenv-config
version: 1
command: plan
options: {case: district-hub-v1, neglect: grid-feeder, scenarios: 500, fresh: 0, curve: none, out: results/plan-methods}
runs:
  strict-both: {limits: strict, shares: true}
  strict-pipes: {limits: strict, inertia: false}
  strict-inertia: {limits: strict, pipe_storage: false}
  strict-neither: {limits: strict, pipe_storage: false, inertia: false}
  relaxed-both: {limits: relaxed}
  relaxed-pipes: {limits: relaxed, inertia: false}
  relaxed-inertia: {limits: relaxed, pipe_storage: false}
  relaxed-neither: {limits: relaxed, pipe_storage: false, inertia: false}
  grid-feeder-fails: {limits: relaxed, neglect: ""}
