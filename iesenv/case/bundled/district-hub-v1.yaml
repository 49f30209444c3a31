format: iesenv-case
version: 1
name: district-hub-v1
description: district-hub with its pipes sized with their plants and tanks, and a grid feeder that can fail
notes:
- "From Huang, Zhang, Li, Zhang, Strbac and Kang (2022), section IV, against the notes below: feeders
  and pipes take their capacities from the plants and tanks, and the grid feeder fails like the others."
- "Inferred: each tank has a pipe of 10 km in and one out. That makes their count of 21 branches, and
  they name no tank among the parts that stand at a bus."
include:
- case: district-hub
  change:
    grid-feeder: {fragility: hub_branch}
    chp-feeder: {candidate: {cost_per_unit: 400000, lifetime_years: 30, sized_with: chp}}
    chp-pipe: {candidate: {cost_per_unit: 4800000, lifetime_years: 30, sized_with: chp}}
    boiler-pipe: {candidate: {cost_per_unit: 4800000, lifetime_years: 30, sized_with: boiler}}
    heat-pump-pipe: {candidate: {cost_per_unit: 4800000, lifetime_years: 30, sized_with: heat-pump}}
    electric-chiller-pipe: {candidate: {cost_per_unit: 4800000, lifetime_years: 30, sized_with: electric-chiller}}
    absorption-chiller-pipe: {candidate: {cost_per_unit: 4800000, lifetime_years: 30, sized_with: absorption-chiller}}
    heat-tank: {node: heat-tank-site}
    cold-tank: {node: cold-tank-site}
nodes:
- {id: heat-tank-site, carrier: heat, position: [11, 15]}
- {id: cold-tank-site, carrier: cooling, position: [24, -2]}
branches:
- {id: heat-tank-inlet, kind: feeder, from_node: heat-bus, to_node: heat-tank-site, capacity_mw: 6000, efficiency: 0.9, length_km: 10, fragility: hub_branch, candidate: {cost_per_unit: 4800000, lifetime_years: 30, sized_with: heat-tank}}
- {id: heat-tank-pipe, kind: feeder, from_node: heat-tank-site, to_node: heat-bus, capacity_mw: 6000, efficiency: 0.9, length_km: 10, fragility: hub_branch, candidate: {cost_per_unit: 4800000, lifetime_years: 30, sized_with: heat-tank}}
- {id: cold-tank-inlet, kind: feeder, from_node: cooling-bus, to_node: cold-tank-site, capacity_mw: 6000, efficiency: 0.9, length_km: 10, fragility: hub_branch, candidate: {cost_per_unit: 4800000, lifetime_years: 30, sized_with: cold-tank}}
- {id: cold-tank-pipe, kind: feeder, from_node: cold-tank-site, to_node: cooling-bus, capacity_mw: 6000, efficiency: 0.9, length_km: 10, fragility: hub_branch, candidate: {cost_per_unit: 4800000, lifetime_years: 30, sized_with: cold-tank}}
storages:
- {id: heat-tank-pipe-content, kind: pipe, branch: heat-tank-pipe, node: heat-bus, capacity_mwh: 36000, power_mw: 5400, initial_mwh: 36000, discharge_efficiency: 0.9}
- {id: cold-tank-pipe-content, kind: pipe, branch: cold-tank-pipe, node: cooling-bus, capacity_mwh: 36000, power_mw: 5400, initial_mwh: 36000, discharge_efficiency: 0.9}
