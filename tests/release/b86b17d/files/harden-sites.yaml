# Wu et al. (2023) put their gas store at a node that does not exist. The plans at other sites than g12.
format: iesenv-config
version: 1
command: harden
options: {case: ries-33-20-32, generation: false, stores_downstream: true, intensity: 3, gap: 0.01, out: results/harden-sites}
runs:
  g2-3: {move: gas-store=g2, budget: 3}
  g2-5: {move: gas-store=g2, budget: 5}
  g4-3: {move: gas-store=g4, budget: 3}
  g4-5: {move: gas-store=g4, budget: 5}
  g8-3: {move: gas-store=g8, budget: 3}
  g8-5: {move: gas-store=g8, budget: 5}
  g14-3: {move: gas-store=g14, budget: 3}
  g14-5: {move: gas-store=g14, budget: 5}
  g18-3: {move: gas-store=g18, budget: 3}
  g18-5: {move: gas-store=g18, budget: 5}
