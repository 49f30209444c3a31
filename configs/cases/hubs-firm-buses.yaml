format: iesenv-case
version: 1
name: hubs-firm-buses
description: hubs-33-20-v1 in which no bus is a substation that can fail
include:
- case: hubs-33-20-v1
  change:
    e[0-9]: {fragility: none}
    e[0-9][0-9]: {fragility: none}
