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
from iesenv_baselines.foresight.cuts import Cut, ZoneCuts

#: Slack cuts are dropped once the LP holds this many.
_MOST_CUTS = 600
#: A job's binaries in order of time, which never fall, and what each one's hour is worth.
Progress = tuple[np.ndarray, np.ndarray]


class CutLP:
    """A model's LP relaxation, with the zone cuts found so far.

    `repairs` holds the model's first columns alone, with their constraints. Whatever they allow has
    a dispatch, so they tell an infeasible node from a failure of the solver.
    """

    def __init__(self, model: Model, cuts: ZoneCuts, repairs: Model) -> None:
        self.model, self._cuts = model, cuts
        self._solver, self._rows = model.prepare(relaxed=True), model.rows
        self._repairs = repairs.prepare(relaxed=True)
        self._added: list[Cut] = []
        self.values = np.zeros(model.size)

    def solve(self, rounds: int, deadline: float, cutoff: float = np.inf) -> float:
        """Cut and solve again up to `rounds` times.

        Returns a bound. It is infinite if the node is infeasible, and minus that if HiGHS fails.
        """
        solver, bound = self._solver, -np.inf
        while True:
            if solver.run() != "optimal":
                if self._repairs.rerun() == "infeasible":
                    return np.inf
                if solver.rerun() != "optimal":
                    return bound
            bound, self.values = solver.cost, solver.values()
            done = not rounds or bound >= cutoff or time.monotonic() > deadline
            if done or not (found := self._cuts.violated(self.values)):
                return bound
            rounds -= 1
            self._drop_slack_cuts()
            self._added += found
            columns, coefficients, least = zip(*found, strict=True)
            starts = np.cumsum([0, *map(len, columns)])
            entries = np.concatenate(coefficients), np.concatenate(columns), starts
            rows = sparse.csr_array(entries, shape=(len(found), len(self.values)))
            solver.add_rows(rows, np.array(least), np.full(len(found), np.inf))

    def binding_cuts(self) -> list[Cut]:
        """The cuts that hold with equality in the last solution."""
        return [cut for cut in self._added if not self._is_slack(cut)]

    def _is_slack(self, cut: Cut) -> bool:
        return bool(cut[1] @ self.values[cut[0]] > cut[2] + 1e-6 * self.model.unit_mw)

    def _drop_slack_cuts(self) -> None:
        if len(self._added) > _MOST_CUTS:
            slack = [self._is_slack(cut) for cut in self._added]
            self._solver.delete_rows(self._rows + np.flatnonzero(slack))
            self._added = [cut for cut, gone in zip(self._added, slack, strict=True) if not gone]

    def fix(self, columns: np.ndarray, fixed: dict[int, float]) -> None:
        """Give these columns their own bounds again, except the ones in `fixed`."""
        lower, upper = self.model.lower.copy(), self.model.upper.copy()
        lower[list(fixed)] = upper[list(fixed)] = list(fixed.values())
        for solver in (self._solver, self._repairs):
            solver.set_bounds(columns, lower[columns], upper[columns])


def branch_and_cut(
    lp: CutLP,
    jobs: list[Progress],
    bound: float,
    incumbent: Callable[[np.ndarray | None], float],
    gap: float,
    deadline: float,
) -> tuple[float, bool]:
    """Raise `bound`, best node first. Returns the new bound, and whether the search finished.

    `incumbent(values)` tries the schedule that an LP solution suggests, and returns the lowest cost
    known. Without values it only returns that.
    """
    columns = np.concatenate([np.zeros(0), *(job[0] for job in jobs)]).astype(np.int32)
    ticket, closed = count(), np.inf
    nodes: list[tuple[float, int, dict[int, float]]] = [(bound, -next(ticket), {})]
    for visited in count():
        best = incumbent(None)
        cutoff = best - gap * max(abs(best), lp.model.floor)
        finished = not nodes or nodes[0][0] >= cutoff
        if finished or time.monotonic() > deadline:
            break
        bound, _, fixed = heapq.heappop(nodes)
        lp.fix(columns, fixed)
        bound = max(bound, solved := lp.solve(1, deadline, cutoff))
        column = _choose(jobs, lp.values) if -np.inf < solved and bound < cutoff else None
        if bound < cutoff and (column is None or visited % 3 == 0):
            incumbent(lp.values)
        if column is None:
            closed = min(closed, bound)
        else:
            for value in (0.0, 1.0):
                heapq.heappush(nodes, (bound, -next(ticket), fixed | {column: value}))
    return min(closed, best, nodes[0][0] if nodes else np.inf), finished


def _choose(jobs: list[Progress], values: np.ndarray) -> int | None:
    """The binary that splits a job's fractional progress most evenly, by the hours' worth."""
    best, chosen = 0.0, None
    for columns, worth in jobs:
        begun = values[columns]
        before, after = np.cumsum(worth * begun), np.cumsum((worth * (1 - begun))[::-1])[::-1]
        score = before * after * ((begun > 1e-6) & (begun < 1 - 1e-6))
        if score.max(initial=0) > best:
            best, chosen = score.max(), int(columns[score.argmax()])
    return chosen
