"""The search for the best plan and the highest bound, as steps that take turns.

Each step returns whether it had anything to do. With logging at the level DEBUG, each is reported.
"""

import logging
import time
from collections.abc import Callable

import numpy as np

from iesenv_baselines.hindsight.bounds.dynamic_steps import Passes
from iesenv_baselines.hindsight.bounds.lp_steps import LinearSteps
from iesenv_baselines.hindsight.bounds.radial_step import Lifting
from iesenv_baselines.hindsight.heuristics.annealing import anneal
from iesenv_baselines.hindsight.incumbent import Standing

logger = logging.getLogger(__name__)
#: The first temperatures of annealing, which take turns: to start afresh, and to refine.
_HEATS = (0.1, 0.02)


class TurnTaking:
    """Works on a standing until its gap is closed, time is up, or nothing is left to try."""

    def __init__(self, standing: Standing) -> None:
        self._standing = standing
        self._linear = LinearSteps(standing)
        self._passes = Passes(standing, self._linear)
        self._lifting = Lifting(standing)
        self._rng = np.random.default_rng(0)
        self._runs = 0
        self._failures = 0
        #: Whether annealing has gone over to the prices that respect voltages.
        self._radially = False

    def run(self) -> None:
        standing = self._standing
        linear = self._linear
        self._take(linear.cut)
        self._take_turns()
        if not (standing.closed or standing.plans.made):
            self._take(standing.realise_next)
        self._take(linear.branch)
        self._take(linear.make_exact)
        # What seemed hopeless is all that is left.
        self._passes.widening = standing.thorough = True
        self._take_turns()

    def _take_turns(self) -> None:
        standing = self._standing
        passes = self._passes
        steps = self._anneal, passes.explore, self._realise, self._lift, self._linear.cut
        while standing.goes_on:
            busy = [self._take(step) for step in steps if standing.goes_on]
            if standing.goes_on and (not any(busy) or time.monotonic() > passes.next_wide):
                busy.append(self._take(passes.widen))
            if not any(busy):
                return

    def _take(self, step: Callable[[], bool | None]) -> bool:
        standing = self._standing
        if (busy := step()) is not False:
            costs = standing.bound, standing.schedules.best.cost, standing.plans.best.cost
            message = "%s: %.1f s left, bound %.6g, schedule %.6g, plan %.6g"
            logger.debug(message, step.__name__.strip("_"), standing.clock.left, *costs)
        return bool(busy)

    def _anneal(self) -> bool:
        """Anneal from the best order, until that has been in vain a few times in a row."""
        standing = self._standing
        schedules = self._standing.schedules
        problem = standing.problem
        prices = schedules.prices
        best = schedules.best
        least = best.cost
        if schedules.radial and not problem.env.case.storages:
            prices = schedules.radial
            best = schedules.most_promising(schedules.tried.values(), np.inf) or best
            least = schedules.least(best)
        if (prices is schedules.radial) != self._radially:
            self._runs = 0
            self._failures = 0
            self._radially = True
        patient = self._failures < 3 + len(best.order) // 10 and "repair" in problem.env.controls
        if not (patient and problem.gap_between(least, standing.bound) > problem.gap / 2):
            return False
        moves = 4 * len(best.order) ** 2 * 2 ** min(self._runs, 2)
        heat = _HEATS[self._runs % 2]
        deadline = standing.clock.after(0.06 if self._radially else 0.12)
        found = schedules.consider(
            anneal(problem, prices, best, heat, moves, deadline, self._rng), best.hardened
        )
        better = problem.gap_between(
            least, schedules.least(found) if self._radially else found.cost
        )
        self._runs = self._runs + 1
        self._failures = 0 if better > problem.gap else self._failures + 1
        return True

    def _realise(self) -> bool:
        """Make a plan of the most promising order.

        That waits while annealing still improves on it. Other orders than the relaxation's best get
        only a part of the time.
        """
        standing = self._standing
        clock = self._standing.clock
        schedules = self._standing.schedules
        settling = self._runs and not self._failures and standing.schedule_is_open
        if settling and time.monotonic() < clock.at(0.4):
            return False
        is_new = (
            schedules.key(schedules.best.order, schedules.best.hardened) not in standing.plans.made
        )
        affordable = standing.thorough or standing.plans.spent < 0.1 * clock.limit
        return (is_new or affordable) and standing.realise_next()

    def _lift(self) -> bool:
        return self._linear.guide is not None and self._lifting.lift(self._passes.widening)
