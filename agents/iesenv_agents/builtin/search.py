"""`learned`, improved by playing its choices and their neighbours out in imagined futures."""

from typing import Any

import gymnasium as gym

from iesenv.analysis.episodes import Policy
from iesenv_agents.builtin import learned
from iesenv_agents.saved import searching


def agent(env: gym.Env[Any, Any]) -> Policy:
    return searching(learned.agent, env)


agent.load = learned.agent.load  # type: ignore[attr-defined]
