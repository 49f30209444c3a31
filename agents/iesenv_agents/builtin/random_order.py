"""Bao et al.'s operator: dispatch at least cost, and repair in random order."""

from typing import Any

import gymnasium as gym
import numpy as np

from iesenv.analysis.episodes import Policy
from iesenv.env.actions import Command
from iesenv.env.core import unwrap


def agent(env: gym.Env[Any, Any]) -> Policy:
    """Seeded from the episode's own seed."""
    inner = unwrap(env)
    command = Command.passive(inner.network)
    command.repair = np.random.default_rng(inner.np_random_seed % 2**63).random(len(command.repair))
    return lambda observation: inner.view.encode(command)
