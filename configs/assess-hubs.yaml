# Bao et al. (2020), case 3: full energy hubs against hubs with a CHP unit alone.
format: iesenv-config
version: 1
command: assess
options: {env: Hubs33, samples: 1000, out: results/assess-hubs}
runs:
  full-31: {wind: 31}
  full-36: {wind: 36}
  full-41: {wind: 41}
  chp-31: {wind: 31, without: "boiler,heat_pump"}
  chp-36: {wind: 36, without: "boiler,heat_pump"}
  chp-41: {wind: 41, without: "boiler,heat_pump"}
