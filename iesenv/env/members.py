"""Environments of one case that take their steps together, in one compiled call."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from itertools import compress, pairwise
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode

from iesenv.compiled import address
from iesenv.engine.bundles import StepBatch
from iesenv.engine.step import step_many
from iesenv.env.core import DisasterEnv, unwrap
from iesenv.env.forms import row_of


class Members:
    """Some members of a vector environment, with the calls and results of `SyncVectorEnv`.

    Python takes over for single members only: to draw a scenario, and where a step needs HiGHS or
    a hazard's answer.
    """

    def __init__(
        self,
        envs: Sequence[gym.Env[Any, Any]],
        mode: AutoresetMode,
        max_episode_steps: int | None,
        threads: int,
    ) -> None:
        self.envs = envs
        self._mode = mode
        self._most_steps = max_episode_steps or np.inf
        self._inner: list[DisasterEnv] = [unwrap(env) for env in envs]
        first = self._inner[0]
        count = len(envs)
        self._batch = StepBatch(
            by_simplex=first.by_simplex,
            # Each step begins with the members that the last one has left in the CPU's cache.
            backwards=False,
            stepping=np.zeros(count, dtype=bool),
            **dict.fromkeys(("tables", "episodes"), np.zeros(count, dtype=np.intp)),
            **dict.fromkeys(("outcomes", "t", "horizon"), np.zeros(count, dtype=np.intp)),
            actions=np.zeros((count, len(first.view.arrays.place))),
            observations=np.zeros((count, len(first.observation_names)), dtype=np.float32),
            reports=np.zeros((count, len(first.system.blank.report))),
        )
        #: Each member's state and tables. The batch has their addresses, so they are kept alive.
        self._noted: list[Any] = [(None, None)] * count
        #: Whether each member's last step ended an episode.
        self._ended = np.zeros(count, dtype=bool)
        #: The first member of each thread, and the one after its last.
        self._shares = list(pairwise(count * k // threads for k in range(threads + 1)))
        #: The other threads, by the id of their process. A forked child does not inherit them.
        self._threads: dict[int, ThreadPoolExecutor] = {}

    def __getstate__(self) -> dict[str, Any]:
        """A copy has its own members at other addresses, which it notes before its first step."""
        return vars(self) | {"_noted": [(None, None)] * len(self.envs), "_threads": {}}

    def _other_threads(self) -> ThreadPoolExecutor:
        process = os.getpid()
        if process not in self._threads:
            self._threads = {process: ThreadPoolExecutor(len(self._shares) - 1)}
        return self._threads[process]

    def itself(self) -> "Members":
        """What a worker process answers with when its vector environment is copied."""
        return self

    def reset(self, seeds: list[int | None], chosen: np.ndarray, options: dict[str, Any]) -> Any:
        """Reset the chosen members. Returns all observations, and the chosen ones' info."""
        for i in np.flatnonzero(chosen).tolist():
            self._reset(i, seed=seeds[i], options=options)
        return self._present(self._batch.observations), self._info(chosen)

    def observe(self) -> Any:
        """All observations. Members that are under way already need no reset."""
        self._catch_up()
        return self._present(self._batch.observations)

    def step(self, actions: Any) -> Any:
        """Step each member, or reset one whose episode has just ended."""
        batch = self._batch
        first = self._inner[0]
        stepping = ~(self._ended & (self._mode == AutoresetMode.NEXT_STEP))
        batch.stepping[:] = stepping
        batch.backwards = not batch.backwards
        self._catch_up()
        batch.actions[:] = first.view.lowered(actions, batch.observations)
        if (stepping & (batch.t >= batch.horizon)).any():
            raise ResetNeeded("A member's episode has ended. Reset it with options['reset_mask'].")
        self._step_in_threads()
        for i in np.flatnonzero(batch.outcomes).tolist():
            self._inner[i].complete(batch.outcomes[i])
            self._note(i)
        for i in np.flatnonzero(~stepping).tolist():
            self._reset(i)

        costs = batch.reports[:, 0]
        cost_scales = [env.cost_scale for env in self._inner]
        rewards = np.where(stepping, -costs / cost_scales, 0.0)
        terminated = batch.t == batch.horizon
        truncated = batch.t >= self._most_steps
        self._ended = terminated | truncated
        final = {}
        if self._mode == AutoresetMode.SAME_STEP and self._ended.any():
            final = self._start_again()
        info = final | self._info(np.ones(len(self.envs), dtype=bool))
        return self._present(batch.observations), rewards, terminated, truncated, info

    def _step_in_threads(self) -> None:
        """Run the compiled step on the batch. This thread takes the first share of the members."""
        first = self._inner[0]
        system = first.system
        # The tables and the blank episode only tell the kernel the types behind the addresses.
        run = partial(
            step_many, system.constants, first.view.arrays, first.tables, system.blank, self._batch
        )
        others = [self._other_threads().submit(run, *share) for share in self._shares[1:]]
        try:
            run(*self._shares[0])
        finally:  # the members' memory must outlive the other threads' work on it
            wait(others)
        for other in others:
            other.result()

    def _present(self, flat: np.ndarray) -> Any:
        """Rows of flat observations, in the members' form."""
        return (self._inner[0].present or np.copy)(flat)

    def _catch_up(self) -> None:
        """Note each member that has been changed from outside."""
        if not hasattr(self._inner[0], "state"):
            raise ResetNeeded("No episodes are running. Call reset() first.")
        for i, (env, (state, tables)) in enumerate(zip(self._inner, self._noted, strict=True)):
            if env.state is not state or env.tables is not tables or state.is_lent:
                self._note(i)

    def _start_again(self) -> dict[str, Any]:
        """Reset the members that have ended, and return their last observations and info."""
        ended = self._ended.copy()
        observations = np.full(len(self.envs), None)
        final = {"final_obs": observations, "final_info": self._info(ended)}
        last = self._present(self._batch.observations[ended])
        for row, i in enumerate(np.flatnonzero(ended).tolist()):
            observations[i] = row_of(last, row)
            self._reset(i)
        return final | {f"_{key}": ended.copy() for key in final}

    def _reset(self, i: int, **arguments: Any) -> None:
        # All members are put into their form of observation together, which is quicker.
        env = self._inner[i]
        present = env.present
        if present is None:
            self.envs[i].reset(**arguments)
        else:
            try:
                env.present = None
                self.envs[i].reset(**arguments)
            finally:
                env.present = present
        self._note(i, observed=True)
        self._ended[i] = False

    def _note(self, i: int, observed: bool = False) -> None:
        """Write to the batch what Python has done to a member. A reset has `observed` it."""
        batch = self._batch
        env = self._inner[i]
        episode = env.state.episode(stepping=True)
        self._noted[i] = (env.state, env.tables)
        batch.episodes[i] = address(episode)
        batch.tables[i] = address(env.tables)
        batch.observations[i] = episode.observation if observed else env.flat_observation()
        batch.reports[i] = episode.report
        batch.t[i] = episode.t
        batch.horizon[i] = env.scenario.horizon

    def _info(self, chosen: np.ndarray) -> dict[str, Any]:
        """Each key's values by member, and under `_key` the members that have one."""
        reports = self._batch.reports if chosen.all() else self._batch.reports * chosen[:, None]
        info = {"cost": reports[:, 0].copy(), "phase": reports[:, 1].astype(int)}
        info |= {key: reports[:, at].astype(kind) for key, at, kind in self._inner[0].info_arrays}
        return info | {f"_{key}": chosen.copy() for key in info}

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Each member's attribute, or the result of its method."""
        if name == "action_masks":
            self._catch_up()
            return tuple(self._inner[0].view.masks([env.state.episode() for env in self._inner]))
        return self.call_some(np.ones(len(self.envs)), name, *args, **kwargs)

    def call_some(
        self, chosen: np.ndarray, name: str, *args: Any, **kwargs: Any
    ) -> tuple[Any, ...]:
        """The same for the chosen members."""
        found = [env.get_wrapper_attr(name) for env in compress(self.envs, chosen)]
        return tuple(value(*args, **kwargs) if callable(value) else value for value in found)

    def set_attr(self, name: str, values: list[Any]) -> None:
        """Set each member's attribute."""
        for env, value in zip(self.envs, values, strict=True):
            env.set_wrapper_attr(name, value)

    def close(self) -> None:
        """End the threads."""
        if os.getpid() in self._threads:
            self._threads.pop(os.getpid()).shutdown()
