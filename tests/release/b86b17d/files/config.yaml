format: iesenv-config
version: 1
command: assess
options: {env: village.yaml, wind: 35, samples: 2, task-timeout: null, out: out}
runs:
  one-crew: {crews: 1}
  two-crews: {crews: 2, seed: 5, samples: 3}
