"""The two-stage robust model, solved by column-and-constraint generation."""

import time
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from iesenv.errors import InputError
from iesenv.physics import relative_gap
from iesenv_baselines.restoration.recourse import TOLERANCE, Adversary
from iesenv_baselines.restoration.search import Search, idle
from iesenv_baselines.restoration.task import Schedule, Task
from iesenv_baselines.restoration.uncertainty import Uncertainty


class Iteration(NamedTuple):
    """The value of the best schedule proved robust so far, and what no robust one can exceed."""

    restored: float
    bound: float
    #: How many outcomes the master problem held.
    outcomes: int
    seconds: float


@dataclass(frozen=True)
class Result:
    """`restored` and `bound` are values of load served, at the forecast demand."""

    status: Literal["optimal", "feasible", "time_limit"]
    schedule: Schedule
    restored: float
    bound: float
    iterations: list[Iteration]

    @property
    def gap(self) -> float:
        return relative_gap(-self.restored, -self.bound)


def solve(task: Task, uncertainty: Uncertainty, time_limit: float, gap: float) -> Result:
    """The most valuable schedule that some dispatch serves in full in every outcome of the set.

    The master problem holds a dispatch for each outcome found so far, and so gives a bound. If an
    outcome defeats its schedule, that outcome joins the master. With a budget of 0 the only outcome
    is the forecast, and this is the deterministic MILP.
    """
    case, began = task.env.case, time.monotonic()
    if uncertainty.budget and task.timeline.period.integer.any():
        raise InputError(
            f"Case '{case.name}': gas_segments: the robust model needs a linear second stage. "
            "Set it to 1, or use a budget of 0."
        )
    proof = _Proof(task, uncertainty, gap, began + time_limit)
    outcomes = [np.zeros(len(case.loads) + len(case.sources))]
    bound, iterations, exact = float(task.worth.sum()), [], False
    while True:
        master = proof.search(outcomes, share=0.8 if uncertainty.budget else 1.0)
        master.bound, master.best, master.cost = -bound, proof.best, -proof.restored
        if not exact:
            master.sketch()
        if exact or master.best is None or not uncertainty.budget:
            master.prove()
        bound = min(bound, -master.bound)
        threat = proof.examine(master.best) if master.best is not proof.best else None
        if threat is not None and master.best:
            proof.repair(master.best, threat)
        iterations.append(Iteration(proof.restored, bound, len(outcomes), time.monotonic() - began))
        closed = relative_gap(-proof.restored, -bound) <= gap + 1e-9
        timed_out = time.monotonic() >= proof.deadline or (master.timed_out and threat is None)
        new = threat is not None and not any(np.array_equal(threat, g) for g in outcomes)
        if closed or timed_out or (not new and (exact or not uncertainty.budget)):
            break
        if threat is not None and new:
            # The forecast is seldom worth its columns. If it is, it comes back as a threat.
            outcomes = [*outcomes[len(iterations) == 1 :], threat]
        exact |= not new
    if proof.best is None:
        raise InputError(
            f"Case '{case.name}' has no schedule that the solver could find. Allow more time, or "
            "drop the traditional rule, which forces every load at a live bus to be served."
        )
    status: Literal["feasible", "time_limit"] = "time_limit" if timed_out else "feasible"
    bound = max(bound, proof.restored)
    return Result("optimal" if closed else status, proof.best, proof.restored, bound, iterations)


class _Proof:
    """Keeps the best schedule that is proved to withstand every outcome."""

    def __init__(self, task: Task, uncertainty: Uncertainty, gap: float, deadline: float) -> None:
        self.task, self.uncertainty, self.gap, self.deadline = task, uncertainty, gap, deadline
        self.best: Schedule | None = None
        self.restored = -np.inf
        if not task.traditional:  # Picking up nothing is always safe.
            self.best, self.restored = idle(task), 0.0

    def search(self, outcomes: list[np.ndarray], share: float) -> Search:
        """A master problem, with a share of the time left."""
        timelines = [self.uncertainty.outcome(self.task.timeline, g) for g in outcomes]
        now = time.monotonic()
        return Search(self.task, timelines, self.gap, now + share * (self.deadline - now))

    def examine(self, schedule: Schedule | None) -> np.ndarray | None:
        """An outcome that defeats the schedule. One that is proved to have none is kept."""
        if schedule is None:
            return None
        if self.uncertainty.budget:
            adversary = Adversary(self.task, schedule, self.uncertainty)
            g, missing = adversary.climb()
            if missing <= TOLERANCE:
                g, missing, most = adversary.worst(self.deadline - time.monotonic())
            if missing > TOLERANCE:
                return g
            if most > TOLERANCE:
                return None
        if (value := self.value(schedule)) > self.restored:
            self.best, self.restored = schedule, value
        return None

    def value(self, schedule: Schedule) -> float:
        return float((self.task.worth * schedule.pickup).sum())

    def repair(self, schedule: Schedule, threat: np.ndarray) -> None:
        """Give up pick-ups of a defeated schedule until it is robust, or no longer the best."""
        threats = [threat]
        while True:
            search = replace(self.search(threats, share=0.3), gap=max(self.gap, 1e-2))
            found = search.attempt(schedule.switching, schedule)
            if found is None or self.value(found) <= self.restored:
                return
            g = self.examine(found)
            if g is None or any(np.array_equal(g, known) for known in threats):
                return
            threats.append(g)
