# Bao et al. (2020), case 1: grid-wide wind, on coupled and on isolated systems.
# Isolated, the boilers give all the heat and the gas sources need no power.
format: iesenv-config
version: 1
command: assess
options: {env: hubs-33-20-v1, samples: 1000, out: results/assess-grid-wide}
runs:
  coupled-31: {wind: 31}
  coupled-36: {wind: 36}
  coupled-41: {wind: 41}
  isolated-31: {wind: 31, without: "chp,heat_pump,drives"}
  isolated-36: {wind: 36, without: "chp,heat_pump,drives"}
  isolated-41: {wind: 41, without: "chp,heat_pump,drives"}
