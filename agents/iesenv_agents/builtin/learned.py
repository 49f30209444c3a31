"""The shipped graph network, trained by DAgger. It calls no solver. Needs the agents extra."""

from typing import Any

import gymnasium as gym

from iesenv.analysis.episodes import Policy
from iesenv_agents.saved import shipped, start_weights


def agent(env: gym.Env[Any, Any]) -> Policy:
    return start_weights(shipped("learned", env), env)


agent.load = agent  # type: ignore[attr-defined]
