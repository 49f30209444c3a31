format: iesenv-case
version: 1
name: restore-13-6
description: iegs-13-6 with two closings a step, and a cost for each load that is dropped again
notes:
- "Inferred from Table 9 of Chen, Lou and Guo (2019): no step of their three cases closes more than
  two branches, and none drops a load. Assumed: a drop costs two hours of the load's value."
include: iegs-13-6
closings_per_step: 2
drop_hours: 2
