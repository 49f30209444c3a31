"""Column-and-constraint generation: the master and the adversary take turns."""

import time
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from iesenv.model import relative_gap
from iesenv_baselines.restoration.adversary import Adversary
from iesenv_baselines.restoration.master_search import (
    GAP_TOLERANCE,
    MasterSearch,
    best_unrefuted_bound,
)
from iesenv_baselines.restoration.task import FirstStage, Task
from iesenv_baselines.restoration.uncertainty import Uncertainty

#: The master's share of the time left. The adversary needs the rest to prove its schedule robust.
_MASTER_SHARE = 0.8
#: A repair only looks for an incumbent, so each solve gets little of the time and a loose gap.
_REPAIR_SHARE = 0.3
_REPAIR_GAP = 1e-2


class Iteration(NamedTuple):
    """Where the search stood after one turn of the master and the adversary.

    Attributes:
        restored: The value of the best schedule proved robust so far.
        bound: A value that no robust schedule exceeds.
        outcomes: How many outcomes the master problem held.
        seconds: The time since the search began.
    """

    restored: float
    bound: float
    outcomes: int
    seconds: float


@dataclass
class ColumnAndConstraintGeneration:
    """Looks for the most valuable schedule that some dispatch serves in full in every outcome.

    The master problem holds a dispatch for each outcome found so far, and so gives a bound. If an
    outcome defeats its schedule, that outcome joins the master. With a budget of 0 the only outcome
    is the forecast, and this is the deterministic MILP.
    """

    task: Task
    uncertainty: Uncertainty
    gap: float
    #: A `time.monotonic()` reading.
    deadline: float
    solver: str | None
    #: The incumbent: the best schedule that is proved to withstand every outcome.
    best: FirstStage | None
    #: The outcomes that have defeated a schedule of the master.
    worst_cases: list[np.ndarray] = field(default_factory=list)
    #: Every bound on minus the value restored that a solver has given.
    solver_bounds: list[float] = field(default_factory=list)
    iterations: list[Iteration] = field(default_factory=list)
    timed_out: bool = False

    @property
    def restored(self) -> float:
        return self.task.value(self.best) if self.best else -np.inf

    @property
    def bound(self) -> float:
        return self.bound_given(self.restored)

    def bound_given(self, restored: float) -> float:
        """The most that a robust schedule can restore, if one is known to restore this much."""
        solver_bounds = [-float(self.task.worth.sum()), *self.solver_bounds]
        return 0.0 - best_unrefuted_bound(solver_bounds, -restored, self.task.env.period.cost_floor)

    def run(self) -> None:
        """Search until the gap is closed, the time is up or nothing is left to try."""
        began = time.monotonic()
        robust = bool(self.uncertainty.budget)
        # The master is solved heuristically for as long as that brings new outcomes.
        exact = False
        while True:
            # The forecast is seldom worth its columns. If it is, it comes back as a worst case.
            outcomes = self.worst_cases or [0 * self.uncertainty.errors(self.task.env.case)]
            master = self._solve_master(outcomes, exact)
            worst_case = None
            if master.best is not self.best:
                worst_case = self.examine(master.best)
            if worst_case is not None and master.best:
                self._repair(master.best, worst_case)
            now = time.monotonic()
            self.iterations.append(Iteration(self.restored, self.bound, len(outcomes), now - began))

            gap = relative_gap(-self.restored, -self.bound, self.task.env.period.cost_floor)
            self.timed_out = now >= self.deadline or (master.timed_out and worst_case is None)
            if gap <= self.gap + GAP_TOLERANCE or self.timed_out:
                return
            if worst_case is not None and not _is_among(worst_case, outcomes):
                self.worst_cases = [*self.worst_cases, worst_case]
            elif exact or not robust:
                return
            else:
                exact = True

    def _solve_master(self, outcomes: list[np.ndarray], exact: bool) -> MasterSearch:
        """Solve the master for these outcomes, starting from the incumbent and the known bounds."""
        robust = bool(self.uncertainty.budget)
        master = self._master(outcomes, share=_MASTER_SHARE if robust else 1.0)
        master.best = self.best
        master.cost = -self.restored
        master.solver_bounds = self.solver_bounds  # One list, to which the master adds.
        if not exact:
            master.solve_heuristically()
        if exact or master.best is None or not robust:
            master.solve_exactly()
        return master

    def examine(self, schedule: FirstStage | None) -> np.ndarray | None:
        """An outcome that defeats the schedule. One that is proved to have none may become best."""
        if schedule is None:
            return None
        if self.uncertainty.budget:
            adversary = Adversary(self.task, schedule, self.uncertainty)
            g, missing = adversary.local_search()
            if missing <= adversary.tolerance:
                g, missing, most = adversary.worst(self.deadline - time.monotonic())
            if missing > adversary.tolerance:
                return g
            if most > adversary.tolerance:
                return None
        if self.task.value(schedule) > self.restored:
            self.best = schedule
        return None

    def _master(self, outcomes: list[np.ndarray], share: float) -> MasterSearch:
        """A master problem, with a share of the time left."""
        timelines = [self.uncertainty.outcome(self.task.timeline, g) for g in outcomes]
        now = time.monotonic()
        deadline = now + share * (self.deadline - now)
        return MasterSearch(self.task, timelines, self.gap, deadline, solver=self.solver)

    def _repair(self, schedule: FirstStage, worst_case: np.ndarray) -> None:
        """Give up pick-ups of a defeated schedule until it is robust, or no longer the best."""
        worst_cases = [worst_case]
        while True:
            search = self._master(worst_cases, share=_REPAIR_SHARE)
            search.gap = max(self.gap, _REPAIR_GAP)
            found = search.solve_variant(schedule, within=schedule)
            if found is None or self.task.value(found) <= self.restored:
                return
            g = self.examine(found)
            if g is None or _is_among(g, worst_cases):
                return
            worst_cases.append(g)


def _is_among(outcome: np.ndarray, known: list[np.ndarray]) -> bool:
    return any(np.array_equal(outcome, other) for other in known)
