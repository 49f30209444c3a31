"""The search where hours are linked: a local search plans, an LP bounds, and HiGHS goes on.

**The bound** is the highest of these. The first is assigned, and the others go through `_prove`.

1. `SchedulePool.floor`. Crews need no travel in it, usable units run without start-ups, minimums or
   ramps, and each mobile generator is at all of its hook-ups at once.
2. The LP of `Relaxation`, with its feeding rows and zone cuts. It is not the LP of the whole model:
   nodes are merged, and no hour is exact. It does keep what links the hours, in fractions: the
   stores' levels, the units' start-ups and ramps, and the journeys of crews and generators.
3. HiGHS's bound on that model as a MILP, if the problem is small or much time is left.
4. HiGHS's bound on the whole model, with every hour exact, if the problem is small.

**Why it is a bound.** Every episode is a solution of each of these, at no more than its own cost.
`send_trades`, `units.commit` and `rules/relighting.py` say what even the whole model relaxes, so a
gap may remain. The local search's LP fixes one schedule, and so bounds no other.

There is no dynamic programme here, since a damage state does not say which units run or where
crews and generators are. So there are no lifts either, and only 4 has radial topologies.
"""

import time
from contextlib import suppress

import numpy as np

from iesenv_baselines.hindsight.bounds.relaxation import Relaxation
from iesenv_baselines.hindsight.clock import OutOfTimeError, TimeLimit
from iesenv_baselines.hindsight.commitment.decisions import realise_decisions
from iesenv_baselines.hindsight.commitment.local_search import LocalSearch
from iesenv_baselines.hindsight.commitment.playthrough import cheapest, play_passive
from iesenv_baselines.hindsight.commitment.rounding import rounded_schedule
from iesenv_baselines.hindsight.commitment.schedule import Decisions, Schedule, simple_schedule
from iesenv_baselines.hindsight.problem import Problem
from iesenv_baselines.hindsight.schedule_pool import SchedulePool

# Each of the shares below is of the time limit, and leaves the rest to the steps that follow.

#: The first local search ends at this share, or after the seconds beyond which it seldom gains.
_FIRST_PLAN_SHARE = 0.15
_FIRST_PLAN_SECONDS = 2.0
#: Likewise the first rounds of cuts. The seconds include those of the first local search.
_FIRST_CUTS_SHARE = 0.45
_FIRST_CUTS_SECONDS = 6.0
#: At this share the relaxation is given up, even if its first LP is not solved yet.
_RELAXATION_SHARE = 0.85
#: The most rounds of cuts at one go. Each raises the bound, and makes the LP larger.
_CUT_ROUNDS = 8
#: Above this gap there is a second go.
_WIDE_GAP = 0.15
#: Of the time that is left, the rounded schedule gets this share, and the first one the rest.
_ROUNDED_SHARE = 0.7
#: A local search leaves time to make its plan: this multiple of what the last plan took.
_PLAN_RESERVE = 1.5
#: Making a plan may take this share, or at least these seconds, since a hurried one is poor.
_REALISE_SHARE = 0.05
_REALISE_SECONDS = 0.3
#: HiGHS gets the relaxation as a MILP if the problem has at most so many columns, or if so many
#: seconds are left. Up to that size it then gets the whole model too.
_SMALL_COLUMNS = 2000
_LONG_SECONDS = 60.0


class CommitmentSearch:
    """The incumbent plan `best` and the `bound` hold at every moment, so it may end at any."""

    def __init__(self, problem: Problem, clock: TimeLimit) -> None:
        self.problem = problem
        self._clock = clock
        self.best = play_passive(problem)
        self.bound = -np.inf
        #: What making the last plan took.
        self.seconds = 0.0

    def run(self) -> None:
        """Search until the gap is closed, the time is up, or nothing is left to try."""
        with suppress(OutOfTimeError):
            self._search_zones()
        if self._goes_on and self._is_small:
            whole_model = Relaxation(self.problem, self.problem.timeline, self.problem.steps)
            self._solve_milp(whole_model)

    def _search_zones(self) -> None:
        """Plan and bound on the networks contracted to zones, which is a relaxation."""
        clock = self._clock

        # 1. Order the repairs, which also gives a first bound.
        repairs = SchedulePool(self.problem, clock)
        self.problem = repairs.problem
        self.bound = repairs.floor()

        # 2. Make a first plan, by a short local search.
        local_search = LocalSearch(self.problem, repairs.timeline)
        began = time.monotonic()
        deadline = min(clock.at(_FIRST_PLAN_SHARE), began + _FIRST_PLAN_SECONDS)
        start = simple_schedule(self.problem, repairs.best.order)
        first_schedule = self._improve(local_search, start, deadline)
        if clock.left < 0 and time.monotonic() > clock.grace:
            return

        # 3. Raise the bound, by the LP relaxation with cuts.
        relaxation = Relaxation(self.problem, repairs.timeline)
        stop_cutting = min(clock.at(_FIRST_CUTS_SHARE), began + _FIRST_CUTS_SECONDS)
        give_up = max(clock.at(_RELAXATION_SHARE), clock.grace)
        lp_bound = relaxation.lp.solve(_CUT_ROUNDS, stop_cutting, give_up)
        self._prove(lp_bound)

        # 4. Search on, from the LP's rounded solution and then from the first schedule.
        if self._goes_on and np.isfinite(lp_bound):
            rounded = rounded_schedule(relaxation.formulation, relaxation.lp.values)
            self._improve(local_search, rounded, self._after(_ROUNDED_SHARE))
        if self._goes_on:
            self._improve(local_search, first_schedule, self._after(1.0))

        # 5. Narrow the gap, by more cuts and then by branching.
        if self._goes_on and self._gap > _WIDE_GAP:
            self._prove(relaxation.lp.solve(_CUT_ROUNDS, clock.end, clock.end))
        if self._goes_on and (self._is_small or clock.left > _LONG_SECONDS):
            self._solve_milp(relaxation)

    @property
    def _gap(self) -> float:
        return self.problem.gap_between(self.best.cost, self.bound)

    @property
    def _goes_on(self) -> bool:
        """Whether the gap is open, and there is time to make another plan."""
        return self._gap > self.problem.gap and self._clock.left > self.seconds

    @property
    def _is_small(self) -> bool:
        return self.problem.timeline.cost[self.problem.steps].size <= _SMALL_COLUMNS

    def _after(self, share: float) -> float:
        """When this share has passed of the time that is left for local search."""
        return time.monotonic() + share * (self._clock.left - _PLAN_RESERVE * self.seconds)

    def _prove(self, bound: float) -> None:
        self.bound = max(self.bound, bound)

    def _improve(self, local_search: LocalSearch, start: Schedule, deadline: float) -> Schedule:
        """Search from this schedule, and make a plan of the result."""
        schedule = local_search.improve(start, deadline)
        self._realise(local_search.availability.decisions(self.problem, schedule), {})
        return schedule

    def _solve_milp(self, relaxation: Relaxation) -> None:
        """Let HiGHS branch on this model, and make a plan of its solution."""
        formulation = relaxation.formulation
        seconds = self._clock.left - self.seconds
        found = relaxation.with_cuts().solve(seconds, self.problem.gap / 2)
        # The incumbent is a solution, so "infeasible" is the solver's failure.
        if found.status != "infeasible":
            self._prove(found.bound)
        if not len(found.x):
            return
        hints = {}
        if relaxation.timeline is self.problem.timeline:  # only then does it have all switches
            hints = dict(zip(self.problem.steps, formulation.closed(found.x), strict=True))
        self._realise(Decisions.of(formulation, found.x), hints)

    def _realise(self, decisions: Decisions, hints: dict[int, np.ndarray]) -> None:
        """Make a plan of these decisions, and keep it if it is the cheapest so far."""
        clock = self._clock
        began = time.monotonic()
        at_least = min(began + _REALISE_SECONDS, clock.last)
        deadline = max(clock.after(_REALISE_SHARE), at_least)
        found = realise_decisions(self.problem, decisions, hints, deadline, clock.last)
        if found:
            self.best = cheapest(self.problem, [self.best, found])
        self.seconds = time.monotonic() - began
