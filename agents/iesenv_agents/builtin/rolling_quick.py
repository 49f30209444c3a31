"""Rolling with a local search over repair orders in place of the MILP."""

from typing import Any

import gymnasium as gym

from iesenv_baselines.rolling import Rolling


def agent(env: gym.Env[Any, Any]) -> Rolling:
    return Rolling(env, time_limit=0)
