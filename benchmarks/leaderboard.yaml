# The entries of docs/leaderboard.md. After a change, run `iesenv leaderboard` in the checkout.
format: iesenv-leaderboard
version: 1
pictures: [Windstorm33, Earthquake33]
environments:
  Windstorm33: &all
  - {name: passive}
  - {name: random}
  - name: ppo without estimates
    agents: [benchmarks/policies/ppo-raw-0.npz]
  - {name: priority}
  - {name: rationing}
  - name: clone
    agents: [benchmarks/policies/clone-0.npz, benchmarks/policies/clone-1.npz, benchmarks/policies/clone-2.npz]
  - name: ppo, all seeds
    agents: [ppo, benchmarks/policies/ppo-1.npz, benchmarks/policies/ppo-2.npz]
  - {name: ppo, training: the best seed on validation}
  - name: learned, all seeds
    agents: [benchmarks/policies/learned-0.npz, learned, benchmarks/policies/learned-2.npz]
  - {name: learned, training: the best seed on validation}
  - name: search, all seeds
    agents: [search+benchmarks/policies/learned-0.npz, search, search+benchmarks/policies/learned-2.npz]
  - {name: search, training: on the shipped learned}
  - {name: rolling}
  - {name: hindsight}
  Earthquake33: *all
  Winter33:
  - {name: passive}
  - {name: random}
  - {name: priority}
  - {name: rationing}
  - name: ppo, all seeds
    agents: [ppo, benchmarks/policies/ppo-Winter33-1.npz, benchmarks/policies/ppo-Winter33-2.npz]
  - {name: ppo, training: "the best seed on validation, with the ppo that it starts from"}
  - name: learned, all seeds
    agents: [benchmarks/policies/learned-Winter33-0.npz, benchmarks/policies/learned-Winter33-1.npz, learned]
  - {name: learned, training: "the best seed on validation, after its trials"}
  - {name: search, training: on the shipped learned}
  - {name: rolling}
  - {name: hindsight}
  Windstorm118: &unseen
  - {name: passive}
  - {name: priority}
  - {name: rationing}
  - {name: ppo, training: not on this system}
  - {name: learned, training: not on this system}
  - {name: hindsight}
  Hubs33-v1:
  - {name: passive}
  - {name: random-order}
  - {name: rationing}
  - {name: priority}
  - name: learned, all seeds
    agents: [benchmarks/policies/learned-Hubs33-v1-0.npz, benchmarks/policies/learned-Hubs33-v1-1.npz, learned]
  - {name: learned, training: the best seed on validation}
  - {name: hindsight}
  Demand33-v1:
  - {name: passive}
  - {name: scheduled}
  - {name: priority}
  - {name: rationing}
  - name: learned, all seeds
    agents: [benchmarks/policies/learned-Demand33-v1-0.npz, learned, benchmarks/policies/learned-Demand33-v1-2.npz]
  - {name: learned, training: the best seed on validation}
  - {name: hindsight}
  District-v1:
  - {name: passive}
  - {name: priority}
  - {name: rationing}
  - name: learned, all seeds
    agents: [benchmarks/policies/learned-District-v1-0.npz, benchmarks/policies/learned-District-v1-1.npz, learned]
  - {name: learned, training: the best seed on validation}
  - {name: reference}
  Restore13-v1:
  - {name: passive}
  - {name: rationing}
  - {name: priority}
  - {name: robust}
  - {name: sequence}
  - name: learned, all seeds
    agents: [learned, benchmarks/policies/learned-Restore13-v1-1.npz, benchmarks/policies/learned-Restore13-v1-2.npz]
  - {name: learned, training: the best seed on validation}
  - {name: reference}
  Hubs33-v0: *unseen
  Demand33-v0: *unseen
  District-v0:
  - {name: passive}
  - {name: rationing}
  - {name: priority}
  - {name: reference}
  Restore13-v0:
  - {name: passive}
  - {name: rationing}
  - {name: priority}
  - {name: robust}
  - {name: sequence}
  - name: learned, all seeds
    agents: [learned, benchmarks/policies/learned-Restore13-1.npz, benchmarks/policies/learned-Restore13-2.npz]
  - {name: learned, training: the best seed on validation}
  - {name: reference}
  Harden33:
  - {name: passive}
  - {name: random}
  - {name: rationing}
  - {name: priority}
  - {name: greedy}
  - name: learned, all seeds
    agents: [benchmarks/policies/learned-Harden33-0.npz, benchmarks/policies/learned-Harden33-1.npz, learned]
  - {name: learned, training: "the best seed on validation, after 2.6 min of demonstrations"}
  - {name: reference}
