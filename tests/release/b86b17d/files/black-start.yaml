# The village under the rules of a black start.
format: iesenv-case
version: 1
name: black-start
include: [village.yaml]
stepwise_energisation: true
whole_loads: true
closings_per_step: 1
drop_hours: 1.5
exact_pressures: true
