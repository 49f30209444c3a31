"""The state of an episode, as far as the operator knows it."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from iesenv import arguments
from iesenv.engine.system import System
from iesenv.errors import suggest
from iesenv.hazards.phase import Phase
from iesenv.hazards.scenario import ENDLESS, MAX_HORIZON
from iesenv.rules.bundles import Episode
from iesenv.rules.device_bundles import Roster
from iesenv.rules.fleet import DEPOT
from iesenv.rules.switching import Layout

__all__ = ["Phase", "State"]
#: The fields that a step replaces. What was read of them before stays as it was.
#: So it is with `sent_to`, which holds indices, and is checked on its way back.
_REPLACED = (
    *("stored", "usable", "x", "served", "layout"),
    *("waiting", "repair_steps", "jobs", "sent_to"),
)
#: When a job ends at the latest: after the horizon, an endless drive and an endless repair.
_LAST_STEP = MAX_HORIZON + 2 * ENDLESS


class State:
    """The situation at the start of step `t`. Assets are numbered as in `Network.assets`.

    It shows the compiled episode as plain data, and what is written to it goes back there.
    """

    t: int
    phase: Phase
    #: MWh in each store.
    stored: np.ndarray
    damaged: np.ndarray
    hardened: np.ndarray
    budget_left: float
    #: Which parts can work, over all parts.
    usable: np.ndarray
    #: The topology, the solution and the MW served to each load in the step before.
    layout: Layout
    x: np.ndarray
    served: np.ndarray
    #: Damaged assets that no crew has started on, in order of failure.
    waiting: list[int]
    #: The repair time of each damaged asset, once it is assessed.
    repair_steps: dict[int, int]
    #: For each asset under repair, the step at which it is back.
    jobs: dict[int, int]
    #: For each of `Network.units`: whether it runs, its hours of start-up, and its last MW or NaN.
    running: np.ndarray
    warm_hours: np.ndarray
    last_mw: np.ndarray
    #: For each mobile generator: the hook-up that it is sent to or −1, and the step it is there.
    sent_to: np.ndarray
    arrives_at: np.ndarray
    #: For crews by trade: `place` is where each is or drives to, and `free_at` when it is free.
    roster: Roster
    #: With `drop_hours`: the share that each load was served in the step before.
    had: np.ndarray
    #: With a `notice`: the share that each load has agreed to give up, hour after hour from now.
    agreed: np.ndarray
    #: How many steps of this episode HiGHS has dispatched.
    steps_by_highs: int

    def __init__(self, episode: Episode) -> None:
        # `_copies` has each of `_REPLACED` that has been read or set since the last step.
        self.__dict__.update(_episode=episode, _copies={})

    def __getattr__(self, name: str) -> Any:
        if name not in State.__annotations__:
            raise AttributeError(f"A state has no '{name}'.")
        if name not in _REPLACED:
            value = getattr(self._episode, name)
            return Phase(value) if name == "phase" else value
        if name not in self._copies:
            self._copies[name] = self._read(name)
        return self._copies[name]

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *State.__annotations__})

    def __setattr__(self, name: str, value: Any) -> None:
        if name in _REPLACED:
            self._copies[name] = value
            return
        if name not in State.__annotations__:
            raise AttributeError(f"A state has no '{name}'. {suggest(name, State.__annotations__)}")
        if name == "t":
            value = arguments.count("state.t", value, 0, MAX_HORIZON)
        elif name == "phase":
            value = arguments.count("state.phase", value, min(Phase), max(Phase))
        setattr(self._episode, name, value)

    def _read(self, name: str) -> Any:
        episode = self._episode
        if name == "layout":
            return Layout(episode.active.copy(), episode.live.copy())
        if name == "waiting":
            return episode.queue[: episode.waiting].tolist()
        if name == "jobs":
            return _by_asset(episode.back_at, episode.back_at)
        if name == "repair_steps":
            is_assessed = episode.phase >= Phase.RESTORE
            return _by_asset(episode.repair_steps, episode.damaged & is_assessed)
        return getattr(episode, name).copy()

    @property
    def is_lent(self) -> bool:
        """Whether anything has been read here since the last step, and so may have been changed."""
        return bool(self._copies)

    def is_of(self, system: System) -> bool:
        """Whether it is a state of this system, or of one with the same sizes."""
        return bool(self._episode.is_like(system.blank))

    def episode(self, stepping: bool = False) -> Episode:
        """The compiled episode, with whatever has been changed here. It holds the future too."""
        for name, value in self._copies.items():
            self._write(name, value)
        if stepping:
            self._copies.clear()
        return self._episode

    def _write(self, name: str, value: Any) -> None:
        """Put a field back. Compiled code trusts every index, so those are checked here."""
        episode = self._episode
        assets = len(episode.queue)
        if name == "layout":
            episode.active, episode.live = value
        elif name == "waiting":
            _check_whole_numbers(name, value, 0, assets - 1)
            if len(value) > assets:
                raise arguments.wrong("state.waiting", value, "each asset at most once")
            episode.queue[: len(value)] = value
            episode.waiting = len(value)
        elif name in ("jobs", "repair_steps"):
            _check_whole_numbers(name, value, 0, assets - 1)
            _check_whole_numbers(name, value.values(), 0, _LAST_STEP)
            if name == "jobs":
                episode.back_at[:] = 0
            steps = episode.back_at if name == "jobs" else episode.repair_steps
            for asset, count in value.items():
                steps[asset] = count
        elif name == "sent_to":
            hookups = len(episode.command.fleet)
            _check_whole_numbers(name, np.ravel(value).tolist(), DEPOT, hookups - 1)
            episode.sent_to = value
        else:
            setattr(episode, name, value)

    def __reduce__(self) -> tuple[Any, ...]:
        return State, (self.episode().copy(),)

    def __repr__(self) -> str:
        shown = ("t", "phase", "stored", "budget_left", "waiting", "repair_steps", "jobs")
        return f"State({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)}, ...)"


def _check_whole_numbers(name: str, values: Iterable[Any], low: int, high: int) -> None:
    place = f"state.{name}"
    for value in values:
        arguments.count(place, value, low, high)


def _by_asset(values: np.ndarray, chosen: np.ndarray) -> dict[int, int]:
    assets = np.flatnonzero(chosen)
    return dict(zip(assets.tolist(), values[assets].tolist(), strict=True))
