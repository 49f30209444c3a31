"""What a restoration is planned for, and the first-stage decisions that answer it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from iesenv.env.actions import Command
from iesenv.env.core import DisasterEnv
from iesenv.physics import Timeline, compile_period
from iesenv.rules.switching import Layout
from iesenv_baselines.foresight.problem import Problem


@dataclass(frozen=True)
class Task:
    """The rest of an episode. The environment supplies the present state and the rules."""

    env: DisasterEnv
    timeline: Timeline
    #: Which parts can work, one row for each step to come.
    usable: np.ndarray
    #: A load that is picked up stays on, and a closed branch stays closed.
    hold: bool = False
    #: The traditional radiality rule: no electric load is shed at a live bus.
    traditional: bool = False

    @classmethod
    def clairvoyant(cls, env: DisasterEnv, hold: bool = False, traditional: bool = False) -> "Task":
        """The task of someone who knows the whole scenario. Repairs go in order of failure."""
        return cls(env, env.timeline, Problem.clairvoyant(env).usable(), hold, traditional)

    @property
    def steps(self) -> range:
        return range(self.env.state.t, self.env.state.t + len(self.usable))

    @cached_property
    def worth(self) -> np.ndarray:
        """The value of serving each load in each step."""
        return np.asarray(self.timeline.demand[self.steps] * self.env.builder.value)

    @cached_property
    def lossy(self) -> np.ndarray:
        """The stores for which charging while discharging is more than their net flow."""
        stores = self.env.case.storages
        return np.flatnonzero(
            [s.charge_efficiency * s.discharge_efficiency < 1 or bool(s.drive) for s in stores]
        )

    def divisible(self, timeline: Timeline) -> Timeline:
        """The same physics without a binary for each load, since pick-up is decided apart."""
        return replace(timeline, period=compile_period(self.env.case.replace(whole_loads=False)))

    def layouts(self, wanted: np.ndarray) -> list[Layout]:
        """What the environment makes of these wanted branch states, one row for each step."""
        found = [self.env.state.layout]
        for usable, closed in zip(self.usable, wanted, strict=True):
            found.append(self.env.topology.resolve(usable, closed, found[-1].live))
        return found[1:]

    @cached_property
    def widest(self) -> list[Layout]:
        """All that any switching can have live and active in each step, loops included."""
        network, topology = self.env.network, self.env.topology
        found = self.layouts(np.ones_like(self.usable[:, network.branches]))
        for usable, before, now in zip(
            self.usable, [self.env.state.layout, *found], found, strict=False
        ):
            now.active[network.branches] = usable[network.branches] & topology.reached(before.live)
        return found


@dataclass(frozen=True)
class Schedule:
    """The decisions that are taken before the forecast's error is known, one row for each step."""

    #: The branches wanted closed.
    switching: np.ndarray
    #: The share of each load that is picked up: 0 or 1 where loads are whole.
    pickup: np.ndarray
    #: For each lossy store, whether it may charge. Otherwise it may discharge.
    charging: np.ndarray

    def after(self, steps: int) -> "Schedule":
        """What is left after some steps."""
        return Schedule(self.switching[steps:], self.pickup[steps:], self.charging[steps:])

    def command(self, env: DisasterEnv, row: int, x: np.ndarray) -> Command:
        """The command for one step, with the stores' set-points of the dispatch `x`."""
        command = Command.passive(env.network)
        command.switching[env.network.switches] = self.switching[row, env.network.switches]
        command.pickup = self.pickup[row] > 0
        command.storage = env.dispatcher.storage_shares(x)
        return command
