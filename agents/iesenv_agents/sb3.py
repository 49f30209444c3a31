"""The environments in the form that Stable-Baselines3 trains and evaluates on."""

from functools import partial
from typing import TYPE_CHECKING, Any

import gymnasium as gym

from iesenv.env.registry import full_id
from iesenv.env.wrappers import ShareScenarios, check_count, plays_in_order
from iesenv.errors import require

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv


def make_vec_env(id: str, n_envs: int = 1, seed: int | None = None, **kwargs: Any) -> "VecEnv":
    """Several environments as one SB3 `VecEnv`, with episode statistics and action masks.

    Args:
        id: An environment, such as "iesenv/Windstorm33-v0" or "Windstorm33".
        n_envs: How many members it has.
        seed: Member i starts with scenario `seed` + i. Without a seed, the train split starts at
            random and the others at scenario 0.
        **kwargs: Arguments of each environment, such as `split` and `actions`.

    Returns:
        A `VecEnv`. On the validation and test splits member i goes on with `seed` + i + `n_envs`
        and so on, so that each scenario comes once. On the train split it draws at random.

    Example:
        >>> from stable_baselines3 import PPO
        >>> model = PPO("MlpPolicy", make_vec_env("iesenv/Windstorm33-v0", 4, seed=0))
    """
    check_count("n_envs", n_envs)
    vec_env = require("stable_baselines3.common.vec_env", "agents")
    monitor = require("stable_baselines3.common.monitor", "agents")
    env_id = id if id in gym.registry else full_id(id)

    def make_member(index: int) -> gym.Env[Any, Any]:
        env = ShareScenarios(gym.make(env_id, **kwargs), n_envs, index)
        if seed is not None:
            env.action_space.seed(int(seed) + index)
        return monitor.Monitor(env)

    envs = vec_env.DummyVecEnv([partial(make_member, index) for index in range(n_envs)])
    if seed is not None:
        envs.seed(int(seed))
    elif not plays_in_order(envs.envs[0]):
        envs.seed()  # from NumPy's global generator, as SB3's own make_vec_env does
    return envs
