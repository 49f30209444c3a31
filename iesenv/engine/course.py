"""From a baseline's decisions to commands that replay. This is the last stage of every baseline.

An *outlook* is some hours whose damage and switching are given. A *course* is their set-points and
the dispatch that these lead to. To *rehearse* is to dispatch hour by hour, as the environment does.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from iesenv.engine.dispatch import Dispatcher
from iesenv.physics import Timeline
from iesenv.rules.command import Command
from iesenv.rules.drops import drop_costs, has_partial_drops
from iesenv.rules.switching import Layout


class Course(NamedTuple):
    """Set-points, and the dispatch that follows from them. Each field has one row for each hour."""

    #: The stores' set-points, NaN where automatic, and the loads that are wanted on.
    storage: np.ndarray
    pickup: np.ndarray
    layouts: list[Layout]
    #: The solution of the period's physics, and its cost.
    x: np.ndarray
    costs: np.ndarray
    #: The solution of all hours together that the set-points come from, if `x` is a rehearsal's.
    planned: np.ndarray | None = None

    @property
    def cost(self) -> float:
        """The cost of all hours."""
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
        layouts = []
        live = self.live
        last_request = b""
        for usable, wanted in zip(self.usable, self.wanted, strict=True):
            request = usable.tobytes() + wanted.tobytes()
            # Only stepwise energisation gives another layout for the same request.
            if topology.stepwise or request != last_request:
                layout = topology.resolve(usable, wanted, live)
            layouts.append(layout)
            live = layout.live
            last_request = request
        return layouts

    def energised(self, layouts: list[Layout] | None = None) -> np.ndarray:
        """The parts that are dispatched in each hour, by default of `self.layouts`."""
        topology = self.dispatcher.topology
        return np.array([topology.energised(layout) for layout in layouts or self.layouts])

    def rehearse(
        self, storage: np.ndarray | None = None, pickup: np.ndarray | None = None
    ) -> Course:
        """What the environment makes of these set-points and pick-ups, by default passive ones."""
        passive = self._passive()
        hours = len(self.steps)
        if storage is None:
            storage = np.tile(passive.storage, (hours, 1))
        if pickup is None:
            pickup = np.tile(passive.pickup, (hours, 1))
        dispatcher = self.dispatcher.for_search()
        timeline = self.dispatched or self.timeline
        live = self.live
        stored = self.stored
        layouts = []
        solutions = []
        for row, t in enumerate(self.steps):
            layout, x = dispatcher.settle(
                timeline,
                t,
                self.usable[row],
                self.wanted[row],
                live,
                stored,
                storage[row],
                passive.coupling,
                pickup[row],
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
        drawn = x[:, dispatcher.draw]
        if self.timeline.period.network.case.whole_loads:
            demanded = self.timeline.upper[self.steps][:, dispatcher.draw]
            pickup = drawn > demanded / 2
        else:
            pickup = np.ones_like(drawn, dtype=bool)
        storage = np.array([dispatcher.storage_shares(hour) for hour in x])
        return Course(storage, pickup, layouts or self.layouts, x, self.costs(x))

    def costs(self, x: np.ndarray) -> np.ndarray:
        """What each hour of a solution costs."""
        costs = self.timeline.costs(self.steps, x)
        if self.had is None:
            return costs
        return costs + drop_costs(self.timeline, self.steps, x, self.had)

    def best(self, optimise: Callable[[np.ndarray], np.ndarray | None]) -> Course:
        """The course of the best dispatch.

        `optimise(energised)` solves all hours with these parts, and gives one row of values for
        each, or None if there is no solution. Then protection has to act, and when it does depends
        on the dispatch. In that case the course is a feasible one, but may not be the best.
        """
        x = optimise(self.energised())
        if x is None:
            return self._best_under_protection(optimise)
        planned = self.following(x)
        # The dispatch sees neither drops nor surcharges, so it may take another course.
        if self.dispatched or has_partial_drops(self.timeline.period.network.case):
            return self.rehearse(planned.storage, planned.pickup)._replace(planned=x)
        return planned

    def _best_under_protection(self, optimise: Callable[[np.ndarray], np.ndarray | None]) -> Course:
        """Optimise on the layouts that protection gives under passive set-points."""
        automatic = self.rehearse()
        x = optimise(self.energised(automatic.layouts))
        if x is None:
            return automatic
        planned = self.following(x, automatic.layouts)
        rehearsed = self.rehearse(planned.storage, planned.pickup)
        return min(rehearsed, automatic, key=lambda course: course.cost)

    def commands(self, course: Course) -> list[Command]:
        """The command of each hour, with passive repairs and hardening."""
        commands = []
        for wanted, storage, pickup in zip(self.wanted, course.storage, course.pickup, strict=True):
            command = self._passive()
            command.switching = wanted.copy()
            command.storage = storage.copy()
            command.pickup = pickup.copy()
            commands.append(command)
        return commands

    def _passive(self) -> Command:
        passive = Command.passive(self.timeline.period.network)
        return passive if self.coupling is None else replace(passive, coupling=self.coupling.copy())
