"""Solving the restoration MILP in stages, since the topology seldom limits what can be served."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from iesenv.physics import Solution, Timeline, relative_gap
from iesenv_baselines.restoration.model import Model
from iesenv_baselines.restoration.task import Schedule, Task

# Packing whole loads into scarce energy is a knapsack, whose good solutions HiGHS finds with its
# sub-MIP heuristics. Restarts and strong branching cost more than they save.
_OPTIONS: dict[str, Any] = {
    "mip_allow_restart": False,
    "mip_feasibility_tolerance": 1e-8,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_pscost_minreliable": 0,
}


@dataclass
class Search:
    """The best schedule so far for a list of outcomes, and a cost that none can go below."""

    task: Task
    outcomes: Sequence[Timeline]
    gap: float
    #: A `time.monotonic()` reading.
    deadline: float
    priced: bool = False
    best: Schedule | None = None
    cost: float = np.inf
    bound: float = -np.inf
    timed_out: bool = False

    @property
    def closed(self) -> bool:
        """Whether the best schedule is proved within the gap."""
        return self.best is not None and relative_gap(self.cost, self.bound) <= self.gap + 1e-9

    def fall_back(self) -> None:
        """Start from the schedule that picks up nothing, which is safe in every outcome."""
        self.best = idle(self.task)
        self.cost = float(self.task.timeline.constant[self.task.steps].sum()) * self.priced

    def sketch(self) -> None:
        """Bound the cost without topology, and look for a topology that attains that bound."""
        guide = self.attempt("relaxed", share=0.4)
        if guide is None or self.closed:
            return
        trees = [grow(self.task)]
        if self.best and not np.array_equal(self.best.switching, trees[0]):
            trees.append(self.best.switching)
        if not self.task.hold:
            trees.insert(0, guide.switching)
        choices: list[np.ndarray | Literal["free"]] = [*trees, "free"]
        for switching in choices:
            if self.attempt(switching, guide, exactly=True, share=0.3):
                return
        self.attempt(trees[-1], share=0.5)

    def prove(self) -> None:
        """Solve the whole MILP, unless the gap is closed already."""
        if not self.closed:
            self.attempt("free")

    def attempt(
        self,
        switching: np.ndarray | Literal["free", "relaxed"],
        within: Schedule | None = None,
        exactly: bool = False,
        share: float = 1.0,
    ) -> Schedule | None:
        """Solve one model, in a share of the time left, and keep what it improves.

        `within` allows only that schedule's pick-ups, and `exactly` demands them all.
        """
        model = Model(self.task, self.outcomes, switching, self.priced)
        program = model.program
        if within:
            program.upper[model.pickup] = np.minimum(program.upper[model.pickup], within.pickup)
        if within and exactly:
            program.lower[model.pickup] = np.maximum(program.lower[model.pickup], within.pickup)
        solution = self._solve(model, share, warm=within is None)
        if isinstance(switching, str) and within is None:
            self.bound = max(self.bound, min(solution.bound, self.cost))
        if not len(solution.x):
            return None
        schedule = model.read(solution.x)
        if not model.relaxed and solution.cost < self.cost:
            self.best, self.cost = schedule, solution.cost
        return schedule

    def _solve(self, model: Model, share: float, warm: bool) -> Solution:
        program = model.program
        start = model.start(self.best) if warm and self.best else None
        left = share * (self.deadline - time.monotonic())
        # An earlier stage's bound lets HiGHS stop as soon as it meets a good enough schedule.
        enough = (self.bound + 0.99 * self.gap * abs(self.bound)) / program.scale
        target: dict[str, Any] = {"objective_target": enough} if np.isfinite(self.bound) else {}
        solution = program.solve(left, self.gap / (1 + model.relaxed), start, **_OPTIONS, **target)
        self.timed_out |= solution.status == "limit" and not solution.cost <= enough * program.scale
        return solution


def idle(task: Task) -> Schedule:
    """Energise everything, and pick up nothing."""
    charging = np.zeros((len(task.steps), len(task.lossy)), dtype=bool)
    return Schedule(grow(task), np.zeros_like(task.worth), charging)


def grow(task: Task) -> np.ndarray:
    """Switching that closes each switch as soon as it can, unless that would ever make a loop."""
    network, topology = task.env.network, task.env.topology
    fixed = ~network.switchable
    closed, live, rows = fixed, task.env.state.layout.live, []
    order = sorted(network.switches.tolist(), key=lambda b: not network.normally_closed[b])
    for usable in task.usable:
        intact, reached = usable[network.branches], topology.reached(live)
        closed = closed & intact | fixed
        for b in (b for b in order if intact[b] and reached[b] and not closed[b]):
            wanted = closed.copy()
            wanted[b] = True
            if (topology.resolve(usable, wanted).active[network.branches] == wanted & intact).all():
                closed = wanted
        live = topology.resolve(usable, closed, live).live
        rows.append(closed)
    return np.array(rows)
