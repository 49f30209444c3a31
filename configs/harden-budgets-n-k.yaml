# Wu et al. (2023), Table 3: budgets 1-10 against any six faults.
#   iesenv harden --config configs/harden-budgets-n-k.yaml
format: iesenv-config
version: 1
command: harden
options: {case: ries-33-20-32, generation: false, stores_downstream: true, intensity: 3, attack_set: n-k, gap: 0.01, out: results/harden-budgets-n-k}
runs:
  budget-1: {budget: 1}
  budget-2: {budget: 2}
  budget-3: {budget: 3}
  budget-4: {budget: 4}
  budget-5: {budget: 5}
  budget-6: {budget: 6}
  budget-7: {budget: 7}
  budget-8: {budget: 8}
  budget-9: {budget: 9}
  budget-10: {budget: 10}
