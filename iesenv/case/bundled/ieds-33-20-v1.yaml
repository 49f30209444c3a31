format: iesenv-case
version: 1
name: ieds-33-20-v1
description: ieds-33-20 with its CHP units where the paper implies, and reductions agreed ahead
notes:
- "Inferred from Table 2 of Xu, Chen, Tian and Gong (2022): CHP units at buses 12, 23 and 28. The loss
  of the line into each of these costs about 55,000, and that of the line out of it 162,000 or more."
- "Assumed: a reduction is agreed 3 hours ahead, and other shedding costs three times its subsidy."
include:
- case: ieds-33-20
  change:
    chp-1: {outputs: {e28: 0.4, heat: 0.52}}
    chp-2: {outputs: {e12: 0.4, heat: 0.52}}
    chp-3: {outputs: {e23: 0.4, heat: 0.52}}
notice: {hours: 3, unannounced_factor: 3}
