# Bao et al. (2020), case 3: hubs with a CHP unit alone. assess-grid-wide.yaml has the full ones.
format: iesenv-config
version: 1
command: assess
options: {env: hubs-33-20-v1, samples: 1000, out: results/assess-hubs}
runs:
  chp-31: {wind: 31, without: "boiler,heat_pump"}
  chp-36: {wind: 36, without: "boiler,heat_pump"}
  chp-41: {wind: 41, without: "boiler,heat_pump"}
