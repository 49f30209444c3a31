format: iesenv-leaderboard
version: 1
environments:
  Windstorm33:
  - {name: priority, episodes: 2}
  - {name: idle, agents: [passive], episodes: 2, training: none}
