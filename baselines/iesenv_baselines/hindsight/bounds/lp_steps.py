"""The search's steps that work on the relaxation's LP: cuts, branching, and whole hours."""

import time

import numpy as np

from iesenv_baselines.hindsight.bounds.branching import branch_and_cut
from iesenv_baselines.hindsight.bounds.dynamic_programme import Guide
from iesenv_baselines.hindsight.bounds.relaxation import Relaxation
from iesenv_baselines.hindsight.incumbent import Standing

_ROUNDS = 3
_ROOT_ROUNDS = 12
#: Hours are made exact only if they hold at most this many switch binaries, each and in all.
#: Beyond that HiGHS does not raise the bound in any useful time.
_EXACT_SWITCHES = (20, 120)


class LinearSteps:
    """Holds the LP, and the `guide` from its last optimum unless there is hardening to choose."""

    def __init__(self, standing: Standing) -> None:
        self._standing = standing
        self._relax()
        self.guide: Guide | None = None
        #: The optimum after each step of cuts.
        self.roots: list[float] = []
        self._cutting = True
        self._branched = False
        self._seconds = 0.0

    def _relax(self) -> None:
        schedules = self._standing.schedules
        self._relaxation = Relaxation(schedules.problem, schedules.timeline)
        self._lifts = 0

    def _add_lifts(self) -> bool:
        """Give the LP what exact hours have shown since the last time, if anything."""
        early = self._standing.schedules.valuations.early
        new = early[self._lifts :]
        self._lifts = len(early)
        for lift in new:
            self._relaxation.add_lift(*lift)
        return bool(new)

    def cut(self) -> bool:
        """A few rounds of cuts, for as long as they close a good part of the schedule's gap."""
        if self._branched or not (self._add_lifts() or self._cutting):
            return False
        standing, clock, began = self._standing, self._standing.clock, time.monotonic()
        lp = self._relaxation.lp
        stated = self._relaxation.stated
        enough = standing.schedules.best.cost * (1 - standing.problem.gap / 4)
        # If the first optimum takes too long, time must be left to find a plan.
        last = clock.end if self.roots else max(clock.at(0.75), clock.grace)
        root = lp.solve(_ROUNDS, clock.after(0.1), last, enough)
        self._seconds = self._seconds + time.monotonic() - began
        self._cutting = False
        if np.isfinite(root):
            standing.prove(root)
            gain = root - self.roots[-1] if self.roots else np.inf
            self.roots.append(root)
            self._cutting = lp.unfinished and 0 < enough - root < 50 * gain
            if not stated.hardened.free.any():
                self.guide = self._relaxation.guide()
            standing.schedules.consider(*stated.decisions(lp.values))
        return True

    def branch(self) -> None:
        """Branch and cut on the crews and on hardening. With other binaries too, HiGHS searches."""
        standing = self._standing
        schedules = self._standing.schedules
        clock = self._standing.clock
        if not (standing.goes_on and standing.schedule_is_open):
            return
        if self._relaxation.timeline is not schedules.timeline and self._seconds < clock.left / 8:
            self._relax()
        self._add_lifts()
        relaxation = self._relaxation
        self._branched = True
        root = relaxation.lp.solve(_ROOT_ROUNDS, clock.after(0.3), clock.end)
        if not np.isfinite(root):
            return
        standing.prove(root)
        if (choices := relaxation.choices(schedules.best.costs)) is None:
            self._search_milp(relaxation, set())
            return

        def incumbent(values: np.ndarray | None) -> float:
            if values is not None:
                schedules.consider(*relaxation.stated.decisions(values))
            # Lifts are in the LP, but not in a schedule's relaxed cost.
            return standing.plans.best.cost if self._lifts else schedules.best.cost

        gap = standing.problem.gap / 2
        end = clock.end - standing.plans.seconds
        standing.prove(branch_and_cut(relaxation.lp, choices, root, incumbent, gap, end))
        standing.realise_next()

    def make_exact(self) -> None:
        """In a small case, give HiGHS the model with more and more hours whole."""
        standing, clock, exact = self._standing, self._standing.clock, set[int]()
        while standing.goes_on and (hours := self._loose_hours(exact)):
            exact.update(hours)
            relaxation = Relaxation(standing.problem, standing.problem.timeline, exact)
            relaxation.lp.solve(_ROOT_ROUNDS, clock.after(0.2), clock.end)
            self._search_milp(relaxation, exact)

    def _loose_hours(self, exact: set[int]) -> list[int]:
        """The hours to make exact next: all that fit, or else those where the plan costs more."""
        problem = self._standing.problem
        latest = self._standing.plans.latest
        switches = max(len(problem.env.network.switches), 1)
        room = _EXACT_SWITCHES[1] // switches - len(exact) if switches <= _EXACT_SWITCHES[0] else 0
        hours = [t for t in problem.steps if t not in exact]
        if len(hours) > min(room, 24):
            relaxed = self._standing.schedules.consider(latest.order, latest.hardened)
            excess = latest.course.costs - relaxed.costs
            hours = [t for t in hours if excess[t - problem.steps.start] > 1e-3 * excess.max()]
        return hours if len(hours) <= room else []

    def _search_milp(self, relaxation: Relaxation, exact: set[int]) -> None:
        """HiGHS's own search of a relaxation with these exact hours, from the best schedule."""
        standing = self._standing
        schedules = self._standing.schedules
        stated = relaxation.stated
        start = stated.start(schedules.best.order, schedules.best.hardened)
        left = standing.clock.left - standing.plans.seconds
        found = relaxation.with_cuts().solve(left, standing.problem.gap / 2, start)
        # The plan is a solution, so "infeasible" is the solver's failure.
        if found.status != "infeasible":
            standing.prove(found.bound)
        if len(found.x):
            closed = zip(standing.problem.steps, stated.closed(found.x), strict=True)
            hints = {t: branches for t, branches in closed if t in exact}
            relaxed = schedules.in_full(schedules.consider(*stated.decisions(found.x)))
            guide = found.x[stated.hours.x] if exact else relaxed.x
            standing.plans.realise(relaxed._replace(x=guide), hints)
