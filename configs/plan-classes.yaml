# Huang et al. (2022), Table VIII: limits by severity class, or only the loosest for each load.
#   iesenv plan --config configs/plan-classes.yaml
format: iesenv-config
version: 1
command: plan
options: {case: district-hub-v1, neglect: grid-feeder, scenarios: 500, curve: none, out: results/plan-classes}
runs:
  classes: {classes: true}
  no-classes: {classes: false}
