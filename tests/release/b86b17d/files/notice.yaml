# The village, whose loads agree on reductions ahead.
format: iesenv-case
version: 1
name: notice
include: [village.yaml]
notice: {hours: 2, unannounced_factor: 4}
