"""The plans that a search has made."""

import time
from collections.abc import Mapping
from operator import attrgetter

import numpy as np

from iesenv_baselines.hindsight.bounds.relaxed_dispatch import Relaxed
from iesenv_baselines.hindsight.clock import TimeLimit
from iesenv_baselines.hindsight.heuristics.branch_exchange import SwitchSearch
from iesenv_baselines.hindsight.heuristics.realise import Realisation, passive, realise
from iesenv_baselines.hindsight.problem import Problem
from iesenv_baselines.hindsight.schedule_pool import Schedules

_COST = attrgetter("cost")
#: The share of the time limit for one search of all hours' topologies.
_SHARE = 0.15


class Plans:
    """Starts with the passive operator's plan."""

    def __init__(self, problem: Problem, clock: TimeLimit) -> None:
        self._problem = problem
        self._clock = clock
        self.best = self.latest = passive(problem)
        #: The best plan of each schedule that has been realised, and what the last one took.
        self.made: dict[bytes, Realisation] = {}
        self.seconds = 0.0
        #: What all of them took.
        self.spent = 0.0
        self._switches = SwitchSearch(problem, clock.end)

    def realise(self, relaxed: Relaxed, hints: Mapping[int, np.ndarray]) -> None:
        """Make a plan of a schedule. If it costs more than its guide, let it guide another."""
        problem = self._problem
        clock = self._clock
        began = time.monotonic()
        decisions = (relaxed.order, relaxed.hardened)
        search = self._switches
        search.deadline = max(clock.after(_SHARE), min(began + 0.3, clock.last))
        found = realise(problem, *decisions, relaxed.x, hints, search, clock.last)
        guided = problem.timeline.costs(problem.steps, relaxed.x).sum()
        loose = problem.gap_between(found.cost, guided) > problem.gap / 2
        if loose and problem.env.case.storages and clock.left > time.monotonic() - began:
            search.deadline = clock.after(_SHARE)
            wanted = dict(zip(problem.steps, found.outlook.wanted, strict=True))
            again = realise(problem, *decisions, found.course.x, wanted, search, clock.last, True)
            found = min(found, again, key=_COST)
        key = problem.back(*decisions).tobytes()
        self.latest = self.made[key] = min(found, self.made.get(key, found), key=_COST)
        self.best = min(self.best, found, key=_COST)
        self.seconds = time.monotonic() - began
        self.spent += self.seconds

    def realise_next(self, schedules: Schedules, cutoff: float) -> bool:
        """Realise the most promising of the other schedules, if it may cost less than `cutoff`."""
        others = [found for key, found in schedules.tried.items() if key not in self.made]
        if (found := schedules.most_promising(others, cutoff)) is None:
            return False
        found = schedules.in_full(found)
        self.realise(found, schedules.topologies(found))
        return True

    def hope(self, schedules: Schedules) -> float:
        """The least that a schedule tried so far may cost, which no bound can pass yet."""
        found = schedules.most_promising(schedules.tried.values(), self.best.cost)
        return self.best.cost if found is None else schedules.least(found)
