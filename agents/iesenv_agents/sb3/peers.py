"""Judging each member against those that play the same scenario. Importing this needs SB3."""

from typing import Any

from stable_baselines3.common.callbacks import BaseCallback

from iesenv import arguments
from iesenv.errors import InputError


class CompareWithPeers(BaseCallback):
    """Takes from each advantage the mean advantage of the member's peers in the same hour.

    Most of an episode's cost is the disaster's doing, and peers meet the same disaster. What is
    left is what the member's own choices did. No reward changes, and the gradient stays unbiased.
    It works with PPO, MaskablePPO and A2C, on an environment from `make_vec_env(..., peers=N)`.

    Args:
        verbose: As in SB3.

    Example:
        >>> from stable_baselines3 import PPO
        >>> from iesenv_agents.sb3 import make_vec_env
        >>> envs = make_vec_env("Windstorm33", 4, peers=4)
        >>> model = PPO("MlpPolicy", envs, n_steps=16).learn(64, CompareWithPeers())
    """

    def __init__(self, verbose: int = 0) -> None:
        super().__init__(0 if verbose is None else arguments.count("verbose", verbose, low=0))

    def _init_callback(self) -> None:
        self._peers = getattr(self.training_env.unwrapped, "peers", 1)
        if self._peers < 2 or not hasattr(self.model, "rollout_buffer"):
            raise InputError(
                "CompareWithPeers: needs an algorithm such as PPO, on an environment from "
                "iesenv_agents.sb3.make_vec_env(..., peers=4)."
            )

    def _on_step(self) -> bool:
        return True

    def _on_rollout_end(self) -> None:
        model: Any = self.model
        advantages = model.rollout_buffer.advantages
        groups = advantages.reshape(len(advantages), -1, self._peers)
        mean_of_others = (groups.sum(axis=2, keepdims=True) - groups) / (self._peers - 1)
        groups -= mean_of_others  # a view, so this changes the buffer
