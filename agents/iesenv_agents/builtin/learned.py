"""The shipped graph network, trained by DAgger. It calls no solver."""

from typing import Any

import gymnasium as gym

from iesenv.analysis.episodes import Policy
from iesenv_agents.learning.policy import from_file
from iesenv_agents.learning.weights import load_weights
from iesenv_agents.saved import WEIGHTS, shipped


def agent(env: gym.Env[Any, Any]) -> Policy:
    return from_file(shipped("learned", env), env)


agent.load = agent  # type: ignore[attr-defined]
agent.engine = load_weights(WEIGHTS / "learned.npz")[1].engine  # type: ignore[attr-defined]
