"""A graph network, cloned from the MILP and then trained by reward. It calls no solver."""

from iesenv_agents.saved import shipped_agent

agent = shipped_agent("learned")
