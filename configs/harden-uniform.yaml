# Wu et al. (2023), Table 7: one failure probability for every branch, with the Δ of each intensity.
#   iesenv harden --config configs/harden-uniform.yaml
format: iesenv-config
version: 1
command: harden
options: {case: ries-33-20-32, generation: false, stores_downstream: true, budget: 6, gap: 0.01, out: results/harden-uniform}
runs:
  p0.1-2: {intensity: 2, probability: 0.1}
  p0.1-3: {intensity: 3, probability: 0.1}
  p0.1-4: {intensity: 4, probability: 0.1}
  p0.3-2: {intensity: 2, probability: 0.3}
  p0.3-3: {intensity: 3, probability: 0.3}
  p0.3-4: {intensity: 4, probability: 0.3}
  table-2: {intensity: 2}
  table-3: {intensity: 3}
  table-4: {intensity: 4}
