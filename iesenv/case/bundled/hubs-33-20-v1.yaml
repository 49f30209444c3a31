format: iesenv-case
version: 1
name: hubs-33-20-v1
description: hubs-33-20 with gas pipes that are rated for their usual flow, so that they can bind
notes:
- "Assumed, against the notes below: a gas pipe is rated at most 20 % above its design flow, rounded up
  to 0.05 MW. That is its flow when every load and CHP unit is supplied, by all three sources in
  proportion. So one source cannot always stand in for another."
include:
- case: hubs-33-20
  change:
    g3-g4: {capacity_mw: 2.40}
    g6-g7: {capacity_mw: 0.35}
    g7-g4: {capacity_mw: 2.00}
    g4-g14: {capacity_mw: 0.45}
    g11-g12: {capacity_mw: 4.00}
    g12-g13: {capacity_mw: 3.25}
    g13-g14: {capacity_mw: 3.25}
