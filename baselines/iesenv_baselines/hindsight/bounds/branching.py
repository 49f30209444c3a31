"""Branch and cut over the crews' schedule, on one warm HiGHS LP.

HiGHS's own search cannot ask for new zone cuts below the root, and branches on one hour of one job
at a time. With a dozen faults that leaves its bound where the root had it.
"""

import heapq
import time
from collections.abc import Callable
from itertools import count

import numpy as np
from scipy import sparse

from iesenv.model import Model
from iesenv.physics.hours import Hours
from iesenv_baselines.hindsight.bounds.cuts import ZoneCuts

#: Slack cuts are dropped once the LP holds this many.
_MOST_CUTS = 600
#: From so many rows on, an interior point method finds the first optimum sooner than the simplex.
_LARGE = 12_000
#: A job's binaries in order of time, which never fall, and what each one's hour is worth.
Progress = tuple[np.ndarray, np.ndarray]


class CutLP:
    """A model's LP relaxation, with the zone cuts found so far.

    `repairs` holds the model's first columns alone, with their constraints. Whatever they allow has
    a dispatch, so they tell an infeasible node from a failure of the solver. Without them, an
    infeasible LP is taken as a failure.
    """

    def __init__(
        self, model: Model, hours: Hours, cuts: list[ZoneCuts], repairs: Model | None
    ) -> None:
        self.model = model
        self._hours = hours
        self._cuts = cuts
        self._solver = model.prepare(relaxed=True)
        self._rows = model.rows
        self._solver.configure(solver="ipx" if model.rows > _LARGE else "simplex")
        self._repairs = repairs.prepare(relaxed=True) if repairs else None
        self._added = sparse.csr_array((0, model.size))
        self._limits = np.zeros(0)
        #: Of the last optimum.
        self.values, self.reduced_costs = np.zeros((2, model.size))
        self.duals = np.zeros(model.rows)
        #: Whether that may still violate a cut.
        self.unfinished = True

    def solve(self, rounds: int, deadline: float, last: float, cutoff: float = np.inf) -> float:
        """Cut and solve again up to `rounds` times. No round begins after `deadline`.

        Returns a bound. It is infinite if the node is infeasible, and minus that if HiGHS fails or
        has not finished by `last`.
        """
        solver = self._solver
        bound = -np.inf
        solver.allow(last - time.monotonic())
        while True:
            status = solver.run()
            solver.configure(solver="simplex")
            if status != "optimal":
                if status != "limit" and self._repairs and self._repairs.rerun() == "infeasible":
                    return np.inf
                if (
                    status == "limit"
                    or (status and not self._repairs)
                    or solver.rerun() != "optimal"
                ):
                    return bound
            bound = solver.cost
            self.values = solver.values()
            self.duals = solver.duals()
            self.reduced_costs = solver.reduced_costs()
            if not rounds or bound >= cutoff or time.monotonic() > deadline or not self._cut():
                return bound
            rounds -= 1

    def _cut(self) -> bool:
        """Add the violated cuts, if there are any."""
        hours = self._hours
        costs = hours.timeline.costs(hours.steps, self.values[hours.x])
        # Long after the last loss, cuts are violated without end and raise nothing.
        until = np.flatnonzero(costs >= 1e-3 * costs.max() - self.model.floor).max(initial=0) + 3
        found = [cuts.violated(self.values, until) for cuts in self._cuts]
        self.unfinished = any(len(limits) for _, limits in found)
        if not self.unfinished:
            return False
        rows = sparse.vstack([rows for rows, _ in found], format="csr")
        limits = np.concatenate([limits for _, limits in found])
        if len(self._limits) > _MOST_CUTS:
            self._solver.delete_rows(self._rows + np.flatnonzero(self._slack()))
            self._added, self._limits = self.binding_cuts()
        self.add(rows, limits)
        return True

    def add(self, rows: sparse.csr_array, limits: np.ndarray) -> None:
        """Add the cuts rows·x ≥ limits."""
        self._solver.add_rows(rows, limits, np.full(len(limits), np.inf))
        self._added = sparse.vstack([self._added, rows], format="csr")
        self._limits = np.append(self._limits, limits)

    def binding_cuts(self) -> tuple[sparse.csr_array, np.ndarray]:
        """The cuts that hold with equality in the last solution, as rows·x ≥ limits."""
        binding = ~self._slack()
        return self._added[binding], self._limits[binding]

    def _slack(self) -> np.ndarray:
        return np.asarray(self._added @ self.values > self._limits + 1e-6 * self.model.unit_mw)

    def fix(self, columns: np.ndarray, fixed: dict[int, float]) -> None:
        """Give these columns their own bounds again, except the ones in `fixed`."""
        lower = self.model.lower.copy()
        upper = self.model.upper.copy()
        lower[list(fixed)] = upper[list(fixed)] = list(fixed.values())
        for solver in filter(None, (self._solver, self._repairs)):
            solver.set_bounds(columns, lower[columns], upper[columns])


def branch_and_cut(
    lp: CutLP,
    jobs: list[Progress],
    bound: float,
    incumbent: Callable[[np.ndarray | None], float],
    gap: float,
    deadline: float,
) -> float:
    """Raise `bound`, best node first, and return it.

    `incumbent(values)` tries the schedule that an LP solution suggests, and returns the lowest cost
    known. Without values it only returns that.
    """
    columns = np.concatenate([np.zeros(0), *(job[0] for job in jobs)]).astype(np.int32)
    ticket = count()
    closed = np.inf
    nodes: list[tuple[float, int, dict[int, float]]] = [(bound, -next(ticket), {})]
    for visited in count():
        best = incumbent(None)
        cutoff = best - gap * max(abs(best), lp.model.floor)
        if not nodes or nodes[0][0] >= cutoff or time.monotonic() > deadline:
            break
        bound, _, fixed = heapq.heappop(nodes)
        lp.fix(columns, fixed)
        bound = max(bound, solved := lp.solve(1, deadline, deadline, cutoff))
        column = _choose(jobs, lp.values) if -np.inf < solved and bound < cutoff else None
        if bound < cutoff and (column is None or visited % 3 == 0):
            incumbent(lp.values)
        if column is None:
            closed = min(closed, bound)
        else:
            for value in (0.0, 1.0):
                heapq.heappush(nodes, (bound, -next(ticket), fixed | {column: value}))
    return min(closed, best, nodes[0][0] if nodes else np.inf)


def _choose(jobs: list[Progress], values: np.ndarray) -> int | None:
    """The binary that splits a job's fractional progress most evenly, by the hours' worth."""
    best = 0.0
    chosen = None
    for columns, worth in jobs:
        begun = values[columns]
        before = np.cumsum(worth * begun)
        after = np.cumsum((worth * (1 - begun))[::-1])[::-1]
        score = before * after * ((begun > 1e-6) & (begun < 1 - 1e-6))
        if score.max(initial=0) > best:
            best = score.max()
            chosen = int(columns[score.argmax()])
    return chosen
