# Wu et al. (2023), Tables 5 and 6: their schemes 2-6, which leave out stores.
#   iesenv harden --config configs/harden-storage.yaml
format: iesenv-config
version: 1
command: harden
options: {case: ries-33-20-32, generation: false, stores_downstream: true, budget: 3, gap: 0.01, out: results/harden-storage}
runs:
  all-1: {intensity: 1}
  all-2: {intensity: 2}
  all-3: {intensity: 3}
  all-4: {intensity: 4}
  all-5: {intensity: 5}
  no-battery-1: {intensity: 1, without: battery}
  no-battery-2: {intensity: 2, without: battery}
  no-battery-3: {intensity: 3, without: battery}
  no-battery-4: {intensity: 4, without: battery}
  no-battery-5: {intensity: 5, without: battery}
  no-gas-store-1: {intensity: 1, without: gas-store}
  no-gas-store-2: {intensity: 2, without: gas-store}
  no-gas-store-3: {intensity: 3, without: gas-store}
  no-gas-store-4: {intensity: 4, without: gas-store}
  no-gas-store-5: {intensity: 5, without: gas-store}
  no-heat-store-1: {intensity: 1, without: heat-store}
  no-heat-store-2: {intensity: 2, without: heat-store}
  no-heat-store-3: {intensity: 3, without: heat-store}
  no-heat-store-4: {intensity: 4, without: heat-store}
  no-heat-store-5: {intensity: 5, without: heat-store}
  none-1: {intensity: 1, without: "battery,gas-store,heat-store"}
  none-2: {intensity: 2, without: "battery,gas-store,heat-store"}
  none-3: {intensity: 3, without: "battery,gas-store,heat-store"}
  none-4: {intensity: 4, without: "battery,gas-store,heat-store"}
  none-5: {intensity: 5, without: "battery,gas-store,heat-store"}
