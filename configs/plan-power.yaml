# Huang et al. (2022), Table X: limits on energy not served, or on the load shed in any hour.
#   iesenv plan --config configs/plan-power.yaml
format: iesenv-config
version: 1
command: plan
options: {case: district-hub-v1, neglect: grid-feeder, scenarios: 500, curve: none, out: results/plan-power}
runs:
  energy: {limits: strict}
  power: {limits: power}
