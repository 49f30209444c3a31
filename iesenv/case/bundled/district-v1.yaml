format: iesenv-case
version: 1
name: district-v1
description: The system planned from district-hub-v1 for the relaxed limits, with three classes of load and free fuel
notes:
- "Assumed, against the notes below: 30, 40 and 30 % of each load are worth 2.4, 0.6 and 0.15 times its value, which about keeps
  the mean. Purchases cost nothing, since Huang et al. (2022) judge a disaster by the load that is lost alone."
include:
- case: district-hub-v1-planned
  without: ["*-load"]
  change:
    grid: {price_per_mwh: 0}
    gas-supply: {price_per_mwh: 0}
loads:
- {id: electric-vital, node: power-bus, peak_mw: 50.4, profile: electricity, value_per_mwh: 120000}
- {id: electric-common, node: power-bus, peak_mw: 67.2, profile: electricity, value_per_mwh: 30000}
- {id: electric-flexible, node: power-bus, peak_mw: 50.4, profile: electricity, value_per_mwh: 7500}
- {id: heat-vital, node: heated-buildings, peak_mw: 49.8, profile: heat, value_per_mwh: 24000, inertia_factor: 1.1}
- {id: heat-common, node: heated-buildings, peak_mw: 66.4, profile: heat, value_per_mwh: 6000, inertia_factor: 1.1}
- {id: heat-flexible, node: heated-buildings, peak_mw: 49.8, profile: heat, value_per_mwh: 1500, inertia_factor: 1.1}
- {id: cooling-vital, node: cooled-buildings, peak_mw: 75.3, profile: cooling, value_per_mwh: 19200, inertia_factor: 1.1}
- {id: cooling-common, node: cooled-buildings, peak_mw: 100.4, profile: cooling, value_per_mwh: 4800, inertia_factor: 1.1}
- {id: cooling-flexible, node: cooled-buildings, peak_mw: 75.3, profile: cooling, value_per_mwh: 1200, inertia_factor: 1.1}
