"""Uniformly random actions."""

import copy
from typing import Any

import gymnasium as gym

from iesenv.analysis.episodes import Policy


def agent(env: gym.Env[Any, Any]) -> Policy:
    """Seeded from the episode's own seed."""
    space = copy.deepcopy(env.action_space)
    space.seed(env.unwrapped.np_random_seed % 2**63)
    return lambda _: space.sample()
