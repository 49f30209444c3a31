# Wu et al. (2023), Table 2: the worst attack on the system as it stands, under both attack sets.
#   iesenv harden --config configs/harden-worst-cases.yaml
format: iesenv-config
version: 1
command: harden
options: {case: ries-33-20-32, generation: false, stores_downstream: true, budget: 0, out: results/harden-worst-cases}
runs:
  probability-1: {attack_set: probability, intensity: 1}
  probability-2: {attack_set: probability, intensity: 2}
  probability-3: {attack_set: probability, intensity: 3}
  probability-4: {attack_set: probability, intensity: 4}
  probability-5: {attack_set: probability, intensity: 5}
  n-k-1: {attack_set: n-k, intensity: 1}
  n-k-2: {attack_set: n-k, intensity: 2}
  n-k-3: {attack_set: n-k, intensity: 3}
  n-k-4: {attack_set: n-k, intensity: 4}
  n-k-5: {attack_set: n-k, intensity: 5}
