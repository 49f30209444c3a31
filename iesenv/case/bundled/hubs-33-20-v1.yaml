format: iesenv-case
version: 1
name: hubs-33-20-v1
description: hubs-33-20 with the gas values as printed, and gas pipes that can bind
notes:
- "From Table 2 of Bao, Ding, Sang, Li, Shao and Yan (2020), against the notes below: the gas loads'
  values are divided by 8.4, as printed there. Assumed: the result is per MWh."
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
    g*-res-heating: {value_per_mwh: 476.19}
    g*-res-cooking: {value_per_mwh: 595.24}
    g*-com-heating: {value_per_mwh: 952.38}
    g*-com-equipment: {value_per_mwh: 1190.48}
    g*-ind-processing: {value_per_mwh: 595.24}
    g*-ind-heating: {value_per_mwh: 476.19}
