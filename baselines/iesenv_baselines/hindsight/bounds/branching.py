"""Branch and cut over the crews' schedule, on one warm HiGHS LP.

**What it relaxes.** What `relaxation.py` does, except that repairs and hardening become whole.

**Why it is a bound.** Each branching fixes one binary at 0 in one child and at 1 in the other, so
every schedule lies in some leaf, open or closed. The result is the least LP value of all leaves, or
the lowest cost known if that is less. A node whose LP fails keeps its parent's value.

HiGHS's own search cannot ask for new zone cuts below the root, and branches on one hour of one job
at a time. With a dozen faults that leaves its bound where the root had it.
"""

import heapq
import time
from collections.abc import Callable
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy import sparse

from iesenv.model import Model
from iesenv.physics.hours import Hours
from iesenv_baselines.hindsight.bounds.cuts import ZoneCuts

#: Slack cuts are dropped once the LP holds this many, since each row slows every pivot.
_MOST_CUTS = 600
#: From so many rows on, an interior point method finds the first optimum sooner than the simplex.
_INTERIOR_POINT_ROWS = 12_000
#: Long after the last loss, cuts are violated without end and raise nothing. So they are sought
#: only until so many hours after the last that has this share of the dearest hour's cost.
_HOURS_AFTER_LOSS = 2
_NEGLIGIBLE_COST_SHARE = 1e-3
#: The LP's rounding: in units of power for a cut's slack, and as it is for a binary.
_TOLERANCE = 1e-6
#: One node in so many has its solution rounded to a schedule, which costs an LP of its own.
_NODES_PER_ROUNDING = 3


class Choice(NamedTuple):
    """The binaries of one job in order of time, which never fall, or that of one hardening."""

    columns: np.ndarray
    #: For each: how much the hours that it decides matter.
    weights: np.ndarray


class _Node(NamedTuple):
    """Nodes compare by their bound, and then the newest comes first."""

    bound: float
    age: int
    #: The values of the binaries that are fixed, by column.
    fixed: dict[int, float]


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
        self._separators = cuts
        self._solver = model.prepare(relaxed=True)
        self._model_rows = model.rows
        self._solver.configure(solver="ipx" if model.rows > _INTERIOR_POINT_ROWS else "simplex")
        self._repairs = repairs.prepare(relaxed=True) if repairs else None
        self._cut_rows = sparse.csr_array((0, model.size))
        self._cut_limits = np.zeros(0)
        #: Of the last optimum.
        self.values = np.zeros(model.size)
        self.reduced_costs = np.zeros(model.size)
        self.duals = np.zeros(model.rows)
        self.may_violate_cuts = True

    def solve(self, rounds: int, deadline: float, last: float, cutoff: float = np.inf) -> float:
        """Cut and solve again up to `rounds` times. No round begins after `deadline`.

        Returns a bound. It is infinite if the node is infeasible, and minus that if HiGHS fails or
        has not found a first optimum by `last`.
        """
        solver = self._solver
        bound = -np.inf
        solver.allow(last - time.monotonic())
        while True:
            status = solver.run()
            solver.configure(solver="simplex")
            if status == "limit":
                return bound
            if status != "optimal":
                if self._repairs and self._repairs.rerun() == "infeasible":
                    return np.inf
                if status == "infeasible" and not self._repairs:
                    return bound
                if solver.rerun() != "optimal":
                    return bound
            bound = solver.cost
            self.values = solver.values()
            self.duals = solver.duals()
            self.reduced_costs = solver.reduced_costs()
            if not rounds or bound >= cutoff or time.monotonic() > deadline:
                return bound
            if not self._add_violated_cuts():
                return bound
            rounds -= 1

    def _add_violated_cuts(self) -> bool:
        """Returns whether there were any."""
        hours = self._hours
        costs = hours.timeline.costs(hours.steps, self.values[hours.x])
        negligible = _NEGLIGIBLE_COST_SHARE * costs.max() - self.model.floor
        last_loss = np.flatnonzero(costs >= negligible).max(initial=0)
        until = last_loss + _HOURS_AFTER_LOSS + 1
        found = [separator.violated(self.values, until) for separator in self._separators]
        self.may_violate_cuts = any(len(limits) for _, limits in found)
        if not self.may_violate_cuts:
            return False
        rows = sparse.vstack([rows for rows, _ in found], format="csr")
        limits = np.concatenate([limits for _, limits in found])
        if len(self._cut_limits) > _MOST_CUTS:
            self._solver.delete_rows(self._model_rows + np.flatnonzero(self._slack_cuts()))
            self._cut_rows, self._cut_limits = self.binding_cuts()
        self.add(rows, limits)
        return True

    def add(self, rows: sparse.csr_array, limits: np.ndarray) -> None:
        """Add the cuts rows·x ≥ limits."""
        self._solver.add_rows(rows, limits, np.full(len(limits), np.inf))
        self._cut_rows = sparse.vstack([self._cut_rows, rows], format="csr")
        self._cut_limits = np.append(self._cut_limits, limits)

    def binding_cuts(self) -> tuple[sparse.csr_array, np.ndarray]:
        """The cuts that hold with equality in the last solution, as rows·x ≥ limits."""
        binding = ~self._slack_cuts()
        return self._cut_rows[binding], self._cut_limits[binding]

    def _slack_cuts(self) -> np.ndarray:
        tolerance = _TOLERANCE * self.model.unit_mw
        return np.asarray(self._cut_rows @ self.values > self._cut_limits + tolerance)

    def fix(self, columns: np.ndarray, fixed: dict[int, float]) -> None:
        """Give these columns their own bounds again, except the ones in `fixed`."""
        lower = self.model.lower.copy()
        upper = self.model.upper.copy()
        lower[list(fixed)] = list(fixed.values())
        upper[list(fixed)] = list(fixed.values())
        self._solver.set_bounds(columns, lower[columns], upper[columns])
        if self._repairs:
            self._repairs.set_bounds(columns, lower[columns], upper[columns])


def branch_and_cut(
    lp: CutLP,
    choices: list[Choice],
    root_bound: float,
    incumbent: Callable[[np.ndarray | None], float],
    gap: float,
    deadline: float,
) -> float:
    """Search the node of least bound first, and return the bound that is reached.

    `incumbent(values)` tries the schedule that an LP solution suggests, and returns the lowest cost
    known. Without values it only returns that.
    """
    columns = np.array([j for choice in choices for j in choice.columns], dtype=np.int32)
    ages = count(0, -1)
    open_nodes = [_Node(root_bound, next(ages), {})]
    least_closed = np.inf
    for visited in count():
        best = incumbent(None)
        cutoff = best - gap * max(abs(best), lp.model.floor)
        if not open_nodes or open_nodes[0].bound >= cutoff or time.monotonic() > deadline:
            break
        node = heapq.heappop(open_nodes)
        lp.fix(columns, node.fixed)
        lp_bound = lp.solve(1, deadline, deadline, cutoff)
        bound = max(node.bound, lp_bound)
        column = None
        if bound < cutoff:
            if lp_bound > -np.inf:
                column = _branching_column(choices, lp.values)
            if column is None or visited % _NODES_PER_ROUNDING == 0:
                incumbent(lp.values)
        if column is None:
            least_closed = min(least_closed, bound)
            continue
        for value in (0.0, 1.0):
            heapq.heappush(open_nodes, _Node(bound, next(ages), node.fixed | {column: value}))
    least_open = open_nodes[0].bound if open_nodes else np.inf
    return min(least_closed, best, least_open)


def _branching_column(choices: list[Choice], values: np.ndarray) -> int | None:
    """The binary that splits a job's fractional progress most evenly, by the hours' weights."""
    best = 0.0
    chosen = None
    for columns, weights in choices:
        begun = values[columns]
        # What each child takes from the solution: the progress before, or the delay after.
        before = np.cumsum(weights * begun)
        after = np.cumsum((weights * (1 - begun))[::-1])[::-1]
        fractional = (begun > _TOLERANCE) & (begun < 1 - _TOLERANCE)
        score = np.where(fractional, before * after, 0.0)
        if score.max(initial=0) > best:
            best = score.max()
            chosen = int(columns[score.argmax()])
    return chosen
