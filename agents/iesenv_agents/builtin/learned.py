"""The shipped graph network, trained by DAgger. It calls no solver."""

from typing import Any

import gymnasium as gym

from iesenv.analysis.episodes import Policy
from iesenv_agents.learning.policy import from_file
from iesenv_agents.saved import shipped


def agent(env: gym.Env[Any, Any]) -> Policy:
    return from_file(shipped("learned", env), env)


agent.load = agent  # type: ignore[attr-defined]
