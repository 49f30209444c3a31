"""The plans made so far, and the exact hours that show how far they are from the best."""

import time
from collections.abc import Mapping

import numpy as np

from iesenv_baselines.foresight.clock import Clock
from iesenv_baselines.foresight.problem import Problem
from iesenv_baselines.foresight.radial import solve_hour
from iesenv_baselines.foresight.realise import Realisation, passive, realise
from iesenv_baselines.foresight.relaxed import Relaxed
from iesenv_baselines.foresight.schedules import Schedules
from iesenv_baselines.foresight.switching import SwitchSearch
from iesenv_baselines.foresight.valuations import packed, valued


class Plans:
    """Starts with the passive operator's plan."""

    def __init__(self, problem: Problem, clock: Clock) -> None:
        self._problem, self._clock = problem, clock
        self.best = self.latest = passive(problem)
        #: What making the last plan took.
        self.seconds = 0.0
        self._switches = SwitchSearch(problem, clock.end)
        #: By schedule, the best plan made of it.
        self._made: dict[bytes, Realisation] = {}
        #: By hour and state, the tolerance of its exact solve.
        self._solved: dict[tuple[int, bytes], float] = {}

    def realise(self, relaxed: Relaxed, hints: Mapping[int, np.ndarray]) -> None:
        """Make a plan of a schedule, and polish it if it costs more than its guide."""
        problem, began = self._problem, time.monotonic()
        decisions, search = (relaxed.order, relaxed.hardened), self._switches
        search.deadline = max(self._clock.after(0.15), min(began + 0.3, self._clock.last))
        found = realise(problem, *decisions, relaxed.x, hints, search, self._clock.last)
        guided = problem.timeline.costs(problem.steps, relaxed.x).sum()
        loose = problem.gap_between(found.cost, guided) > problem.gap / 2
        if loose and problem.env.case.storages and self._clock.left > time.monotonic() - began:
            search.deadline = self._clock.after(0.15)
            wanted = dict(zip(problem.steps, found.outlook.wanted, strict=True))
            again = realise(problem, *decisions, found.course.x, wanted, search, self._clock.last, True)
            found = min(found, again, key=lambda plan: plan.cost)
        key = problem.back(*decisions).tobytes()
        self.latest = self._made[key] = min(found, self._made.get(key, found), key=lambda plan: plan.cost)
        self.best = min(self.best, found, key=lambda plan: plan.cost)
        self.seconds = time.monotonic() - began

    def realise_next(self, schedules: Schedules, cutoff: float) -> bool:
        """Realise the most promising of the other schedules, if it may cost less than `cutoff`."""
        waiting = [found for key, found in schedules.tried.items() if key not in self._made]
        least = {id(x): self._least(schedules, x) for x in waiting if x.cost < cutoff}
        found = min(waiting, key=lambda x: least.get(id(x), np.inf), default=None)
        if found is None or least.get(id(found), np.inf) >= cutoff:
            return False
        found, hints = schedules.in_full(found), {}
        if (fine := schedules.fine) is not schedules.prices:
            number, out = schedules.valuations.near(found.values), self._out(found)
            changes = np.flatnonzero(np.diff(packed(out), axis=0, prepend=-1).any(axis=1))
            for row in (row for row in changes if self._clock.left > 0):
                t = self._problem.steps[row]
                hints[t] = fine.topology(number, t, out[row])
        self.realise(found, hints)
        return True

    def hope(self, schedules: Schedules) -> float:
        """The least that a schedule tried so far may cost, which no bound can pass yet."""
        least = self.best.cost
        for found in sorted(schedules.tried.values(), key=lambda found: found.cost):
            least = min(least, self._least(schedules, found)) if found.cost < least else least
        return least

    def _out(self, found: Relaxed | Realisation) -> np.ndarray:
        return self._problem.out(self._problem.back(found.order, found.hardened))

    def _least(self, schedules: Schedules, found: Relaxed) -> float:
        """What a schedule costs at least, with all that exact hours have shown."""
        numbers, out = schedules.valuations.lifted, self._out(found)
        totals = [schedules.fine.along(number, out, self._clock.end).sum() for number in numbers]
        return float(np.nanmax([found.cost, *totals]))

    def lift(self, schedules: Schedules, bound: float) -> bool:
        """Solve some hours exactly in which a plan costs more than its relaxation.

        That lifts their prices, or finds better topologies. False if no such hour is left.
        """
        problem, cost = self._problem, self.best.cost
        # What is small beside the gap can wait.
        allowed = max(problem.gap / 2 * max(cost, problem.env.period.cost_floor), (cost - bound) / 8)
        least = {key: self._least(schedules, schedules.tried[key]) for key in self._made}
        return any(
            self._lift_plan(schedules, key, allowed)
            for key in sorted(least, key=least.__getitem__)
            if least[key] < cost - allowed
        )

    def _lift_plan(
        self, schedules: Schedules, key: bytes, allowed: float
    ) -> bool:
        problem, valuations, plan = self._problem, schedules.valuations, self._made[key]
        number, out = valuations.near(plan.values), self._out(plan)
        timeline = valued(problem, problem.timeline, valuations.values[number])
        planned = timeline.costs(problem.steps, plan.course.x)
        excess = np.nan_to_num(planned - schedules.fine.along(number, out, self._clock.end))
        tolerance = allowed / max((excess > allowed / len(excess)).sum(), 1)
        loose: dict[tuple[int, bytes], list[int]] = {}
        for row in np.flatnonzero(excess > tolerance).tolist():
            hour = valuations.hours[number][row], out[row].tobytes()
            if tolerance < self._solved.get(hour, np.inf) / 3:
                loose.setdefault(hour, []).append(row)
        # The hours before the first repair are the same in every schedule, so they come first.
        early, deadline, hints = problem.first_repair - problem.steps.start, self._clock.after(0.1), {}
        for hour, rows in sorted(loose.items(), key=lambda x: (x[1][0] >= early, -excess[x[1]].sum())):
            if time.monotonic() > deadline:
                break
            row, t = rows[0], problem.steps[rows[0]]
            closed = plan.course.layouts[row].active[problem.env.network.branches]
            share = 0.02 + 0.02 * min(excess[rows].sum() / allowed, 4)
            seconds = self._clock.after(share) - time.monotonic()
            began = time.monotonic()
            exact = solve_hour(problem, timeline, t, plan.outlook.usable[row], closed, seconds, tolerance / 2)
            from iesenv_baselines.foresight.search import log
            log(f"        hour {t} x{len(rows)} {planned[row]-excess[row]:.0f} -> {exact.bound:.0f} {exact.cost:.0f} planned {planned[row]:.0f} tol {tolerance:.0f} {time.monotonic()-began:.2f}s")
            self._solved[hour] = tolerance
            valuations.lift(number, row, out[row], exact.bound)
            if exact.closed is not None and exact.cost < planned[row] - tolerance / 2:
                hints |= {problem.steps[each]: exact.closed for each in rows}
        if hints:
            wanted = dict(zip(problem.steps, plan.outlook.wanted, strict=True))
            self.realise(schedules.tried[key]._replace(x=plan.course.x), wanted | hints)
        return bool(loose)
