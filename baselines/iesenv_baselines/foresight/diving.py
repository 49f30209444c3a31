"""The search in a case with states: the LP bounds it, a dive rounds it, and HiGHS goes on."""

import time
from contextlib import suppress

import numpy as np

from iesenv_baselines.foresight.clock import Clock, OutOfTimeError
from iesenv_baselines.foresight.commitments import Decisions, play_passive, realise_decisions
from iesenv_baselines.foresight.formulation import Formulation
from iesenv_baselines.foresight.problem import Problem
from iesenv_baselines.foresight.relaxation import Relaxation
from iesenv_baselines.foresight.rounding import Dive
from iesenv_baselines.foresight.schedules import Schedules

_ROUNDS = 8
#: The whole model goes to HiGHS too if it has at most so many columns.
_SMALL = 2000


class DivingSearch:
    """`best` and `bound` hold at every moment."""

    def __init__(self, problem: Problem, clock: Clock) -> None:
        self.problem, self._clock = problem, clock
        self.best, self.bound = play_passive(problem), -np.inf
        #: What making the last plan took.
        self.seconds = 0.0

    @property
    def _goes_on(self) -> bool:
        open_ = self.problem.gap_between(self.best.cost, self.bound) > self.problem.gap
        return open_ and self._clock.left > self.seconds

    def run(self) -> None:
        with suppress(OutOfTimeError):
            schedules = Schedules(self.problem, self._clock)
            self.problem, self.bound = schedules.problem, schedules.floor()
            relaxation = Relaxation(self.problem, schedules.timeline)
            start = self._improve(relaxation)
            if self._goes_on:
                self._search_milp(relaxation, start)
        if self._goes_on and self.problem.timeline.cost[self.problem.steps].size <= _SMALL:
            self._search_milp(
                Relaxation(self.problem, self.problem.timeline, self.problem.steps), None
            )

    def _improve(self, relaxation: Relaxation) -> np.ndarray | None:
        """Bound by the LP, and make a plan from it. Returns the whole solution that led to it."""
        clock, lp, stated = self._clock, relaxation.lp, relaxation.stated
        root = lp.solve(_ROUNDS, clock.at(0.25), max(clock.at(0.75), clock.grace))
        if not np.isfinite(root):
            return None
        self.bound = max(self.bound, root)
        order, hardened = stated.decisions(lp.values)
        fixed = dict(zip(*(x.tolist() for x in stated.start(order, hardened)), strict=True))
        x = Dive(lp, fixed, max(clock.at(0.75), clock.grace)).round(stated)
        self._realise(stated, x, order, hardened, exact=False)
        return x

    def _search_milp(self, relaxation: Relaxation, start: np.ndarray | None) -> None:
        stated, left = relaxation.stated, self._clock.left - self.seconds
        known = None if start is None else (np.arange(len(start)), start)
        found = relaxation.with_cuts().solve(left, self.problem.gap / 2, known)
        # The plan is a solution, so "infeasible" is the solver's failure.
        if found.status != "infeasible":
            self.bound = max(self.bound, found.bound)
        if len(found.x) and (start is None or not np.allclose(found.x, start)):
            exact = relaxation.timeline is self.problem.timeline
            self._realise(stated, found.x, *stated.decisions(found.x), exact)

    def _realise(
        self, stated: Formulation, x: np.ndarray, order: list[int], hardened: list[int], exact: bool
    ) -> None:
        began, clock = time.monotonic(), self._clock
        decisions = Decisions(
            order, hardened, stated.on.value(x) > 0.5, stated.parked.value(x) > 0.5
        )
        hints = dict(zip(self.problem.steps, stated.closed(x), strict=True)) if exact else {}
        deadline = max(clock.after(0.1), min(began + 0.3, clock.last))
        if found := realise_decisions(self.problem, decisions, hints, deadline, clock.last):
            self.best = min(self.best, found, key=lambda played: played.cost)
        self.seconds = time.monotonic() - began
