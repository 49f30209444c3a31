"""Agents: rules, demonstrations, training, and the shipped policies."""

from iesenv_agents.catalog import load_agent

__all__ = ["load_agent"]
