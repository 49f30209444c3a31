"""The search's passes of dynamic programming: quick ones for schedules, wide ones for the bound."""

import math
import time

from iesenv_baselines.hindsight.bounds import dynamic_programme as beam
from iesenv_baselines.hindsight.bounds.lp_steps import LinearSteps
from iesenv_baselines.hindsight.incumbent import Standing

#: The schedules that a quick pass keeps, and the numbers that the widest may hold at a time.
_NARROW = 1000
_MOST_NUMBERS = 3e7
#: With more ways to choose the first jobs, branch and cut does more for the bound.
_MOST_FIRST_CHOICES = 20_000


class Passes:
    """Each kind of pass runs only when more is known than at its last, or it can be wider."""

    def __init__(self, standing: Standing, linear: LinearSteps) -> None:
        self._standing = standing
        self._linear = linear
        jobs = len(standing.problem.work.outages)
        crews = standing.problem.work.crews
        #: Whether wide passes promise anything, and when the other steps have had their turn.
        self.widening = math.comb(jobs, min(crews, jobs // 2)) < _MOST_FIRST_CHOICES
        self.next_wide = 0.0
        self._width = _NARROW
        self._seconds_per_width = 0.0
        self._explored: object = None
        self._proved: object = None

    def _knowledge(self) -> object:
        schedules = self._standing.schedules
        valuations = self._standing.schedules.valuations
        counts = len(self._linear.roots), len(valuations.in_use), valuations.lifts.count
        return *counts, schedules.prices, schedules.fine

    def explore(self) -> bool:
        """A quick pass."""
        if self._linear.guide is None or self._explored == self._knowledge():
            return False
        self._standing.schedules.valuations.learn(self._standing.schedules.best)
        self._explored = self._knowledge()
        self._pass(self._linear.guide, _NARROW, proving=False)
        return True

    def widen(self) -> bool:
        """A pass that is three times as wide as the last that was capped, if time allows."""
        if self._linear.guide is None or not self.widening or self._proved == self._knowledge():
            return False
        standing = self._standing
        clock = self._standing.clock
        known = self._knowledge()
        numbers = len(standing.problem.jobs) + 2 * len(standing.schedules.valuations.in_use) + 10
        fitting = 0.9 * clock.left / max(self._seconds_per_width, 1e-12)
        width = int(max(min(self._width, _MOST_NUMBERS / numbers, fitting), 1))
        began = time.monotonic()
        before = standing.bound
        found = self._pass(self._linear.guide, width, proving=True)
        seconds = time.monotonic() - began
        self._seconds_per_width = seconds / width if found.capped else 0.0
        self.next_wide = time.monotonic() + seconds / 2 if seconds > 0.5 else 0.0
        if found.capped and width == self._width:
            self._width *= 3
            helped = standing.bound - before > 0.02 * (standing.cutoff - before)
            self.widening = helped or standing.thorough or seconds < 0.03 * clock.limit
        else:
            self._proved = known
        return True

    def _pass(self, guide: beam.Guide, width: int, proving: bool) -> beam.Beam:
        standing = self._standing
        schedules = self._standing.schedules
        problem = self._standing.problem
        hope = standing.plans.hope(schedules)
        prices = (schedules.prices, schedules.fine)
        # A quick pass can afford to close the gap altogether.
        cutoff = min(standing.cutoff, hope - 0.2 * problem.gap * abs(hope)) if proving else hope
        found = beam.search(problem, prices, guide, cutoff, width, standing.clock.end, proving)
        standing.prove(found.bound)
        if found.order is not None:
            relaxed = schedules.consider(found.order, [])
            if problem.gap_between(relaxed.cost, found.total) > problem.gap / 4:
                schedules.valuations.learn(relaxed, exactly=True)
        return found
