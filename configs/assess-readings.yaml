# Bao et al. (2020) at 41 m/s, under other readings of what the paper leaves open. Run it in the checkout.
format: iesenv-config
version: 1
command: assess
options: {env: hubs-33-20-v1, wind: 41, samples: 1000, out: results/assess-readings}
runs:
  undivided: {env: configs/cases/hubs-undivided.yaml}
  undivided-chp: {env: configs/cases/hubs-undivided.yaml, without: "boiler,heat_pump"}
  ample-pipes: {env: configs/cases/hubs-ample-pipes.yaml}
  firm-buses: {env: configs/cases/hubs-firm-buses.yaml}
  no-generators: {without: "chp,heat_pump,drives,generator"}
