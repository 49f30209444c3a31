# The entries of docs/leaderboard.md. After a change, run `iesenv leaderboard` in the checkout.
format: iesenv-leaderboard
version: 1
environments:
  Windstorm33: &all
  - {name: passive}
  - {name: random}
  - {name: priority}
  - name: PPO from scratch
    agents: [benchmarks/policies/ppo-0.npz, benchmarks/policies/ppo-1.npz, benchmarks/policies/ppo-2.npz]
  - name: clone
    agents: [benchmarks/policies/clone-0.npz, benchmarks/policies/clone-1.npz, benchmarks/policies/clone-2.npz]
  - name: PPO from the clone
    agents: [benchmarks/policies/ppo-from-clone-0.npz, benchmarks/policies/ppo-from-clone-1.npz, benchmarks/policies/ppo-from-clone-2.npz]
  - name: learned, all seeds
    agents: [benchmarks/policies/learned-0.npz, learned, benchmarks/policies/learned-2.npz]
  - {name: learned, training: the best seed on validation}
  - {name: rolling, episodes: 25}
  - {name: hindsight}
  Earthquake33: *all
  Windstorm118:
  - {name: passive}
  - {name: priority}
  - {name: learned, training: on the 33-20-32 system only}
  - name: learned, first 20
    agents: [agents/iesenv_agents/weights/learned.npz]
    episodes: 20
    training: on the 33-20-32 system only
  - {name: hindsight}
  Hubs33: &rules
  - {name: passive}
  - {name: priority}
  - {name: hindsight}
  Demand33: *rules
  District:
  - {name: passive}
  - {name: reference}
  Restore13:
  - {name: passive}
  - name: learned, all seeds
    agents: [learned, benchmarks/policies/learned-Restore13-1.npz, benchmarks/policies/learned-Restore13-2.npz]
  - {name: learned, training: the best seed on validation}
  - {name: reference}
  Harden33:
  - {name: passive, episodes: 25}
  - {name: random, episodes: 25}
  - {name: greedy, episodes: 25}
  - name: learned, all seeds
    agents: [learned, benchmarks/policies/learned-Harden33-1.npz, benchmarks/policies/learned-Harden33-2.npz]
    episodes: 25
  - {name: learned, episodes: 25, training: the best seed on validation}
  - {name: reference, episodes: 25}
