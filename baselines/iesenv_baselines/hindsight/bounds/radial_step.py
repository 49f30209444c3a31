"""The search's step that brings radiality and voltages into the bound, where plans need it."""

import time
from collections import defaultdict
from functools import cached_property

import numpy as np

from iesenv_baselines.hindsight.bounds.damage_prices import StatePrices
from iesenv_baselines.hindsight.bounds.radial_milp import solve_hour
from iesenv_baselines.hindsight.bounds.storage_prices import valued
from iesenv_baselines.hindsight.heuristics.realise import Realisation
from iesenv_baselines.hindsight.incumbent import Standing

#: With stores, every state is searched for its best tree only once so many have been, so quickly.
_ENOUGH_TREES = 30
_QUICK_SECONDS = 0.02
#: An hour's number under its valuation, and its state.
_Hour = tuple[int, bytes]


class Lifting:
    """Solves exactly the hours in which a plan costs more than its relaxation.

    That lifts their prices, or finds better topologies. The search over trees comes first, as it is
    far quicker. An hour that stays loose goes to the MILP, which knows every rule.
    """

    def __init__(self, standing: Standing) -> None:
        self._standing = standing
        #: For each hour solved: the tolerance, and the seconds that were too few, or 0.
        self._solved: dict[_Hour, tuple[float, float]] = {}
        #: The seconds that each hour's search over trees took.
        self._searched: dict[_Hour, float] = {}
        #: The seconds of the solves that explained little of their hour's excess.
        self._wasted = 0.0

    @cached_property
    def _trees(self) -> StatePrices | None:
        standing = self._standing
        return standing.schedules.trees(standing.problem.gap * standing.plans.best.cost / 100)

    def lift(self, widening: bool) -> bool:
        """Work on the most promising plan that has loose hours. False if none has."""
        standing = self._standing
        schedules = self._standing.schedules
        plans = self._standing.plans
        if not plans.made or (
            self._wasted > 0.1 * standing.clock.limit and not self._standing.thorough
        ):
            return False
        problem, cost, hope = standing.problem, plans.best.cost, plans.hope(schedules)
        # The hours before the first repair are in every schedule. A later one counts only once the
        # passes have brought the bound near its own.
        near = self._standing.thorough or (widening and hope - standing.bound < 2 * (cost - hope))
        times = list(self._searched.values())
        quick = len(times) >= _ENOUGH_TREES and np.mean(times) < _QUICK_SECONDS
        if (
            near
            and (quick or not problem.env.case.storages)
            and not schedules.radial
            and self._trees
        ):
            schedules.radial = self._trees
            return True
        # What is small beside the gap can wait.
        allowed = problem.gap / 2 * max(cost, problem.env.period.cost_floor)
        allowed = max(allowed, (cost - standing.bound) / 8)
        until = problem.steps.stop if near else problem.first_repair
        least = {key: schedules.least(schedules.tried[key]) for key in plans.made}
        hopeful = [
            key for key in sorted(least, key=least.__getitem__) if least[key] < cost - allowed
        ]
        return any(self._lift_plan(plans.made[key], allowed, until) for key in hopeful)

    def _lift_plan(self, plan: Realisation, allowed: float, until: int) -> bool:
        """Lift some of the steps before `until`, leaving an excess of about `allowed` in all."""
        standing = self._standing
        schedules = self._standing.schedules
        clock = self._standing.clock
        problem = standing.problem
        valuations = schedules.valuations
        env = standing.problem.env
        number = valuations.near(plan.values)
        out = problem.out(problem.back(plan.order, plan.hardened))
        timeline = valued(problem, problem.tight, valuations.values[number])
        planned = timeline.costs(problem.steps, plan.course.x)
        excess = np.nan_to_num(planned - schedules.fine.along(number, out, clock.end))
        tolerance = allowed / max((excess > allowed / len(excess)).sum(), 1)
        loose: dict[_Hour, list[int]] = defaultdict(list)
        for row in np.flatnonzero(excess[: until - problem.steps.start] > tolerance).tolist():
            if self._is_due(hour := (valuations.hours[number][row], out[row].tobytes()), tolerance):
                loose[hour].append(row)

        def urgency(hour: _Hour) -> tuple[bool, float]:
            return problem.steps[loose[hour][0]] >= problem.first_repair, -excess[loose[hour]].sum()

        deadline = clock.after(0.1)
        hints = dict[int, np.ndarray]()
        for hour in sorted(loose, key=urgency):
            rows = loose[hour]
            row = loose[hour][0]
            share = 0.02 + 0.02 * min(excess[rows].sum() / allowed, 4)
            seconds = min(
                max(share * clock.limit, 3 * self._solved.get(hour, (0, 0))[1]), clock.left
            )
            t = problem.steps[row]
            began = time.monotonic()
            if hour not in self._searched and self._trees:
                bound, closed = self._trees.search(number, t, out[row], seconds)
                self._searched[hour] = time.monotonic() - began
                better = bound
            else:
                start = env.topology.energised(plan.course.layouts[row])[env.network.branches]
                state = t, plan.outlook.usable[row], start
                bound, closed, better, late = solve_hour(
                    problem, timeline, *state, seconds, tolerance / 2
                )
                self._solved[hour] = tolerance, seconds if late else 0
            valuations.lift(number, rows, out[row], bound)
            if better < planned[row] - tolerance / 2:
                hints |= {problem.steps[each]: closed for each in rows}
            if not bound > planned[row] - 0.8 * excess[row]:
                self._wasted += time.monotonic() - began
            if time.monotonic() > deadline:
                break
        if hints:
            wanted = dict(zip(problem.steps, plan.outlook.wanted, strict=True))
            relaxed = schedules.consider(plan.order, plan.hardened)
            standing.plans.realise(relaxed._replace(x=plan.course.x), wanted | hints)
        return bool(loose)

    def _is_due(self, hour: _Hour, tolerance: float) -> bool:
        before, too_few = self._solved.get(hour, (np.inf, 0))
        return self._standing.thorough if too_few else tolerance < before / 3
