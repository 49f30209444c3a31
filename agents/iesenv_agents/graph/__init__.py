"""The network for the graph observation: as an agent, as an SB3 policy, and in training."""
