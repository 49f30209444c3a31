format: iesenv-case
version: 1
name: hubs-undivided
description: hubs-33-20-v1 with gas worth as much as electricity for the same service, as Bao et al.'s text says
include:
- case: hubs-33-20-v1
  change:
    g*-res-heating: {value_per_mwh: 4000}
    g*-res-cooking: {value_per_mwh: 5000}
    g*-com-heating: {value_per_mwh: 8000}
    g*-com-equipment: {value_per_mwh: 10000}
    g*-ind-processing: {value_per_mwh: 5000}
    g*-ind-heating: {value_per_mwh: 4000}
