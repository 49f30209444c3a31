"""A graph network that PPO has trained to adjust a hand-written planner. It calls no solver."""

from iesenv_agents.saved import shipped_agent

agent = shipped_agent("ppo")
