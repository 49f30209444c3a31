# Bao et al. (2020), case 2: the regional winds of Table 6, in m/s.
format: iesenv-config
version: 1
command: assess
options: {env: hubs-33-20-v1, samples: 1000, out: results/assess-regional}
runs:
  A: {wind: "area-1=41,area-2=20,area-3=20"}
  B: {wind: "area-1=20,area-2=41,area-3=20"}
  C: {wind: "area-1=20,area-2=20,area-3=41"}
  D: {wind: "area-1=41,area-2=31,area-3=20"}
