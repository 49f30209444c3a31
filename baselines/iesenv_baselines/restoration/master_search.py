"""Solving the master problem in stages, since the topology seldom limits what can be served."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from iesenv.model import Solution, relative_gap
from iesenv.physics import Timeline
from iesenv_baselines.restoration.formulation import MasterProblem, Switches, master
from iesenv_baselines.restoration.greedy import switching_only
from iesenv_baselines.restoration.task import FirstStage, Task

# Packing whole loads into scarce energy is a knapsack, whose good solutions HiGHS finds with its
# sub-MIP heuristics. Restarts and strong branching cost more than they save.
_OPTIONS: dict[str, Any] = {
    "mip_allow_restart": False,
    "mip_feasibility_tolerance": 1e-8,
    "mip_pscost_minreliable": 0,
}
#: A bound may lie above a schedule's cost by this gap, as a solver's tolerances allow.
_NOISE = 1e-5
#: A gap counts as closed if it misses its target by no more than this rounding error.
GAP_TOLERANCE = 1e-9
#: Shares of the time left: for the relaxation, for each topology that is tried with its pick-ups,
#: and for a solve that one more may follow. Each leaves time for the exact search.
_RELAXATION_SHARE = 0.4
_TOPOLOGY_SHARE = 0.3
_INTERIM_SHARE = 0.5
#: A solve may stop at this share of the gap, so that rounding cannot leave the gap open.
_WITHIN_GAP = 0.99


def best_unrefuted_bound(bounds: Iterable[float], cost: float, floor: float) -> float:
    """The highest of the solvers' bounds that a schedule of this cost does not refute.

    "Infeasible" is an infinite bound, so every schedule refutes it.
    """
    standing = [b for b in bounds if b < np.inf and relative_gap(cost, b, floor) >= -_NOISE]
    return min(max(standing, default=-np.inf), cost)


@dataclass
class MasterSearch:
    """The best schedule so far for a list of outcomes, and a cost that none can go below."""

    task: Task
    outcomes: Sequence[Timeline]
    gap: float
    #: A `time.monotonic()` reading.
    deadline: float
    #: See `master`.
    priced: bool = False
    solver: str | None = None
    #: The incumbent, and its objective.
    best: FirstStage | None = None
    cost: float = np.inf
    #: Every bound that a solver has claimed.
    solver_bounds: list[float] = field(default_factory=list)
    timed_out: bool = False

    @property
    def bound(self) -> float:
        return best_unrefuted_bound(self.solver_bounds, self.cost, self.task.env.period.cost_floor)

    @property
    def gap_closed(self) -> bool:
        """Whether the best schedule is proved within the gap."""
        gap = relative_gap(self.cost, self.bound, self.task.env.period.cost_floor)
        return self.best is not None and gap <= self.gap + GAP_TOLERANCE

    def solve_heuristically(self) -> None:
        """Bound the cost without topology, and look for a topology that attains that bound."""
        relaxed = self.solve_variant("relaxed", share=_RELAXATION_SHARE)
        if relaxed is None or self.gap_closed:
            return
        topologies = [switching_only(self.task)[0]]
        if self.best and not np.array_equal(self.best.switching, topologies[0].switching):
            topologies.append(self.best)
        if not self.task.hold:
            topologies.insert(0, switching_only(self.task, relaxed.switching)[0])
        choices: list[Switches] = [*topologies, "untripped"]
        for switches in choices:
            if self.solve_variant(switches, relaxed, exactly=True, share=_TOPOLOGY_SHARE):
                return
        self.solve_variant(topologies[-1], share=_INTERIM_SHARE)

    def solve_exactly(self) -> None:
        """Solve the whole MILP, unless the gap is closed already."""
        if self.gap_closed:
            return
        relaxed = self.solve_variant("free", share=_INTERIM_SHARE if self.task.may_trip else 1.0)
        if self.task.may_trip:
            # That model trips parts at will, so it gives a bound but no schedule.
            if relaxed:
                self.solve_variant(
                    switching_only(self.task, relaxed.switching)[0], share=_INTERIM_SHARE
                )
            if not self.gap_closed:
                self.solve_variant("untripped")

    def solve_variant(
        self,
        switches: Switches,
        within: FirstStage | None = None,
        exactly: bool = False,
        share: float = 1.0,
    ) -> FirstStage | None:
        """Solve one master problem, in a share of the time left, and keep what it improves.

        `within` allows only that schedule's pick-ups, and `exactly` demands them all.
        """
        problem = master(self.task, self.outcomes, switches, self.priced)
        if within:
            model = problem.model
            free = problem.picked_up.free
            if exactly and within.pickup[~free].any():
                return None
            columns = problem.picked_up.column[free]
            model.upper[columns] = np.minimum(model.upper[columns], within.pickup[free])
            model.lower[columns] = model.upper[columns] if exactly else 0
        solution = self._solve(problem, share, warm=within is None)
        if switches in ("free", "relaxed") and within is None:
            self.solver_bounds.append(solution.bound)
        if not len(solution.x):
            return None
        schedule = problem.read(solution.x)
        # A relaxation gives only a bound, and so does a model that trips parts at will.
        is_schedule = switches != "relaxed" and not (switches == "free" and self.task.may_trip)
        if is_schedule and solution.cost < self.cost:
            self.best = schedule
            self.cost = solution.cost
        return schedule

    def _solve(self, problem: MasterProblem, share: float, warm: bool) -> Solution:
        start = problem.start(self.best) if warm and self.best else None
        left = share * (self.deadline - time.monotonic())
        gap = self.gap / 2 if problem.switches == "relaxed" else self.gap
        # An earlier stage's bound lets HiGHS stop as soon as it meets a good enough schedule.
        enough = self.bound
        if np.isfinite(enough):
            enough += _WITHIN_GAP * self.gap * abs(enough)
        found = problem.model.solve(left, gap, start, enough=enough, solver=self.solver, **_OPTIONS)
        self.timed_out |= found.status == "limit" and not found.cost <= enough
        return found
