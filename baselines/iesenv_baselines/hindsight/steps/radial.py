"""The step that brings radial topologies and voltages into the bound, where plans need it.

An hour's *excess* is its price in a plan, less the least price known for its damage state. Where
that is large the hour is *loose*, and is solved exactly. That either lifts the least price, or
finds a better topology for the plan.
"""

import time
from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

import numpy as np

from iesenv.physics import Timeline
from iesenv_baselines.hindsight.bounds.damage_prices import DamagePrices
from iesenv_baselines.hindsight.bounds.radial_milp import solve_hour
from iesenv_baselines.hindsight.bounds.storage_prices import with_storage_prices
from iesenv_baselines.hindsight.heuristics.realise import Realisation
from iesenv_baselines.hindsight.search_state import SearchState
from iesenv_baselines.hindsight.steps.beam import BeamSteps
from iesenv_baselines.hindsight.steps.lp import LPSteps

#: A tree search may end below the best topology's price by the gap's cost divided by this, as the
#: errors of all hours add up. It never errs upwards, so this only weakens the bound.
_TREE_TOLERANCE_DIVISOR = 100
#: With stores there are many more hours to price. Each gets a tree search only once so many have
#: taken less than so many seconds on average.
_ENOUGH_TREE_SEARCHES = 30
_QUICK_SECONDS = 0.02
#: Hours after the first repair count only once the bound is near: when it lacks less of the best
#: prospect than so many times what the incumbent exceeds it by. Until then other schedules cap it.
_NEAR_FACTOR = 2
#: An excess of less than this share of what separates incumbent and bound can wait.
_SMALL_EXCESS_SHARE = 1 / 8
#: The share of the time limit for one turn, after which the other steps use its lifts.
_TURN_SHARE = 0.1
#: One hour gets this share, and as much again for each multiple of the allowed excess that it has,
#: up to so many.
_HOUR_SHARE = 0.02
_MOST_MULTIPLES = 4
#: An hour is solved again only with this factor more time, or less tolerance. Less would only
#: repeat the work.
_RETRY_FACTOR = 3
#: A solve is wasted if it leaves this share of the excess. The step rests once such solves have
#: taken this share of the time limit.
_UNEXPLAINED_SHARE = 0.8
_MOST_WASTED_SHARE = 0.1

#: What equal hours share: their number in `StoragePrices.hours`, and their damage state.
_HourKey = tuple[int, bytes]


class _Attempt(NamedTuple):
    """An hour's last MILP."""

    tolerance: float
    #: Its time limit if that was too short, and otherwise 0.
    too_few_seconds: float


_NO_ATTEMPT = _Attempt(np.inf, 0.0)


class _PricedPlan(NamedTuple):
    """A plan under one valuation. Each array has one row for each step."""

    plan: Realisation
    valuation: int
    #: Its costs are the prices under that valuation.
    timeline: Timeline
    out: np.ndarray
    prices: np.ndarray
    excess: np.ndarray


class RadialSteps:
    """A loose hour gets a tree search, which is quick, and then the MILP, which has every rule."""

    def __init__(self, state: SearchState, lp: LPSteps, beam: BeamSteps) -> None:
        self._state = state
        self._lp = lp
        self._beam = beam
        self._milp_attempts: dict[_HourKey, _Attempt] = {}
        self._tree_seconds: dict[_HourKey, float] = {}
        self._wasted_seconds = 0.0

    @cached_property
    def _tree_prices(self) -> DamagePrices | None:
        state = self._state
        tolerance = state.problem.gap * state.plans.best.cost / _TREE_TOLERANCE_DIVISOR
        return state.schedules.make_radial_prices(tolerance)

    def lift_prices(self) -> bool:
        """Work on the most promising plan that has loose hours. False if none has."""
        state = self._state
        schedules = state.schedules
        plans = state.plans
        problem = state.problem
        # Without duals there is no dynamic programme to use the lifts.
        if self._lp.duals is None or not plans.made:
            return False
        if self._wasted_seconds > _MOST_WASTED_SHARE * state.clock.limit and not state.thorough:
            return False

        bound_is_near = self._bound_is_near()
        if bound_is_near and self._can_search_every_state():
            schedules.radial_prices = self._tree_prices
            return True

        cost = plans.best.cost
        allowed = max(
            problem.half_gap * max(cost, problem.env.period.cost_floor),
            _SMALL_EXCESS_SHARE * (cost - state.bound),
        )
        # The hours before the first repair are in every schedule, so they always count.
        until = problem.steps.stop if bound_is_near else problem.first_repair
        least = {key: schedules.least_cost(schedules.tried[key]) for key in plans.made}
        for key in sorted(least, key=least.__getitem__):
            if least[key] < cost - allowed and self._lift_plan(plans.made[key], allowed, until):
                return True
        return False

    def _bound_is_near(self) -> bool:
        state = self._state
        prospect = state.plans.best_prospect(state.schedules)
        near = prospect - state.bound < _NEAR_FACTOR * (state.plans.best.cost - prospect)
        return state.thorough or (self._beam.widening and near)

    def _can_search_every_state(self) -> bool:
        """Whether to go over to a tree search for each damage state that is priced."""
        schedules = self._state.schedules
        if schedules.radial_prices:
            return False
        if schedules.problem.env.case.storages:
            seconds = list(self._tree_seconds.values())
            if len(seconds) < _ENOUGH_TREE_SEARCHES or np.mean(seconds) >= _QUICK_SECONDS:
                return False
        return self._tree_prices is not None

    def _lift_plan(self, plan: Realisation, allowed: float, until: int) -> bool:
        """Solve the loose hours before `until`, leaving an excess of about `allowed` in all."""
        state = self._state
        problem = state.problem
        priced = self._price_plan(plan)
        excess = priced.excess
        # What is allowed is shared among the hours that have more than an even share of it.
        tolerance = allowed / max((excess > allowed / len(excess)).sum(), 1)
        loose = self._loose_hours(priced, tolerance, until)

        def urgency(hour: _HourKey) -> tuple[bool, float]:
            after_first_repair = problem.steps[loose[hour][0]] >= problem.first_repair
            return after_first_repair, -excess[loose[hour]].sum()

        deadline = state.clock.after(_TURN_SHARE)
        better_topologies: dict[int, np.ndarray] = {}
        for hour in sorted(loose, key=urgency):
            rows = loose[hour]
            row = rows[0]
            seconds = self._seconds_for(hour, excess[rows].sum() / allowed)
            began = time.monotonic()
            bound, closed, price = self._solve(priced, hour, row, seconds, tolerance)
            state.schedules.storage_prices.lift(priced.valuation, rows, priced.out[row], bound)
            if price < priced.prices[row] - tolerance / 2:
                better_topologies |= {problem.steps[each]: closed for each in rows}
            explained = bound > priced.prices[row] - _UNEXPLAINED_SHARE * excess[row]
            if not explained:
                self._wasted_seconds += time.monotonic() - began
            if time.monotonic() > deadline:
                break
        if better_topologies:
            wanted = dict(zip(problem.steps, plan.outlook.wanted, strict=True))
            schedule = state.schedules.consider(plan.order, plan.hardened)
            state.plans.realise(schedule._replace(x=plan.course.x), wanted | better_topologies)
        return bool(loose)

    def _price_plan(self, plan: Realisation) -> _PricedPlan:
        """The plan under a valuation that is near its own duals."""
        schedules = self._state.schedules
        problem = schedules.problem
        valuation = schedules.storage_prices.near(plan.values)
        values = schedules.storage_prices.values[valuation]
        timeline = with_storage_prices(problem, problem.tight, values)
        out = problem.out(problem.back(plan.order, plan.hardened))
        prices = timeline.costs(problem.steps, plan.course.x)
        least = schedules.best_prices.along(valuation, out, self._state.clock.end)
        return _PricedPlan(plan, valuation, timeline, out, prices, np.nan_to_num(prices - least))

    def _loose_hours(
        self, priced: _PricedPlan, tolerance: float, until: int
    ) -> dict[_HourKey, list[int]]:
        """The rows of each loose hour that is worth solving, or solving again."""
        state = self._state
        hour_numbers = state.schedules.storage_prices.hours[priced.valuation]
        excess = priced.excess[: until - state.problem.steps.start]
        loose: dict[_HourKey, list[int]] = defaultdict(list)
        for row in np.flatnonzero(excess > tolerance).tolist():
            hour = (hour_numbers[row], priced.out[row].tobytes())
            attempt = self._milp_attempts.get(hour, _NO_ATTEMPT)
            if attempt.too_few_seconds:
                is_due = state.thorough
            else:
                is_due = tolerance < attempt.tolerance / _RETRY_FACTOR
            if is_due:
                loose[hour].append(row)
        return loose

    def _seconds_for(self, hour: _HourKey, multiples: float) -> float:
        """The time for an hour whose excess is so many multiples of what is allowed."""
        clock = self._state.clock
        share = _HOUR_SHARE + _HOUR_SHARE * min(multiples, _MOST_MULTIPLES)
        too_few = self._milp_attempts.get(hour, _NO_ATTEMPT).too_few_seconds
        return min(max(share * clock.limit, _RETRY_FACTOR * too_few), clock.left)

    def _solve(
        self, priced: _PricedPlan, hour: _HourKey, row: int, seconds: float, tolerance: float
    ) -> tuple[float, np.ndarray, float]:
        """A bound on an hour's price, the closed branches of its best topology, and their price.

        A tree search returns its bound in place of that price, so the topology may cost more. The
        price only decides whether a plan is tried with it, and never enters a lift.
        """
        problem = self._state.problem
        env = problem.env
        t = problem.steps[row]
        began = time.monotonic()
        if hour not in self._tree_seconds and self._tree_prices:
            bound, closed = self._tree_prices.search(priced.valuation, t, priced.out[row], seconds)
            self._tree_seconds[hour] = time.monotonic() - began
            return bound, closed, bound
        usable = priced.plan.outlook.usable[row]
        start = env.topology.energised(priced.plan.course.layouts[row])[env.network.branches]
        found = solve_hour(problem, priced.timeline, t, usable, start, seconds, tolerance / 2)
        self._milp_attempts[hour] = _Attempt(tolerance, seconds if found.timed_out else 0.0)
        return found.bound, found.closed, found.cost
