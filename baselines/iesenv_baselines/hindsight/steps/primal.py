"""The steps that look for a better incumbent: annealing a schedule, and making a plan of it."""

import time

import numpy as np

from iesenv_baselines.hindsight.bounds.damage_prices import DamagePrices
from iesenv_baselines.hindsight.bounds.relaxed_dispatch import RelaxedSchedule
from iesenv_baselines.hindsight.heuristics.annealing import anneal
from iesenv_baselines.hindsight.search_state import SearchState

#: The first temperatures of annealing, which take turns: to start afresh, and to refine.
_HEATS = (0.1, 0.02)
#: The first run makes so many moves for each pair of jobs. It is short, as many searches need no
#: more. The next runs double that, up to so many times.
_MOVES_PER_PAIR = 4
_MOST_DOUBLINGS = 2
#: Annealing ends after so many runs in a row in vain, and one more for each so many jobs, since
#: longer orders have more local optima.
_PATIENCE = 3
_JOBS_PER_FURTHER_RUN = 10
#: The shares of the time limit for one run. On radial prices a run nearly always uses up its time,
#: which the bound needs too.
_RUN_SHARE = 0.12
_RADIAL_RUN_SHARE = 0.06
#: A schedule that annealing still improves is not worth a plan, until this share has passed.
_SETTLING_SHARE = 0.4
#: The share for all plans of schedules other than the relaxation's best, which seldom win.
_OTHER_PLANS_SHARE = 0.1


class PrimalSteps:
    """Counts the runs of annealing, to tell when more of them promise nothing."""

    def __init__(self, state: SearchState) -> None:
        self._state = state
        self._rng = np.random.default_rng(0)
        self._runs = 0
        #: The runs in a row that have found nothing better.
        self._failures = 0
        #: Whether annealing has gone over to the prices of radial topologies.
        self._on_radial_prices = False

    def anneal(self) -> bool:
        """Anneal from the best order, until that has been in vain a few times in a row."""
        state = self._state
        schedules = state.schedules
        problem = state.problem
        prices, start, start_cost = self._starting_point()
        if (prices is schedules.radial_prices) != self._on_radial_prices:
            self._runs = 0
            self._failures = 0
            self._on_radial_prices = True

        jobs = len(start.order)
        patient = self._failures < _PATIENCE + jobs // _JOBS_PER_FURTHER_RUN
        may_improve = problem.gap_between(start_cost, state.bound) > problem.half_gap
        if not (patient and may_improve and "repair" in problem.env.controls):
            return False

        moves = _MOVES_PER_PAIR * jobs**2 * 2 ** min(self._runs, _MOST_DOUBLINGS)
        heat = _HEATS[self._runs % len(_HEATS)]
        deadline = state.clock.after(_RADIAL_RUN_SHARE if self._on_radial_prices else _RUN_SHARE)
        order = anneal(problem, prices, start, heat, moves, deadline, self._rng)
        found = schedules.consider(order, start.hardened)
        cost = schedules.least_cost(found) if self._on_radial_prices else found.cost
        self._runs += 1
        if problem.gap_between(start_cost, cost) > problem.gap:
            self._failures = 0
        else:
            self._failures += 1
        return True

    def _starting_point(self) -> tuple[DamagePrices, RelaxedSchedule, float]:
        """The prices to anneal on, the best schedule under them, and its cost.

        With stores, whose levels differ from move to move, radial prices would be too slow.
        """
        schedules = self._state.schedules
        if not schedules.radial_prices or schedules.problem.env.case.storages:
            return schedules.prices, schedules.best, schedules.best.cost
        start = schedules.most_promising(schedules.tried.values(), np.inf) or schedules.best
        return schedules.radial_prices, start, schedules.least_cost(start)

    def realise(self) -> bool:
        """Make a plan of the most promising schedule, unless annealing is still improving it."""
        state = self._state
        clock = state.clock
        improving = self._runs > 0 and self._failures == 0 and state.schedule_is_open
        if improving and time.monotonic() < clock.at(_SETTLING_SHARE):
            return False
        best = state.schedules.best
        best_is_new = state.schedules.key(best.order, best.hardened) not in state.plans.made
        affordable = state.thorough or state.plans.total_seconds < _OTHER_PLANS_SHARE * clock.limit
        if not (best_is_new or affordable):
            return False
        return state.realise_next()
