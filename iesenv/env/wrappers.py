"""Sharing the scenarios of a split among the members of a vector environment."""

from typing import Any

import gymnasium as gym
import numpy as np

from iesenv import arguments
from iesenv.env.core import unwrap
from iesenv.errors import InputError


class ShareScenarios(
    gym.Wrapper[np.ndarray, Any, np.ndarray, Any], gym.utils.RecordConstructorArgs
):
    """One of `num_envs` environments that play each validation or test scenario once between them.

    After `reset(seed=s)`, resets without a seed start scenarios s + `num_envs`, s + 2 `num_envs`,
    and so on. A vector environment gives member i the seed s + i, so no two members meet. On the
    train split, which draws at random, the wrapper changes nothing.

    Args:
        env: An iesenv environment, inside any wrappers.
        num_envs: How many members the vector environment has.
        index: This member's place, from 0, and so its first scenario if no seed is given. Without
            an index, the first reset must have a seed.

    Example:
        >>> env = ShareScenarios(gym.make("iesenv/Windstorm33-v0", split="test"), 4, index=1)
        >>> _ = env.reset(), env.reset()
        >>> env.unwrapped.scenario.name
        'test-5'
    """

    def __init__(self, env: gym.Env[Any, Any], num_envs: int, index: int | None = None) -> None:
        gym.utils.RecordConstructorArgs.__init__(self, num_envs=num_envs, index=index)
        gym.Wrapper.__init__(self, env)
        self._stride = arguments.count("num_envs", num_envs)
        if index is not None:
            index = arguments.count("index", index, 0, self._stride - 1)
        #: The number that the next reset without a seed starts.
        self.next_scenario = index
        #: Numbers to pass over, because a seed has given them to some member.
        self.seeded_scenarios: frozenset[int] = frozenset()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Start scenario `seed`, or else this member's next one."""
        if not plays_in_order(self.env, options):
            return self.env.reset(seed=seed, options=options)
        number = self._next_number() if seed is None else seed
        started = self.env.reset(seed=number, options=options)
        self.next_scenario = number + self._stride
        return started

    def _next_number(self) -> int:
        number = self.next_scenario
        if number is None:
            raise InputError(
                "seed: without one, every member would start scenario 0. Call reset(seed=0), or "
                "give each ShareScenarios its index."
            )
        while number in self.seeded_scenarios:
            number += self._stride
        return number


def plays_in_order(env: gym.Env[Any, Any], options: dict[str, Any] | None = None) -> bool:
    """Whether a reset with these options takes a numbered scenario of a held-out split."""
    return unwrap(env).split.name != "train" and (options or {}).get("scenario") is None
