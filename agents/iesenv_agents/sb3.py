"""The environments in the form that Stable-Baselines3 trains and evaluates on."""

from typing import TYPE_CHECKING, Any

import gymnasium as gym
from gymnasium.vector import AutoresetMode

from iesenv.env.registry import full_id
from iesenv.env.wrappers import check_count
from iesenv.errors import require

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv

__all__ = ["make_vec_env"]


def make_vec_env(id: str, n_envs: int = 1, seed: int | None = None, **kwargs: Any) -> "VecEnv":
    """The vector engine as an SB3 `VecEnv`, with episode statistics and action masks.

    Args:
        id: An environment, such as "iesenv/Windstorm33-v0" or "Windstorm33".
        n_envs: How many members it has.
        seed: Member i starts with scenario `seed` + i. Without a seed, the train split starts at
            random and the others at scenario 0.
        **kwargs: Those of `gym.make_vec`, such as `split`, `actions` and `workers`.

    Returns:
        A `VecEnv`. On the validation and test splits member i goes on with `seed` + i + `n_envs`
        and so on, so that each scenario comes once. On the train split it draws at random.

    Example:
        >>> from stable_baselines3 import PPO
        >>> model = PPO("MlpPolicy", make_vec_env("iesenv/Windstorm33-v0", 4, seed=0))
    """
    check_count("n_envs", n_envs)
    vec_env = require("stable_baselines3.common.vec_env", "agents")
    from iesenv_agents.sb3_vector import EngineVecEnv

    env_id = id if id in gym.registry else full_id(id)
    members = gym.make_vec(env_id, n_envs, autoreset_mode=AutoresetMode.SAME_STEP, **kwargs)
    envs = EngineVecEnv(members)
    if seed is not None:
        envs.seed(int(seed))
        envs.action_space.seed(int(seed))
    elif kwargs.get("split", "train") == "train":
        envs.seed()  # from NumPy's global generator, as SB3's own make_vec_env does
    return vec_env.VecMonitor(envs)  # type: ignore[no-any-return]
