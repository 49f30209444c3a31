"""The steps that work on the relaxation's LP: cuts, branch and cut, and exact hours for HiGHS."""

import time

import numpy as np

from iesenv_baselines.hindsight.bounds.branching import branch_and_cut
from iesenv_baselines.hindsight.bounds.dynamic_programme import Duals
from iesenv_baselines.hindsight.bounds.relaxation import Relaxation
from iesenv_baselines.hindsight.search_state import SearchState

#: The rounds of cuts in one turn, and its share of the time limit. Both are small, since the
#: dynamic programme may close the gap without more.
_TURN_ROUNDS = 3
_TURN_SHARE = 0.1
#: The first LP is given up at this share, so that time is left to find a plan.
_FIRST_LP_SHARE = 0.75
#: Cutting ends within this share of the gap from the best schedule, whose cost no cut can pass.
_NEAR_ENOUGH_GAP_SHARE = 0.25
#: It also ends once it would take more than so many turns like the last to get there.
_MOST_TURNS_AHEAD = 50
#: The rounds of cuts before branching, where every node gains from them. They get these shares:
#: before our own branch and cut, and before each of HiGHS's searches with exact hours.
_ROOT_ROUNDS = 12
_ROOT_SHARE = 0.3
_EXACT_ROOT_SHARE = 0.2
#: Stating the LP anew loses its cuts. That is done only if they took less than this share of the
#: time that is left.
_RESTATING_SHARE = 1 / 8
#: Hours are made exact only if they hold at most this many switch binaries, each and in all.
#: Beyond that HiGHS does not raise the bound in any useful time.
_MOST_SWITCHES_PER_HOUR = 20
_MOST_EXACT_SWITCHES = 120
#: Up to so many hours are made exact at once, which saves solving the MILP again and again.
_MOST_HOURS_AT_ONCE = 24
#: An hour whose excess is less than this share of the largest is not worth its binaries.
_NEGLIGIBLE_EXCESS = 1e-3


class LPSteps:
    """Holds the relaxation, with the cuts found so far."""

    def __init__(self, state: SearchState) -> None:
        self._state = state
        self._state_relaxation()
        #: Of the LP's last optimum. There are none while there is hardening to choose.
        self.duals: Duals | None = None
        #: The LP's value after each turn of cuts.
        self.root_bounds: list[float] = []
        self._cuts_promise = True
        self._has_branched = False
        self._cutting_seconds = 0.0

    def _state_relaxation(self) -> None:
        schedules = self._state.schedules
        self._relaxation = Relaxation(schedules.problem, schedules.timeline)
        self._lifts_added = 0

    def _add_lifts(self) -> bool:
        """Give the LP the early lifts that it lacks. Returns whether there were any."""
        lifts = self._state.schedules.storage_prices.early_lifts
        new = lifts[self._lifts_added :]
        self._lifts_added = len(lifts)
        for lift in new:
            self._relaxation.add_lift(lift)
        return bool(new)

    def add_cuts(self) -> bool:
        """A few rounds of cuts, for as long as they close a good part of the schedule's gap."""
        if self._has_branched:
            return False
        has_new_lifts = self._add_lifts()
        if not (has_new_lifts or self._cuts_promise):
            return False
        state = self._state
        clock = state.clock
        lp = self._relaxation.lp
        began = time.monotonic()
        enough = state.schedules.best.cost * (1 - state.problem.gap * _NEAR_ENOUGH_GAP_SHARE)
        last = clock.end if self.root_bounds else max(clock.at(_FIRST_LP_SHARE), clock.grace)
        root = lp.solve(_TURN_ROUNDS, clock.after(_TURN_SHARE), last, enough)
        self._cutting_seconds += time.monotonic() - began
        if not np.isfinite(root):
            self._cuts_promise = False
            return True

        state.raise_bound(root)
        gain = root - self.root_bounds[-1] if self.root_bounds else np.inf
        self.root_bounds.append(root)
        self._cuts_promise = lp.may_violate_cuts and 0 < enough - root < _MOST_TURNS_AHEAD * gain
        formulation = self._relaxation.formulation
        if not formulation.hardened.free.any():
            self.duals = self._relaxation.duals()
        order, hardened = formulation.decisions(lp.values)
        state.schedules.consider(order, hardened)
        return True

    def branch(self) -> None:
        """Branch and cut on the crews and on hardening. With other binaries too, HiGHS searches."""
        state = self._state
        schedules = state.schedules
        clock = state.clock
        if not (state.goes_on and state.schedule_is_open):
            return
        outdated = self._relaxation.timeline is not schedules.timeline
        if outdated and self._cutting_seconds < _RESTATING_SHARE * clock.left:
            self._state_relaxation()
        self._add_lifts()
        relaxation = self._relaxation
        self._has_branched = True
        root = relaxation.lp.solve(_ROOT_ROUNDS, clock.after(_ROOT_SHARE), clock.end)
        if not np.isfinite(root):
            return
        state.raise_bound(root)
        choices = relaxation.branching_choices(schedules.best.costs)
        if choices is None:
            self._search_milp(relaxation, set())
            return

        def incumbent(values: np.ndarray | None) -> float:
            if values is not None:
                order, hardened = relaxation.formulation.decisions(values)
                schedules.consider(order, hardened)
            # Lifts are in the LP, but not in a schedule's relaxed cost.
            return state.plans.best.cost if self._lifts_added else schedules.best.cost

        deadline = clock.end - state.plans.last_seconds
        gap = state.problem.half_gap
        state.raise_bound(branch_and_cut(relaxation.lp, choices, root, incumbent, gap, deadline))
        state.realise_next()

    def make_hours_exact(self) -> None:
        """In a small case, give HiGHS the model with more and more hours stated exactly."""
        state = self._state
        exact: set[int] = set()
        while state.goes_on:
            hours = self._next_exact_hours(exact)
            if not hours:
                return
            exact.update(hours)
            relaxation = Relaxation(state.problem, state.problem.timeline, exact)
            relaxation.lp.solve(_ROOT_ROUNDS, state.clock.after(_EXACT_ROOT_SHARE), state.clock.end)
            self._search_milp(relaxation, exact)

    def _next_exact_hours(self, exact: set[int]) -> list[int]:
        """All other hours if they fit, or else those where the last plan exceeds its schedule."""
        problem = self._state.problem
        plan = self._state.plans.latest
        switches = max(len(problem.env.network.switches), 1)
        room = 0
        if switches <= _MOST_SWITCHES_PER_HOUR:
            room = _MOST_EXACT_SWITCHES // switches - len(exact)
        hours = [t for t in problem.steps if t not in exact]
        if len(hours) > min(room, _MOST_HOURS_AT_ONCE):
            schedule = self._state.schedules.consider(plan.order, plan.hardened)
            excess = plan.course.costs - schedule.costs
            negligible = _NEGLIGIBLE_EXCESS * excess.max()
            hours = [t for t in hours if excess[t - problem.steps.start] > negligible]
        return hours if len(hours) <= room else []

    def _search_milp(self, relaxation: Relaxation, exact: set[int]) -> None:
        """HiGHS's own search of a relaxation with these exact hours, from the best schedule."""
        state = self._state
        schedules = state.schedules
        formulation = relaxation.formulation
        start = formulation.start(schedules.best.order, schedules.best.hardened)
        seconds = state.clock.left - state.plans.last_seconds
        found = relaxation.with_cuts().solve(seconds, state.problem.half_gap, start)
        # The plan is a solution, so "infeasible" is the solver's failure.
        if found.status != "infeasible":
            state.raise_bound(found.bound)
        if not len(found.x):
            return
        closed = zip(state.problem.steps, formulation.closed(found.x), strict=True)
        hints = {t: branches for t, branches in closed if t in exact}
        order, hardened = formulation.decisions(found.x)
        schedule = schedules.in_full(schedules.consider(order, hardened))
        guide = found.x[formulation.hours.x] if exact else schedule.x
        state.plans.realise(schedule._replace(x=guide), hints)
