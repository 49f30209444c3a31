"""A graph network that PPO has trained by reward alone. It calls no solver."""

from iesenv_agents.saved import shipped_agent

agent = shipped_agent("ppo")
