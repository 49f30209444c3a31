format: iesenv-threat
version: 1
intensity: 2
probability: 0.1
threshold: 0.02
probabilities: {gas: 0.05, e1-e2: 0.5, e2-e3: 0}
