"""The search in a case with states: a local search plans, the LP bounds, and HiGHS goes on."""

import time
from contextlib import suppress

import numpy as np

from iesenv_baselines.hindsight.bounds.relaxation import Relaxation
from iesenv_baselines.hindsight.clock import OutOfTimeError, TimeLimit
from iesenv_baselines.hindsight.commitment.decisions import (
    Decisions,
    cheapest,
    play_passive,
    realise_decisions,
)
from iesenv_baselines.hindsight.commitment.local_search import Tinkering
from iesenv_baselines.hindsight.commitment.schedule import Wishes, rounded_wishes, simple_wishes
from iesenv_baselines.hindsight.problem import Problem
from iesenv_baselines.hindsight.schedule_pool import Schedules

_ROUNDS = 8
#: HiGHS gets the relaxation as a MILP if it has at most so many columns, or so many seconds.
#: Up to that size it then gets the whole model too.
_SMALL = 2000
_LONG = 60.0
#: The seconds after which the first local search, and the first rounds of cuts, seldom gain much.
_FIRST_PLAN = 2.0
_FIRST_CUTS = 6.0
#: Above this gap the cuts go on.
_WIDE = 0.15


class StatefulSearch:
    """`best` and `bound` hold at every moment."""

    def __init__(self, problem: Problem, clock: TimeLimit) -> None:
        self.problem = problem
        self._clock = clock
        self.best = play_passive(problem)
        self.bound = -np.inf
        #: What making the last plan took.
        self.seconds = 0.0

    @property
    def _goes_on(self) -> bool:
        open_ = self.problem.gap_between(self.best.cost, self.bound) > self.problem.gap
        return open_ and self._clock.left > self.seconds

    def run(self) -> None:
        problem = self.problem
        clock = self._clock
        small = problem.timeline.cost[problem.steps].size <= _SMALL
        with suppress(OutOfTimeError):
            schedules = Schedules(problem, clock)
            self.problem = schedules.problem
            self.bound = schedules.floor()
            search = Tinkering(self.problem, schedules.timeline)
            began = time.monotonic()
            wishes = simple_wishes(problem, schedules.best.order)
            wishes = search.improve(wishes, min(clock.at(0.15), began + _FIRST_PLAN))
            self._realise(search.rehearsal.decisions(wishes))
            if clock.left < 0 and time.monotonic() > clock.grace:
                return
            lp = (relaxation := Relaxation(self.problem, schedules.timeline)).lp
            cutting = min(clock.at(0.45), began + _FIRST_CUTS)
            root = lp.solve(_ROUNDS, cutting, max(clock.at(0.85), clock.grace))
            self.bound = max(self.bound, root)
            starts = [rounded_wishes(relaxation.stated, lp.values)] * bool(np.isfinite(root))
            self._improve(search, [*starts, wishes])
            if self._goes_on and problem.gap_between(self.best.cost, self.bound) > _WIDE:
                self.bound = max(self.bound, lp.solve(_ROUNDS, clock.end, clock.end))
            if self._goes_on and (small or clock.left > _LONG):
                self._search_milp(relaxation)
        if self._goes_on and small:
            self._search_milp(Relaxation(self.problem, self.problem.timeline, self.problem.steps))

    def _improve(self, search: Tinkering, starts: list[Wishes]) -> None:
        """Improve each start in turn, the first for most of the time."""
        for share, start in zip((0.7, 1.0)[-len(starts) :], starts, strict=True):
            if self._goes_on:
                until = time.monotonic() + share * (self._clock.left - 1.5 * self.seconds)
                self._realise(search.rehearsal.decisions(search.improve(start, until)))

    def _search_milp(self, relaxation: Relaxation) -> None:
        stated = relaxation.stated
        left = self._clock.left - self.seconds
        found = relaxation.with_cuts().solve(left, self.problem.gap / 2)
        # The plan is a solution, so "infeasible" is the solver's failure.
        if found.status != "infeasible":
            self.bound = max(self.bound, found.bound)
        if len(found.x):
            exact = relaxation.timeline is self.problem.timeline
            closed = zip(self.problem.steps, stated.closed(found.x), strict=True)
            self._realise(Decisions.of(stated, found.x), dict(closed) if exact else {})

    def _realise(self, decisions: Decisions, hints: dict[int, np.ndarray] | None = None) -> None:
        began = time.monotonic()
        clock = self._clock
        deadline = max(clock.after(0.05), min(began + 0.3, clock.last))
        if found := realise_decisions(self.problem, decisions, hints or {}, deadline, clock.last):
            self.best = cheapest(self.problem, [self.best, found])
        self.seconds = time.monotonic() - began
