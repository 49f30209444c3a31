"""The attacker's problem with fractional attacks, against an operator who is limited to routes.

By duality, the value that routes p deliver under attack u is the least  Σ room·π  with

    usage_p·π + value_p·(the number of p's needs that u violates) ≥ value_p,   π ≥ 0.

The only constant that multiplies u is the route's own value, so there is no big-M to guess.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from iesenv.attacker.routes import Routes
from iesenv.attacker.sets import AttackSet
from iesenv.errors import SolverError
from iesenv.physics.highs import OPTIMAL, PRECISE, new_solver, rerun

#: The most rows that a period gains at once, and the solves that a slack row is kept for.
_BATCH, _PATIENCE = 60, 30


class Region(NamedTuple):
    """The attacks of a set that break all of `broken`, and nothing outside `possible`."""

    attacks: AttackSet
    broken: np.ndarray
    possible: np.ndarray
    #: What the attacker is charged for each branch.
    toll: np.ndarray

    def split(self, branch: int) -> tuple["Region", "Region"]:
        """The attacks that break this branch, and those that spare it."""
        one = np.arange(len(self.broken)) == branch
        broken = self.broken | one
        possible = self.possible & (broken | self.attacks.additions(np.flatnonzero(broken)))
        spared = self._replace(possible=self.possible & ~one)
        return self._replace(broken=broken, possible=possible), spared


class Point(NamedTuple):
    """A solution. `ceiling` is the most that an attack can cost, as far as this model can tell."""

    ceiling: float
    u: np.ndarray
    #: The routes in use, and the MW on each in each period.
    routes: np.ndarray
    amounts: np.ndarray
    #: The shadow price of each resource in each period.
    prices: np.ndarray


class Relaxation:
    """The linear program for every hour, or for one mean hour, which bounds nothing but is fast.

    Its columns are u, the prices of stored energy, and each period's prices of the resources that
    have been seen to run out. Rows, one for each route and period, come and go as they are needed.
    """

    def __init__(self, routes: Routes, hourly: bool) -> None:
        self.routes = routes
        hours = len(routes.capacity)
        self._mean = np.eye(hours) if hourly else np.full((1, hours), 1 / hours)
        self._hours = hours / len(self._mean)
        self.capacity, self.worth = self._mean @ routes.capacity, self._mean @ routes.worth
        self._drain = self._mean @ routes.drain
        self._rows = np.zeros((0, 2), dtype=np.intp)
        self._build(np.zeros((0, routes.needs.shape[1])))

    def _build(self, weights: np.ndarray) -> None:
        routes, rows, self._weights = self.routes, self._rows, weights
        self._scarce = np.flatnonzero(routes.scarce)
        room = self._hours * self.capacity[:, self._scarce].ravel()
        cost = np.concatenate([np.zeros(weights.shape[1]), routes.energy, room])
        matrix = np.pad(weights, ((0, 0), (0, len(cost) - weights.shape[1])))
        self._solver = new_solver(
            sparse.csc_array(matrix),
            (np.full(len(matrix), -np.inf), np.zeros(len(matrix))),
            (np.zeros(len(cost)), np.full(len(cost), np.inf)),
            cost,
            presolve="off",
            simplex_dual_edge_weight_strategy=1,
            **PRECISE,
        )
        self._rows, self._idle = rows[:0], np.zeros(0, dtype=int)
        self._size = -1
        self._refresh()
        self._add(rows)

    def _refresh(self) -> None:
        """Take in the routes that the library has gained."""
        routes = self.routes
        if self._size != len(routes.value):
            self._size = len(routes.value)
            self._value = routes.value @ self._mean.T
            self._usage = routes.usage[:, self._scarce].toarray()
            self._discharge = routes.usage[:, routes.stores].toarray()
            self._broken = (routes.needs < 0).sum(axis=1)

    def _add(self, rows: np.ndarray) -> None:
        route, period = rows.T
        value = self._value[route, period]
        dense = np.hstack(
            [
                value[:, None] * self.routes.needs[route],
                self._discharge[route] * self._drain[period],
            ]
        )
        block = np.hstack([dense, self._usage[route]])
        row, column = np.nonzero(block)
        entries = block[row, column]
        column += (column >= dense.shape[1]) * period[row] * len(self._scarce)
        starts = np.searchsorted(row, np.arange(len(rows)))
        lower, upper = value * (1 - self._broken[route]), np.full(len(rows), np.inf)
        self._solver.addRows(len(rows), lower, upper, len(entries), starts, column, entries)
        self._rows = np.vstack([self._rows, rows])
        self._idle = np.concatenate([self._idle, np.zeros(len(rows), dtype=int)])

    def _prune(self) -> None:
        """Drop the rows that have long been slack."""
        stale = self._idle > _PATIENCE
        if stale.sum() > 0.3 * len(stale):
            rows = np.flatnonzero(stale) + len(self._weights)
            self._solver.deleteRows(len(rows), rows.astype(np.int32))
            self._rows, self._idle = self._rows[~stale], self._idle[~stale]

    def _optimise(self, region: Region) -> None:
        solver, count = self._solver, len(region.broken)
        columns = np.arange(count, dtype=np.int32)
        solver.changeColsBounds(count, columns, 1.0 * region.broken, 1.0 * region.possible)
        solver.changeColsCost(count, columns, region.toll / self.routes.operator.scale)
        for row, limit in enumerate(region.attacks.limits):
            solver.changeRowBounds(row, -np.inf, limit)
        if rerun(solver) != OPTIMAL:
            raise SolverError("HiGHS could not solve the attacker's relaxation.")

    def solve(self, region: Region, enough: float) -> Point:
        """Solve over a region, but stop adding routes once the ceiling is down to `enough`."""
        routes, (limits, count) = self.routes, region.attacks.weights.shape
        if not np.array_equal(self._weights, region.attacks.weights):
            self._build(region.attacks.weights)
        self._refresh()
        self._prune()
        while True:
            self._optimise(region)
            solver = self._solver
            solution = solver.getSolution()
            x, duals = np.array(solution.col_value), np.array(solution.row_dual)[limits:]
            u, stored, scarce = np.split(x, [count, count + len(routes.energy)])
            scarce = scarce.reshape(len(self._mean), -1)
            slack = self._usage @ scarce.T + self._discharge @ (self._drain * stored).T
            slack -= self._value * np.maximum(1 - self._broken - routes.needs @ u, 0)[:, None]
            tight = duals > 1e-12
            self._idle = np.where(tight, 0, self._idle + 1)
            ceiling = routes.idle_cost - solver.getObjectiveValue() * routes.operator.scale
            slack[tuple(self._rows.T)] = 0
            if ceiling > enough and slack.min(initial=0) < -1e-8:
                self._add(self._most_violated(slack))
                continue
            used, place = np.unique(self._rows[tight, 0], return_inverse=True)
            amounts = np.zeros((len(used), len(self._mean)))
            amounts[place, self._rows[tight, 1]] = duals[tight] / self._hours
            excess = (amounts.T @ routes.uses(used) - self.capacity).max(axis=0)
            excess[self._scarce] = 0
            if excess.max(initial=0) > 1e-9:
                routes.scarce[np.argmax(excess / self.capacity.max(axis=0))] = True
                self._build(self._weights)
                continue
            prices = np.zeros(self.capacity.shape)
            prices[:, self._scarce] = scarce
            prices[:, routes.stores] += self._drain * stored
            return Point(ceiling, u, used, amounts, prices)

    def _most_violated(self, slack: np.ndarray) -> np.ndarray:
        """For each period, the rows of the few routes that would pay most."""
        best = np.argsort(slack, axis=0)[:_BATCH]
        periods = np.broadcast_to(np.arange(slack.shape[1]), best.shape)
        violated = slack[best, periods] < -1e-8
        return np.column_stack([best[violated], periods[violated]])
