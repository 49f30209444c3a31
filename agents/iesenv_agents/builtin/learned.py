"""A network on hand-made estimates, trained with a teacher. It calls no solver."""

from iesenv_agents.saved import shipped_agent

agent = shipped_agent("learned")
