"""The search for the best plan and the highest bound. Each of its steps narrows one gap."""

import time
from collections.abc import Callable
from operator import attrgetter

import numpy as np

from iesenv_baselines.foresight import beam
from iesenv_baselines.foresight.annealing import anneal
from iesenv_baselines.foresight.branching import branch_and_cut
from iesenv_baselines.foresight.clock import Clock
from iesenv_baselines.foresight.plans import Plans
from iesenv_baselines.foresight.relaxation import Relaxation
from iesenv_baselines.foresight.schedules import Schedules

import os
def log(*a):
    if os.environ.get("V"): print(*a, flush=True)

#: The schedules that a quick pass keeps, and the numbers that the widest pass may hold at a time.
_NARROW, _MOST_NUMBERS = 1000, 3e7
#: Hours are made exact only if they hold at most this many switch binaries, each and in all.
#: Beyond that HiGHS does not raise the bound in any useful time.
_EXACT_SWITCHES = (20, 120)


class Search:
    """`plans.best` and `bound` hold at every moment, so the search may be cut off anywhere."""

    def __init__(self, schedules: Schedules, plans: Plans, clock: Clock) -> None:
        self.problem, self.schedules, self.plans, self.clock = schedules.problem, schedules, plans, clock
        self.valuations, self._rng = schedules.valuations, np.random.default_rng(0)
        self.bound = -np.inf
        self._guide: beam.Guide | None = None
        self._roots: list[float] = []
        self._cutting, self._failures, self._runs = True, 0, 0
        #: What the last quick pass knew, and the last wide one.
        self._explored: object = None
        self._proved: object = None
        self._width, self._seconds_per_width, self._next_wide = _NARROW, 0.0, 0.0
        self._widening = True

    @property
    def closed(self) -> bool:
        return self.problem.gap_between(self.plans.best.cost, self.bound) <= self.problem.gap

    def run(self) -> None:
        """Take the steps in turn, until the gap is closed or no step has anything left to do."""
        self.relaxation = Relaxation(self.problem, self.schedules.timeline)
        steps: list[Callable[[], bool]] = [self._cut, self._anneal, self._explore, self._realise, self._lift]
        while self._open():
            busy = [step() for step in steps if self._open() and not self.trace(step)]
            if self._open() and (not any(busy) or time.monotonic() > self._next_wide):
                busy.append(self._widen())
            if not any(busy):
                break
        if self._open():
            self._branch()
        if self._open():
            self._make_exact()

    def trace(self, step):
        key = round(self.bound if np.isfinite(self.bound) else 0), round(self.schedules.best.cost), round(self.plans.best.cost)
        now = time.monotonic(); last = getattr(self, "_last", (None, now, ""))
        if key != last[0] or now - last[1] > .3: log(f"   {self.clock.limit - self.clock.left:5.1f} {last[2]:9} {now-last[1]:.1f}", *key, "K", len(self.valuations.in_use), "lifts", self.valuations.lifts.count)
        self._last = key, now, step.__name__

    def _open(self) -> bool:
        return not self.closed and self.clock.left > 0

    def _schedule_is_open(self) -> bool:
        """Whether another order might still do better in the relaxation."""
        return self.problem.gap_between(self.schedules.best.cost, self.bound) > self.problem.gap / 2

    @property
    def _cutoff(self) -> float:
        cost, floor = self.plans.best.cost, self.problem.env.period.cost_floor
        return cost - 0.9 * self.problem.gap * max(abs(cost), floor)

    def _cut(self) -> bool:
        """A few rounds of cuts, for as long as they close a good part of the schedule's gap."""
        if not self._cutting:
            return False
        lp, stated, first = self.relaxation.lp, self.relaxation.stated, not self._roots
        enough = self.schedules.best.cost * (1 - self.problem.gap / 4)
        root = lp.solve(3, self.clock.after(0.1), self.clock.last if first else self.clock.end, enough)
        if not np.isfinite(root):
            self._cutting = False
            return True
        self.bound = max(self.bound, root)
        self.schedules.consider(*stated.decisions(lp.values))
        if not stated.hardened.free.any():
            self._guide = self.relaxation.guide()
        gain = root - self._roots[-1] if self._roots else np.inf
        self._roots.append(root)
        self._cutting = lp.unfinished and gain > 0.02 * (enough - root) and root < enough
        return True

    def _anneal(self) -> bool:
        """Anneal from the best order, each time for longer, until that has twice been in vain."""
        best, problem = self.schedules.best, self.problem
        lifted = self.valuations.lifts.count and not problem.env.case.storages
        if "repair" not in problem.env.controls or self._failures >= 3:
            return False
        if not (self._schedule_is_open() or lifted):
            return False
        known, moves = len(self.schedules.tried), 4 * len(best.order) ** 2 * 2 ** min(self._runs, 2)
        heat = 0.1 if self._runs % 2 == 0 else 0.02
        order = anneal(problem, self.schedules.prices, best, heat, moves, self.clock.after(0.12), self._rng)
        found = self.schedules.consider(order, best.hardened)
        better = problem.gap_between(best.cost, self.schedules.best.cost) > problem.gap
        self._runs, self._failures = self._runs + 1, 0 if better else self._failures + 1
        return True

    def _knowledge(self) -> object:
        prices = id(self.schedules.prices), id(self.schedules.fine)
        return len(self._roots), len(self.valuations.in_use), self.valuations.lifts.count, prices

    def _explore(self) -> bool:
        """A quick pass, whenever more is known than at the last."""
        if self._guide is None or self._explored == self._knowledge():
            return False
        self.valuations.learn(self.schedules.best)
        self._explored = self._knowledge()
        self._pass(_NARROW, proving=False)
        return True

    def _widen(self) -> bool:
        """A pass that is as wide as three of the last, or as time and memory allow."""
        if self._guide is None or not self._widening or self._proved == self._knowledge():
            return False
        began, before, known = time.monotonic(), self.bound, self._knowledge()
        most = _MOST_NUMBERS / (len(self.problem.jobs) + 2 * len(self.valuations.in_use) + 10)
        fitting = 0.9 * self.clock.left / max(self._seconds_per_width, 1e-12)
        width = int(min(self._width, most, fitting)) + 1
        found = self._pass(width, proving=True)
        seconds = time.monotonic() - began
        self._seconds_per_width = seconds / width if found.capped else 0.0
        # The quicker steps get as much time before the next one.
        self._next_wide = time.monotonic() + seconds / 2 if seconds > 0.5 else 0.0
        if found.capped and width > self._width:
            self._width *= 3
            gain = self.bound - before
            self._widening = seconds < 0.03 * self.clock.limit or gain > 0.02 * (self._cutoff - before)
        else:
            self._proved = known
        log("      wide", width, round(found.bound), found.total, found.capped, round(seconds, 1))
        return True

    def _pass(self, width: int, proving: bool) -> beam.Beam:
        assert self._guide is not None
        prices = self.schedules.prices, self.schedules.fine
        hope = self.plans.hope(self.schedules)
        cutoff = min(self._cutoff, hope - 0.2 * self.problem.gap * abs(hope))
        found = beam.search(self.problem, prices, self._guide, cutoff, width, self.clock.end, proving)
        self.bound = max(self.bound, found.bound)
        if found.order is not None:
            relaxed = self.schedules.consider(found.order, [])
            if self.problem.gap_between(relaxed.cost, found.total) > self.problem.gap / 4:
                self.valuations.learn(relaxed, exactly=True)
        return found

    def _realise(self) -> bool:
        """Make a plan of the most promising order. The first waits until annealing has settled."""
        settling = self._failures == 0 and self._runs and self._schedule_is_open()
        if settling and time.monotonic() < self.clock.at(0.4):
            return False
        return self.plans.realise_next(self.schedules, self._cutoff)

    def _lift(self) -> bool:
        if self.schedules.fine is self.schedules.prices and self.valuations.lifts.count and not self.problem.env.case.storages:
            self.schedules.respect_voltages(int(os.environ.get("EFF", 2000)), self.problem.gap * self.plans.best.cost / 100)
            return True
        return self.plans.lift(self.schedules, self.bound)

    def _branch(self) -> None:
        """Branch and cut on the crews and on hardening, with the stores' levels exact."""
        self.trace(self._branch)
        schedules, problem = self.schedules, self.problem
        if self._schedule_is_open():
            relaxation = Relaxation(problem, schedules.timeline)
            root = relaxation.lp.solve(12, self.clock.after(0.3), self.clock.end)
            if (choices := relaxation.choices(schedules.best.costs)) is None:
                self._search_milp(relaxation, set())
                return

            def incumbent(values: np.ndarray | None) -> float:
                if values is not None:
                    schedules.consider(*relaxation.stated.decisions(values))
                return schedules.best.cost

            end = self.clock.end - self.plans.seconds
            bound = branch_and_cut(relaxation.lp, choices, root if root < np.inf else -np.inf, incumbent, problem.gap / 2, end)
            self.bound = max(self.bound, bound)
        self.plans.realise_next(schedules, self._cutoff)

    def _make_exact(self) -> None:
        """In a small case, give HiGHS the model with more and more hours whole."""
        self.trace(self._make_exact)
        exact: set[int] = set()
        while self._open() and (hours := self._loose_hours(exact)):
            exact.update(hours)
            relaxation = Relaxation(self.problem, self.problem.timeline, exact)
            relaxation.lp.solve(12, self.clock.after(0.2), self.clock.end)
            self._search_milp(relaxation, exact)

    def _loose_hours(self, exact: set[int]) -> list[int]:
        """The hours to make exact next: all that fit, or else those where the plan costs more."""
        problem, latest = self.problem, self.plans.latest
        switches = max(len(problem.env.network.switches), 1)
        room = _EXACT_SWITCHES[1] // switches - len(exact) if switches <= _EXACT_SWITCHES[0] else 0
        hours = [t for t in problem.steps if t not in exact]
        if len(hours) > min(room, 24):
            excess = latest.course.costs - self.schedules.consider(latest.order, latest.hardened).costs
            hours = [t for t in hours if excess[t - problem.steps.start] > 1e-3 * excess.max()]
        return hours if len(hours) <= room else []

    def _search_milp(self, relaxation: Relaxation, exact: set[int]) -> None:
        """HiGHS's own search of a relaxation, from the best plan's schedule."""
        stated, best = relaxation.stated, self.plans.best
        start = stated.start(best.order, best.hardened) if best.order else None
        left = self.clock.left - self.plans.seconds
        found = relaxation.with_cuts().solve(left, self.problem.gap / 2, start)
        # The plan is a solution, so "infeasible" is the solver's failure.
        if found.status != "infeasible":
            self.bound = max(self.bound, found.bound)
        if len(found.x):
            closed = zip(self.problem.steps, stated.closed(found.x), strict=True)
            hints = {t: branches for t, branches in closed if t in exact}
            relaxed = self.schedules.in_full(self.schedules.consider(*stated.decisions(found.x)))
            self.plans.realise(relaxed._replace(x=found.x[stated.hours.x]) if exact else relaxed, hints)
