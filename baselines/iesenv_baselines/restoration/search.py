"""Solving the master problem in stages, since the topology seldom limits what can be served."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from iesenv.model import Solution, relative_gap
from iesenv.physics import Timeline
from iesenv_baselines.restoration.formulation import MasterProblem, Switches, master
from iesenv_baselines.restoration.growth import idle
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


def credible(bounds: Iterable[float], cost: float, floor: float) -> float:
    """The highest of the solvers' bounds that a schedule of this cost does not refute.

    "Infeasible" is an infinite bound, so every schedule refutes it.
    """
    standing = [b for b in bounds if b < np.inf and relative_gap(cost, b, floor) >= -_NOISE]
    return min(max(standing, default=-np.inf), cost)


@dataclass
class Search:
    """The best schedule so far for a list of outcomes, and a cost that none can go below."""

    task: Task
    outcomes: Sequence[Timeline]
    gap: float
    #: A `time.monotonic()` reading.
    deadline: float
    priced: bool = False
    solver: str | None = None
    best: FirstStage | None = None
    cost: float = np.inf
    #: Every bound that a solver has claimed.
    claims: list[float] = field(default_factory=list)
    timed_out: bool = False

    @property
    def bound(self) -> float:
        return credible(self.claims, self.cost, self.task.env.period.cost_floor)

    @property
    def closed(self) -> bool:
        """Whether the best schedule is proved within the gap."""
        gap = relative_gap(self.cost, self.bound, self.task.env.period.cost_floor)
        return self.best is not None and gap <= self.gap + 1e-9

    def sketch(self) -> None:
        """Bound the cost without topology, and look for a topology that attains that bound."""
        guide = self.attempt("relaxed", share=0.4)
        if guide is None or self.closed:
            return
        trees = [idle(self.task)[0]]
        if self.best and not np.array_equal(self.best.switching, trees[0].switching):
            trees.append(self.best)
        if not self.task.hold:
            trees.insert(0, idle(self.task, guide.switching)[0])
        choices: list[Switches] = [*trees, "untripped"]
        for switches in choices:
            if self.attempt(switches, guide, exactly=True, share=0.3):
                return
        self.attempt(trees[-1], share=0.5)

    def prove(self) -> None:
        """Solve the whole MILP, unless the gap is closed already."""
        if self.closed:
            return
        guide = self.attempt("free", share=0.5 if self.task.may_trip else 1.0)
        if self.task.may_trip:
            # That model trips parts at will, so it gives a bound but no schedule.
            if guide:
                self.attempt(idle(self.task, guide.switching)[0], share=0.5)
            if not self.closed:
                self.attempt("untripped")

    def attempt(
        self,
        switches: Switches,
        within: FirstStage | None = None,
        exactly: bool = False,
        share: float = 1.0,
    ) -> FirstStage | None:
        """Solve one master problem, in a share of the time left, and keep what it improves.

        `within` allows only that schedule's pick-ups, and `exactly` demands them all.
        """
        stated = master(self.task, self.outcomes, switches, self.priced)
        if within:
            model = stated.model
            free = stated.picked_up.free
            if exactly and within.pickup[~free].any():
                return None
            columns = stated.picked_up.column[free]
            model.upper[columns] = np.minimum(model.upper[columns], within.pickup[free])
            model.lower[columns] = model.upper[columns] * exactly
        solution = self._solve(stated, share, warm=within is None)
        if switches in ("free", "relaxed") and within is None:
            self.claims.append(solution.bound)
        if not len(solution.x):
            return None
        schedule = stated.read(solution.x)
        real = switches != "relaxed" and not (switches == "free" and self.task.may_trip)
        if real and solution.cost < self.cost:
            self.best = schedule
            self.cost = solution.cost
        return schedule

    def _solve(self, stated: MasterProblem, share: float, warm: bool) -> Solution:
        start = stated.start(self.best) if warm and self.best else None
        left = share * (self.deadline - time.monotonic())
        gap = self.gap / 2 if stated.switches == "relaxed" else self.gap
        # An earlier stage's bound lets HiGHS stop as soon as it meets a good enough schedule.
        enough = self.bound
        if np.isfinite(enough):
            enough += 0.99 * self.gap * abs(enough)
        found = stated.model.solve(left, gap, start, enough=enough, solver=self.solver, **_OPTIONS)
        self.timed_out |= found.status == "limit" and not found.cost <= enough
        return found
