format: iesenv-case
version: 1
name: hubs-ample-pipes
description: hubs-33-20-v1 with the gas pipes of hubs-33-20, which never bind
include:
- case: hubs-33-20
  change:
    g*-res-heating: {value_per_mwh: 476.19}
    g*-res-cooking: {value_per_mwh: 595.24}
    g*-com-heating: {value_per_mwh: 952.38}
    g*-com-equipment: {value_per_mwh: 1190.48}
    g*-ind-processing: {value_per_mwh: 595.24}
    g*-ind-heating: {value_per_mwh: 476.19}
