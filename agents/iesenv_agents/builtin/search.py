"""`learned`, improved by playing its choices and their neighbours out in imagined futures."""

from typing import Any

import gymnasium as gym

from iesenv.analysis.episodes import Policy
from iesenv_agents.builtin import learned
from iesenv_agents.graph.agent import GraphAgent
from iesenv_agents.graph.search import Search


def agent(env: gym.Env[Any, Any]) -> Policy:
    """Restore13's `learned` has no guided choices to search, and plays as it is."""
    policy = learned.agent(env)
    return Search(env, policy.model) if isinstance(policy, GraphAgent) else policy


agent.load = learned.agent.load  # type: ignore[attr-defined]
