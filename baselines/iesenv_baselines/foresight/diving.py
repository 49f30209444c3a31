"""The search in a case with states: the LP bounds it, a dive rounds it, and HiGHS goes on."""

import time
from contextlib import suppress

import numpy as np

from iesenv_baselines.foresight.branching import CutLP
from iesenv_baselines.foresight.clock import Clock, OutOfTimeError
from iesenv_baselines.foresight.commitments import Decisions, play_passive, realise_decisions
from iesenv_baselines.foresight.formulation import Formulation
from iesenv_baselines.foresight.problem import Problem
from iesenv_baselines.foresight.relaxation import Relaxation
from iesenv_baselines.foresight.schedules import Schedules

_ROUNDS = 8
#: The whole model goes to HiGHS too if it has at most so many columns.
_SMALL = 2000
#: A dive fixes a binary together with its neighbours in time that are at least this share of it.
_ALIKE = 0.7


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
        series = [*stated.parked.column.T, *stated.on.column.T]
        x = dive(lp, series, fixed, max(clock.at(0.75), clock.grace))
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


def dive(
    lp: CutLP, series: list[np.ndarray], fixed: dict[int, float], deadline: float
) -> np.ndarray:
    """Round an LP's binaries, given as columns in order of time, after those that are `fixed`.

    The largest fraction and its like neighbours are set to 1 or to 0, whichever costs less.
    Returns the last solution, which is whole unless time ran out or neither had a solution.
    """
    every = np.flatnonzero(lp.model.integer).astype(np.int32)

    def solve(more: dict[int, float]) -> tuple[float, np.ndarray, dict[int, float]]:
        lp.fix(every, fixed | more)
        cost = lp.solve(1, deadline, deadline)
        return cost if np.isfinite(cost) else np.inf, lp.values, fixed | more

    cost, x, fixed = solve({})
    while series and np.isfinite(cost):
        values = np.where(np.array(series) >= 0, x[np.array(series)], 0)
        values[(values < 1e-6) | (values > 1 - 1e-6)] = 0
        if not values.any():
            break
        which, hour = np.unravel_index(values.argmax(), values.shape)
        run = np.cumsum(values[which] < _ALIKE * values.max())
        alike = series[which][
            (run == run[hour]) & (values[which] >= _ALIKE * values.max())
        ].tolist()
        found = solve(dict.fromkeys(alike, 1.0))
        if found[0] > cost + 1e-4 * abs(cost):
            found = min(found, solve(dict.fromkeys(alike, 0.0)), key=lambda each: each[0])
        cost, x, fixed = found if np.isfinite(found[0]) else (np.inf, x, fixed)
    return x
