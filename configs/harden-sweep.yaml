# Wu et al. (2023), Figure 6: budgets and intensities, under both attack sets.
#   iesenv harden --config configs/harden-sweep.yaml && python docs/make_pictures.py sweep
format: iesenv-config
version: 1
command: harden
options: {case: ries-33-20-32, generation: false, stores_downstream: true, gap: 0.03, time_limit: 10, tries: 50, out: results/harden-sweep}
runs:
  probability-1-1: {attack_set: probability, intensity: 1, budget: 1}
  probability-1-2: {attack_set: probability, intensity: 1, budget: 2}
  probability-1-4: {attack_set: probability, intensity: 1, budget: 4}
  probability-1-6: {attack_set: probability, intensity: 1, budget: 6}
  probability-1-8: {attack_set: probability, intensity: 1, budget: 8}
  probability-1-10: {attack_set: probability, intensity: 1, budget: 10}
  probability-2-1: {attack_set: probability, intensity: 2, budget: 1}
  probability-2-2: {attack_set: probability, intensity: 2, budget: 2}
  probability-2-4: {attack_set: probability, intensity: 2, budget: 4}
  probability-2-6: {attack_set: probability, intensity: 2, budget: 6}
  probability-2-8: {attack_set: probability, intensity: 2, budget: 8}
  probability-2-10: {attack_set: probability, intensity: 2, budget: 10}
  probability-3-1: {attack_set: probability, intensity: 3, budget: 1}
  probability-3-2: {attack_set: probability, intensity: 3, budget: 2}
  probability-3-4: {attack_set: probability, intensity: 3, budget: 4}
  probability-3-6: {attack_set: probability, intensity: 3, budget: 6}
  probability-3-8: {attack_set: probability, intensity: 3, budget: 8}
  probability-3-10: {attack_set: probability, intensity: 3, budget: 10}
  probability-4-1: {attack_set: probability, intensity: 4, budget: 1}
  probability-4-2: {attack_set: probability, intensity: 4, budget: 2}
  probability-4-4: {attack_set: probability, intensity: 4, budget: 4}
  probability-4-6: {attack_set: probability, intensity: 4, budget: 6}
  probability-4-8: {attack_set: probability, intensity: 4, budget: 8}
  probability-4-10: {attack_set: probability, intensity: 4, budget: 10}
  probability-5-1: {attack_set: probability, intensity: 5, budget: 1}
  probability-5-2: {attack_set: probability, intensity: 5, budget: 2}
  probability-5-4: {attack_set: probability, intensity: 5, budget: 4}
  probability-5-6: {attack_set: probability, intensity: 5, budget: 6}
  probability-5-8: {attack_set: probability, intensity: 5, budget: 8}
  probability-5-10: {attack_set: probability, intensity: 5, budget: 10}
  n-k-1-1: {attack_set: n-k, intensity: 1, budget: 1}
  n-k-1-2: {attack_set: n-k, intensity: 1, budget: 2}
  n-k-1-4: {attack_set: n-k, intensity: 1, budget: 4}
  n-k-1-6: {attack_set: n-k, intensity: 1, budget: 6}
  n-k-1-8: {attack_set: n-k, intensity: 1, budget: 8}
  n-k-1-10: {attack_set: n-k, intensity: 1, budget: 10}
  n-k-2-1: {attack_set: n-k, intensity: 2, budget: 1}
  n-k-2-2: {attack_set: n-k, intensity: 2, budget: 2}
  n-k-2-4: {attack_set: n-k, intensity: 2, budget: 4}
  n-k-2-6: {attack_set: n-k, intensity: 2, budget: 6}
  n-k-2-8: {attack_set: n-k, intensity: 2, budget: 8}
  n-k-2-10: {attack_set: n-k, intensity: 2, budget: 10}
  n-k-3-1: {attack_set: n-k, intensity: 3, budget: 1}
  n-k-3-2: {attack_set: n-k, intensity: 3, budget: 2}
  n-k-3-4: {attack_set: n-k, intensity: 3, budget: 4}
  n-k-3-6: {attack_set: n-k, intensity: 3, budget: 6}
  n-k-3-8: {attack_set: n-k, intensity: 3, budget: 8}
  n-k-3-10: {attack_set: n-k, intensity: 3, budget: 10}
  n-k-4-1: {attack_set: n-k, intensity: 4, budget: 1}
  n-k-4-2: {attack_set: n-k, intensity: 4, budget: 2}
  n-k-4-4: {attack_set: n-k, intensity: 4, budget: 4}
  n-k-4-6: {attack_set: n-k, intensity: 4, budget: 6}
  n-k-4-8: {attack_set: n-k, intensity: 4, budget: 8}
  n-k-4-10: {attack_set: n-k, intensity: 4, budget: 10}
  n-k-5-1: {attack_set: n-k, intensity: 5, budget: 1}
  n-k-5-2: {attack_set: n-k, intensity: 5, budget: 2}
  n-k-5-4: {attack_set: n-k, intensity: 5, budget: 4}
  n-k-5-6: {attack_set: n-k, intensity: 5, budget: 6}
  n-k-5-8: {attack_set: n-k, intensity: 5, budget: 8}
  n-k-5-10: {attack_set: n-k, intensity: 5, budget: 10}
