"""Stable-Baselines3's view of iesenv: the environments, a policy for them, and a callback."""

import inspect
from importlib import import_module
from typing import TYPE_CHECKING, Any

import gymnasium as gym
from gymnasium.vector import AutoresetMode

from iesenv import arguments
from iesenv.env.registry import ENVIRONMENTS, full_id
from iesenv.errors import InputError, require, suggest

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv

    from iesenv_agents.sb3.peers import CompareWithPeers
    from iesenv_agents.sb3.policy import GraphPolicy

__all__ = ["CompareWithPeers", "GraphPolicy", "make_vec_env"]
_HOMES = {"GraphPolicy": "policy", "CompareWithPeers": "peers"}
#: More members than this would not fit in memory.
MAX_MEMBERS = 1_000_000
#: The arguments of `gym.make_vec` that `make_vec_env` gives itself.
_SET_HERE = ("id", "num_envs", "autoreset_mode")


def __getattr__(name: str) -> Any:
    """The classes need SB3, so they are imported only when they are asked for."""
    if name not in _HOMES:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    require("sb3_contrib", "agents")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def make_vec_env(
    id: str, n_envs: int = 1, seed: int | None = None, *, peers: int = 1, **kwargs: Any
) -> "VecEnv":
    """The vector engine as an SB3 `VecEnv`, with episode statistics and action masks.

    Args:
        id: An environment, such as "iesenv/Windstorm33-v0" or "Windstorm33".
        n_envs: How many members it has.
        seed: Member i starts with scenario `seed` + i. Without a seed, the train split starts at
            random and the others at scenario 0.
        peers: So many neighbouring members play the same scenarios, for `CompareWithPeers`. The
            i-th such group starts with scenario `seed` + i. Only for the train split.
        **kwargs: Those of `gym.make_vec`, such as `split`, `actions`, `observations` and `workers`.

    Returns:
        A `VecEnv`. On the validation and test splits member i goes on with `seed` + i + `n_envs`
        and so on, so that each scenario comes once. On the train split it draws at random.

    Example:
        >>> from stable_baselines3 import PPO
        >>> model = PPO("MlpPolicy", make_vec_env("iesenv/Windstorm33-v0", 4, seed=0))
    """
    arguments.instance("id", id, str, "an environment's name, such as 'Windstorm33'")
    n_envs = arguments.count("n_envs", n_envs, high=MAX_MEMBERS)
    peers = arguments.count("peers", peers)
    if seed is not None:
        seed = arguments.count("seed", seed, low=0)
    env_id = id if id in gym.registry else full_id(id)
    if env_id in ENVIRONMENTS:
        _check_keywords(kwargs)
    if n_envs % peers:
        raise InputError(
            f"peers: is {peers}. Give a number that divides n_envs, which is {n_envs}."
        )
    if peers > 1 and kwargs.get("split", "train") != "train":
        raise InputError("peers: would repeat held-out scenarios. Leave it out on this split.")
    vec_env = require("stable_baselines3.common.vec_env", "agents")
    from iesenv_agents.sb3.vector import EngineVecEnv

    members = gym.make_vec(env_id, n_envs, autoreset_mode=AutoresetMode.SAME_STEP, **kwargs)
    envs = EngineVecEnv(members, peers)
    if seed is not None:
        envs.seed(seed)
        envs.action_space.seed(seed)
    elif kwargs.get("split", "train") == "train":
        envs.seed()  # from NumPy's global generator, as SB3's own make_vec_env does
    return vec_env.VecMonitor(envs)


def _check_keywords(given: dict[str, Any]) -> None:
    """Refuse a keyword that nothing takes. The environments check the values."""
    from iesenv.env.core import DisasterEnv
    from iesenv.env.vector import GroupedVectorEnv

    takers: list[Any] = [DisasterEnv, GroupedVectorEnv, gym.make_vec]
    known = [
        name
        for taker in takers
        for name, parameter in inspect.signature(taker).parameters.items()
        if parameter.kind is not parameter.VAR_KEYWORD and name not in _SET_HERE
    ]
    for name in given:
        if name not in known:
            fix = suggest(name, [*known, "n_envs", "seed", "peers"])
            raise InputError(f"{name}: is no argument of make_vec_env. {fix}")
