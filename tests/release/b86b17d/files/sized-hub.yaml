# The hub, whose line is sized with its supply.
format: iesenv-case
version: 1
name: sized-hub
include:
- case: hub.yaml
  change:
    grid: {candidate: {cost_per_unit: 200, lifetime_years: 30}}
    a-b: {candidate: {cost_per_unit: 100, lifetime_years: 40, sized_with: grid}}
