"""An agent acts only through its actions. One that resets, steps or edits its `env` is refused."""

from collections.abc import Callable
from typing import Any

import gymnasium as gym

from iesenv.analysis.calling import Policy
from iesenv.compiled import clock_without_compiling
from iesenv.env.core import DisasterEnv, unwrap
from iesenv.errors import InputError

#: The attributes whose replacement changes nothing by itself. The state is compared by its content,
#: and each episode is seeded anew.
_REPLACEABLE = ("state", "np_random", "_np_random", "_np_random_seed")
_FIX = (
    "To try actions, take a copy with env.unwrapped.imagine() or .fork(). For sizes, read "
    "env.observation_space. Change only copies of what you read there."
)


class WatchedPolicy:
    """An agent's policy for one episode, which leaves the environment as it found it.

    Attributes:
        seconds: What the agent has taken to start and to decide, apart from compiling.
    """

    def __init__(
        self, name: str, start: Callable[[gym.Env[Any, Any]], Policy], env: gym.Env[Any, Any]
    ) -> None:
        self._name = name
        self._env = unwrap(env)
        # An agent may keep notes on its environment, under names that are still free.
        self._guarded = {*vars(self._env), *dir(type(self._env))}.difference(_REPLACEABLE)
        self.seconds = 0.0
        self._policy = self._watch(start, env)

    def __call__(self, observation: Any) -> Any:
        return self._watch(self._policy, observation)

    def _watch(self, function: Callable[[Any], Any], argument: Any) -> Any:
        before = _Snapshot(self._env, self._guarded)
        began = clock_without_compiling()
        result = function(argument)
        self.seconds += clock_without_compiling() - began
        change = before.change_in(self._env)
        if change:
            raise InputError(f"agent '{self._name}': {change}, so it cannot be scored. {_FIX}")
        return result


class _Snapshot:
    """What an environment holds for itself. All that it shares with others is read-only."""

    def __init__(self, env: DisasterEnv, guarded: set[str]) -> None:
        env.flat_observation()  # which is kept in the episode, and which an agent may ask for
        self._step = env.state.t
        self._episode = env.state.episode().content()
        self._attributes = dict(vars(env))
        self._guarded = guarded

    def change_in(self, env: DisasterEnv) -> str | None:
        """What has been done to the environment since, in words."""
        replaced = [
            name
            for name, value in vars(env).items()
            if value is not self._attributes.get(name) and name in self._guarded
        ]
        if "tables" in replaced and env.state.t == 0:
            return "it has reset its environment"
        if replaced:
            return f"it has replaced its environment's {replaced[0]}"
        if env.state.t != self._step:
            return f"it has stepped its environment in step {self._step}"
        if env.state.episode().content() != self._episode:
            return f"it has changed its environment's state in step {self._step}"
        return None
