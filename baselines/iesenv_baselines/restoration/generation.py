"""Column-and-constraint generation: the master and the adversary take turns."""

import time
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from iesenv.model import relative_gap
from iesenv_baselines.restoration.adversary import Adversary
from iesenv_baselines.restoration.search import Search, credible
from iesenv_baselines.restoration.task import FirstStage, Task
from iesenv_baselines.restoration.uncertainty import Uncertainty


class Turn(NamedTuple):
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
class Generation:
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
    #: The best schedule that is proved to withstand every outcome.
    best: FirstStage | None
    #: The outcomes that have defeated a schedule of the master.
    threats: list[np.ndarray] = field(default_factory=list)
    claims: list[float] = field(default_factory=list)
    iterations: list[Turn] = field(default_factory=list)
    timed_out: bool = False

    @property
    def restored(self) -> float:
        return self.task.value(self.best) if self.best else -np.inf

    @property
    def bound(self) -> float:
        return self.bound_given(self.restored)

    def bound_given(self, restored: float) -> float:
        """The most that a robust schedule can restore, if one is known to restore this much."""
        claims = [-float(self.task.worth.sum()), *self.claims]
        return 0.0 - credible(claims, -restored, self.task.env.period.cost_floor)

    def run(self) -> None:
        """Search until the gap is closed, the time is up or nothing is left to try."""
        began = time.monotonic()
        whole = False
        robust = bool(self.uncertainty.budget)
        while True:
            # The forecast is seldom worth its columns. If it is, it comes back as a threat.
            outcomes = self.threats or [0 * self.uncertainty.errors(self.task.env.case)]
            master = self._search(outcomes, share=0.8 if robust else 1.0)
            master.best = self.best
            master.cost = -self.restored
            master.claims = self.claims
            if not whole:
                master.sketch()
            if whole or master.best is None or not robust:
                master.prove()
            threat = self.examine(master.best) if master.best is not self.best else None
            if threat is not None and master.best:
                self._repair(master.best, threat)
            now = time.monotonic()
            self.iterations.append(Turn(self.restored, self.bound, len(outcomes), now - began))

            gap = relative_gap(-self.restored, -self.bound, self.task.env.period.cost_floor)
            self.timed_out = now >= self.deadline or (master.timed_out and threat is None)
            new = threat is not None and not any(np.array_equal(threat, g) for g in outcomes)
            if gap <= self.gap + 1e-9 or self.timed_out or (not new and (whole or not robust)):
                return
            if threat is not None and new:
                self.threats = [*self.threats, threat]
            whole |= not new

    def examine(self, schedule: FirstStage | None) -> np.ndarray | None:
        """An outcome that defeats the schedule. One that is proved to have none may become best."""
        if schedule is None:
            return None
        if self.uncertainty.budget:
            adversary = Adversary(self.task, schedule, self.uncertainty)
            g, missing = adversary.climb()
            if missing <= adversary.tolerance:
                g, missing, most = adversary.worst(self.deadline - time.monotonic())
            if missing > adversary.tolerance:
                return g
            if most > adversary.tolerance:
                return None
        if self.task.value(schedule) > self.restored:
            self.best = schedule
        return None

    def _search(self, outcomes: list[np.ndarray], share: float) -> Search:
        """A master problem, with a share of the time left."""
        timelines = [self.uncertainty.outcome(self.task.timeline, g) for g in outcomes]
        now = time.monotonic()
        deadline = now + share * (self.deadline - now)
        return Search(self.task, timelines, self.gap, deadline, solver=self.solver)

    def _repair(self, schedule: FirstStage, threat: np.ndarray) -> None:
        """Give up pick-ups of a defeated schedule until it is robust, or no longer the best."""
        threats = [threat]
        while True:
            search = replace(self._search(threats, share=0.3), gap=max(self.gap, 1e-2))
            found = search.attempt(schedule, within=schedule)
            if found is None or self.task.value(found) <= self.restored:
                return
            g = self.examine(found)
            if g is None or any(np.array_equal(g, known) for known in threats):
                return
            threats.append(g)
