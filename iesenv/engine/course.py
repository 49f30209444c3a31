"""Hours whose damage and switching are given, and the course that they take in the environment.

This is the last stage of every baseline: from its decisions to commands that replay.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from iesenv.engine.dispatch import Dispatcher
from iesenv.physics import Timeline
from iesenv.rules.command import Command
from iesenv.rules.drops import drop_costs
from iesenv.rules.switching import Layout


class Course(NamedTuple):
    """What is asked for, and what comes of it. Each field has one row for each hour."""

    #: The stores' set-points, NaN where automatic, and the loads that are wanted on.
    storage: np.ndarray
    pickup: np.ndarray
    layouts: list[Layout]
    #: The solution of the period's physics.
    x: np.ndarray
    costs: np.ndarray
    #: The solution of all hours together that the set-points come from, if `x` is a rehearsal's.
    planned: np.ndarray | None = None

    @property
    def cost(self) -> float:
        return float(self.costs.sum())


@dataclass(frozen=True)
class Outlook:
    """Some hours ahead, in which only the dispatch is left to decide."""

    dispatcher: Dispatcher
    timeline: Timeline
    steps: range
    #: By hour: which parts can work, and which branches are wanted closed.
    usable: np.ndarray
    wanted: np.ndarray
    #: Before the first hour: which nodes are live, and the MWh in each store.
    live: np.ndarray
    stored: np.ndarray
    #: The converters' set-points in all hours. By default they are automatic.
    coupling: np.ndarray | None = None
    #: In a case with `drop_hours`: the share that each load was served before the first hour.
    had: np.ndarray | None = None
    #: The timeline by which each hour is dispatched, if `timeline` has costs that it does not see.
    dispatched: Timeline | None = None

    @cached_property
    def layouts(self) -> list[Layout]:
        """The layout of each hour, unless protection acts."""
        topology = self.dispatcher.topology
        found = []
        live = self.live
        asked = b""
        for usable, wanted in zip(self.usable, self.wanted, strict=True):
            if topology.stepwise or asked != (asked := usable.tobytes() + wanted.tobytes()):
                layout = topology.resolve(usable, wanted, live)
            found.append(layout)
            live = layout.live
        return found

    def energised(self, layouts: list[Layout] | None = None) -> np.ndarray:
        """The parts that are dispatched in each hour, by default of `self.layouts`."""
        return np.array([self.dispatcher.topology.energised(x) for x in layouts or self.layouts])

    def rehearse(
        self, storage: np.ndarray | None = None, pickup: np.ndarray | None = None
    ) -> Course:
        """What the environment makes of these set-points and pick-ups, by default passive ones."""
        passive = self._passive()
        hours = len(self.steps)
        storage = np.tile(passive.storage, (hours, 1)) if storage is None else storage
        pickup = np.tile(passive.pickup, (hours, 1)) if pickup is None else pickup
        dispatcher = self.dispatcher.for_search()
        live = self.live
        stored = self.stored
        layouts = []
        solutions = []
        for row, t in enumerate(self.steps):
            switches = self.usable[row], self.wanted[row], live
            set_points = stored, storage[row], passive.coupling, pickup[row]
            layout, x = dispatcher.settle(
                self.dispatched or self.timeline, t, *switches, *set_points
            )
            live = layout.live
            stored = x[dispatcher.stored]
            layouts.append(layout)
            solutions.append(x)
        x = np.array(solutions)
        return Course(storage, pickup, layouts, x, self.costs(x))

    def following(self, x: np.ndarray, layouts: list[Layout] | None = None) -> Course:
        """The course that a solution of all hours stands for."""
        dispatcher = self.dispatcher
        pickup = np.ones_like(x[:, self.dispatcher.draw], dtype=bool)
        if self.timeline.period.network.case.whole_loads:
            pickup = x[:, dispatcher.draw] > self.timeline.upper[self.steps][:, dispatcher.draw] / 2
        storage = np.array([dispatcher.storage_shares(hour) for hour in x])
        return Course(storage, pickup, layouts or self.layouts, x, self.costs(x))

    def costs(self, x: np.ndarray) -> np.ndarray:
        """What each hour of a solution costs."""
        costs = self.timeline.costs(self.steps, x)
        return (
            costs
            if self.had is None
            else costs + drop_costs(self.timeline, self.steps, x, self.had)
        )

    def best(self, optimise: Callable[[np.ndarray], np.ndarray | None]) -> Course:
        """The course of the best dispatch.

        `optimise(energised)` solves all hours with these parts, and gives one row of values for
        each, or None if there is no solution. Then protection has to act, and when it does depends
        on the dispatch. In that case the course is a feasible one, but may not be the best.
        """
        if (x := optimise(self.energised())) is not None:
            planned = self.following(x)
            case = self.timeline.period.network.case
            # The dispatch sees neither drops nor surcharges, so it may take another course.
            if self.dispatched or (case.drop_hours and not case.whole_loads):
                return self.rehearse(planned.storage, planned.pickup)._replace(planned=x)
            return planned
        automatic = self.rehearse()
        if (x := optimise(self.energised(automatic.layouts))) is None:
            return automatic
        planned = self.following(x, automatic.layouts)
        return min(self.rehearse(planned.storage, planned.pickup), automatic, key=lambda c: c.cost)

    def commands(self, course: Course) -> list[Command]:
        """The command of each hour, with passive repairs and hardening."""
        rows = zip(self.wanted, course.storage, course.pickup, strict=True)
        return [
            replace(self._passive(), switching=w.copy(), storage=s.copy(), pickup=p.copy())
            for w, s, p in rows
        ]

    def _passive(self) -> Command:
        passive = Command.passive(self.timeline.period.network)
        return passive if self.coupling is None else replace(passive, coupling=self.coupling.copy())
