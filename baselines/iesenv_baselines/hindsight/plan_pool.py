"""The plans that a search has made."""

import time
from collections.abc import Mapping
from operator import attrgetter

import numpy as np

from iesenv_baselines.hindsight.bounds.relaxed_dispatch import RelaxedSchedule
from iesenv_baselines.hindsight.clock import TimeLimit
from iesenv_baselines.hindsight.heuristics.branch_exchange import SwitchSearch
from iesenv_baselines.hindsight.heuristics.realise import Realisation, passive, realise
from iesenv_baselines.hindsight.problem import Problem
from iesenv_baselines.hindsight.schedule_pool import SchedulePool

_COST = attrgetter("cost")
#: The share of the time limit for one search of all hours' topologies. It allows several plans.
_SWITCHING_SHARE = 0.15
#: That search gets so many seconds even past the limit, since a plan is poor without it.
_LEAST_SWITCHING_SECONDS = 0.3


class PlanPool:
    """Starts with the passive operator's plan, so that there always is one."""

    def __init__(self, problem: Problem, clock: TimeLimit) -> None:
        self._problem = problem
        self._clock = clock
        #: The incumbent.
        self.best = passive(problem)
        #: The best plan of the schedule that was realised last.
        self.latest = self.best
        #: The best plan of each schedule that has been realised, by `SchedulePool.key`.
        self.made: dict[bytes, Realisation] = {}
        #: What making the last plan took, and all of them.
        self.last_seconds = 0.0
        self.total_seconds = 0.0
        self._switch_search = SwitchSearch(problem, clock.end)

    def realise(self, schedule: RelaxedSchedule, hints: Mapping[int, np.ndarray]) -> None:
        """Make a plan of a schedule, trying first the closed branches that `hints` has by step."""
        problem = self._problem
        clock = self._clock
        began = time.monotonic()
        order = schedule.order
        hardened = schedule.hardened
        search = self._switch_search
        at_least_until = min(began + _LEAST_SWITCHING_SECONDS, clock.last)
        search.deadline = max(clock.after(_SWITCHING_SHARE), at_least_until)
        plan = realise(problem, order, hardened, schedule.x, hints, search, clock.last)

        # If the stores cannot do as the schedule has it, other topologies may suit what they do.
        guide_cost = problem.timeline.costs(problem.steps, schedule.x).sum()
        dearer = problem.gap_between(plan.cost, guide_cost) > problem.half_gap
        if dearer and problem.env.case.storages and clock.left > time.monotonic() - began:
            search.deadline = clock.after(_SWITCHING_SHARE)
            wanted = dict(zip(problem.steps, plan.outlook.wanted, strict=True))
            again = realise(
                problem, order, hardened, plan.course.x, wanted, search, clock.last, improve=True
            )
            plan = min(plan, again, key=_COST)

        key = problem.back(order, hardened).tobytes()
        self.latest = min(plan, self.made.get(key, plan), key=_COST)
        self.made[key] = self.latest
        self.best = min(self.best, plan, key=_COST)
        self.last_seconds = time.monotonic() - began
        self.total_seconds += self.last_seconds

    def realise_next(self, schedules: SchedulePool, cutoff: float) -> bool:
        """Realise the most promising of the other schedules, if it may cost less than `cutoff`."""
        others = [schedule for key, schedule in schedules.tried.items() if key not in self.made]
        schedule = schedules.most_promising(others, cutoff)
        if schedule is None:
            return False
        schedule = schedules.in_full(schedule)
        self.realise(schedule, schedules.radial_topologies(schedule))
        return True

    def best_prospect(self, schedules: SchedulePool) -> float:
        """The least that a schedule tried so far may cost, which no bound can pass yet."""
        schedule = schedules.most_promising(schedules.tried.values(), self.best.cost)
        return self.best.cost if schedule is None else schedules.least_cost(schedule)
