"""Our vector environment behind Stable-Baselines3's interface. Importing this needs SB3."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn


class EngineVecEnv(VecEnv):
    """`envs` must reset its members in the step in which they end, as SB3 expects."""

    def __init__(self, envs: Any, peers: int = 1) -> None:
        self.envs = envs
        self.peers = peers
        super().__init__(envs.num_envs, envs.single_observation_space, envs.single_action_space)

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        # A seed also fixes the scenarios that follow, so peers stay together.
        seeds = super().seed(seed)
        self._seeds = [seeds[i // self.peers] for i in range(self.num_envs)]
        return self._seeds

    def reset(self) -> Any:
        # Members with options of their own are reset one by one, once all have started.
        observations, info = self.envs.reset(seed=self._seeds)
        self.reset_infos = _by_member(info)
        for i, options in enumerate(self._options):
            if options:
                alone = {"reset_mask": np.arange(self.num_envs) == i}
                observations, info = self.envs.reset(seed=self._seeds, options=options | alone)
                self.reset_infos[i] = _by_member(info)[i]
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, terminated, truncated, info = self.envs.step(self._actions)
        infos = _by_member(info)
        ended = terminated | truncated
        if ended.any():
            last = _by_member(info["final_info"])
            for i in np.flatnonzero(ended).tolist():
                self.reset_infos[i] = infos[i]
                infos[i] = last[i] | {"terminal_observation": info["final_obs"][i]}
        for own, cut in zip(infos, (truncated & ~terminated).tolist(), strict=True):
            own["TimeLimit.truncated"] = cut
        return observations, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self.envs.close()

    def get_images(self) -> Sequence[np.ndarray | None]:
        return self.envs.render()

    def has_attr(self, attr_name: str) -> bool:
        return all(self.envs.call("has_wrapper_attr", attr_name))

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return self.env_method("get_wrapper_attr", attr_name, indices=indices)

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        self.env_method("set_wrapper_attr", attr_name, value, indices=indices)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        if indices is None:
            return list(self.envs.call(method_name, *args, **kwargs))
        return self.envs.call_some(self._get_indices(indices), method_name, *args, **kwargs)

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper], indices: VecEnvIndices = None
    ) -> list[bool]:  # type: ignore[type-arg]
        return [False for _ in self._get_indices(indices)]


def _by_member(info: dict[str, Any]) -> list[dict[str, Any]]:
    """One info for each member, from Gymnasium's one array for each key."""
    keys = [key for key in info if not key.startswith(("_", "final_"))]
    columns = [info[key].tolist() if info[key].ndim == 1 else info[key] for key in keys]
    return [dict(zip(keys, values, strict=True)) for values in zip(*columns, strict=True)]
