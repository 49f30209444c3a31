"""The attacker's problem with fractional attacks, against an operator who is limited to routes.

Under an attack u, the operator puts amounts y on the routes p so as to

    maximise    Σ_p value_p·(1 − violated_p(u))·y_p
    subject to  Σ_p usage_p·y_p ≤ room,   y ≥ 0

where violated_p(u) counts the branches that p needs and u breaks. The attacker wants that maximum
to be small. By duality it equals the least Σ room·π over the resources' prices π ≥ 0 with

    usage_p·π ≥ value_p·(1 − violated_p(u))   for each route p.

So the attacker chooses u and π together, in one linear program. This takes the place of the
paper's equations 52-56. The only constant that multiplies u is a route's own value, so there is
no big-M to guess. The duals of the routes' rows are the amounts y, which `certificate` checks.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from iesenv.attacker.routes import Routes
from iesenv.attacker.sets import AttackSet
from iesenv.model import Model
from iesenv.model.highs import PRECISE

#: The most rows that a period gains at once, and the solves that a slack row is kept for.
_BATCH = 60
_PATIENCE = 30
#: A route's row counts as violated from this much on, in the routes' units.
_VIOLATED = 1e-8


class Region(NamedTuple):
    """The attacks of a set that break all of `broken`, and nothing outside `possible`."""

    attacks: AttackSet
    broken: np.ndarray
    possible: np.ndarray
    #: What the attacker is charged for each branch.
    toll: np.ndarray

    @property
    def undecided(self) -> np.ndarray:
        """The branches that some of its attacks break and others spare."""
        return self.possible & ~self.broken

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
    #: How far each branch is broken, from 0 to 1.
    u: np.ndarray
    #: The routes in use, and the amount on each in each period.
    routes: np.ndarray
    amounts: np.ndarray
    #: The shadow price of each resource in each period.
    prices: np.ndarray


class FractionalAttack:
    """The linear program for every hour, or for one mean hour, which bounds nothing but is fast.

    Its columns are u, the prices of stored energy, and each period's prices of the resources that
    have been seen to run out. Rows, one for each route and period, come and go as they are needed.
    All is counted in the routes' units, and only `Point.ceiling` in the case's currency.
    """

    def __init__(self, routes: Routes, hourly: bool) -> None:
        self.routes = routes
        hours = len(routes.capacity)
        #: The share that each hour has in each period, and the hours that a period stands for.
        self._mean = np.eye(hours) if hourly else np.full((1, hours), 1 / hours)
        self._hours = hours / len(self._mean)
        self.capacity = self._mean @ routes.capacity
        self.worth = self._mean @ routes.worth
        self._drain = self._mean @ routes.drain
        #: The (route, period) of each row in the solver.
        self._rows = np.zeros((0, 2), dtype=np.intp)
        #: For how many solves each of those has been slack.
        self._idle = np.zeros(0, dtype=int)
        self._weights = np.zeros((0, 0))

    def solve(self, region: Region, enough: float) -> Point:
        """Solve over a region, but stop adding routes once the ceiling is down to `enough`."""
        routes = self.routes
        count = len(region.broken)
        if not np.array_equal(self._weights, region.attacks.weights):
            self._build(region.attacks)
        self._refresh()
        self._prune()
        while self._optimise(region):
            x = self._solver.values()
            duals = self._solver.duals()[self._first :]
            u, stored, scarce = np.split(x, [count, count + len(routes.energy)])
            scarce = scarce.reshape(len(self._mean), -1)
            tight = duals > 1e-12
            self._idle = np.where(tight, 0, self._idle + 1)
            ceiling = routes.idle_cost - self._solver.cost * routes.cost_unit
            if ceiling > enough and len(violated := self._violated(u, stored, scarce)):
                self._add(violated)
                continue
            used, place = np.unique(self._rows[tight, 0], return_inverse=True)
            amounts = np.zeros((len(used), len(self._mean)))
            amounts[place, self._rows[tight, 1]] = duals[tight] / self._hours
            # A resource that these amounts overdraw needs a price too.
            excess = (amounts.T @ routes.uses(used) - self.capacity).max(axis=0)
            excess[self._scarce] = 0
            if excess.max(initial=0) > 1e-9:
                routes.scarce[np.argmax(excess / self.capacity.max(axis=0))] = True
                self._build(region.attacks)
                continue
            prices = np.zeros(self.capacity.shape)
            prices[:, self._scarce] = scarce
            prices[:, routes.stores] += self._drain * stored
            return Point(ceiling, u, used, amounts, prices)
        # HiGHS has failed. A point without routes claims nothing, and the search splits the region.
        no_routes = np.zeros(0, dtype=np.intp), np.zeros((0, len(self._mean)))
        return Point(routes.idle_cost, 1.0 * region.broken, *no_routes, 0 * self.capacity)

    def _build(self, attacks: AttackSet) -> None:
        """State the program anew, with the routes' rows that it had."""
        routes = self.routes
        self._weights = attacks.weights
        self._scarce = np.flatnonzero(routes.scarce)
        model = Model()
        periods = range(len(self._mean))
        broken = model.variables("broken", range(len(attacks.exposed)))
        stored = model.variables("price_of_stored_energy", routes.stores, upper=np.inf)
        price = model.variables("price", periods, self._scarce, upper=np.inf)
        within = broken @ attacks.weights.T <= attacks.limits  # equation 5, or 59
        #: The row of each of the set's limits, or −1 where no branch counts towards it.
        self._limit_rows = model.require("attack_set", within, range(len(attacks.limits)))
        model.minimise(stored * routes.energy)
        model.minimise(price * (self._hours * self.capacity[:, self._scarce]))
        self._solver = model.prepare(presolve="off", simplex_dual_edge_weight_strategy=1, **PRECISE)
        self._first = model.rows
        self._columns = model.size
        rows = self._rows
        self._rows = self._rows[:0]
        self._idle = np.zeros(0, dtype=int)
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
            #: violated_p(u) = needs_p·u + the number of branches that p needs broken.
            self._needs_broken = (routes.needs < 0).sum(axis=1)

    def _add(self, rows: np.ndarray) -> None:
        """Add  usage·π ≥ value·(1 − violated(u))  for each (route, period)."""
        route, period = rows.T
        value = self._value[route, period]
        on_u = value[:, None] * self.routes.needs[route]
        shared = np.hstack([on_u, self._discharge[route] * self._drain[period]])
        block = np.hstack([shared, self._usage[route]])
        row, column = np.nonzero(block)
        entries = block[row, column]
        # Each period has its own prices of the scarce resources.
        column += (column >= shared.shape[1]) * period[row] * len(self._scarce)
        starts = np.searchsorted(row, np.arange(len(rows) + 1))
        matrix = sparse.csr_array((entries, column, starts), shape=(len(rows), self._columns))
        lower = value * (1 - self._needs_broken[route])
        self._solver.add_rows(matrix, lower, np.full(len(rows), np.inf))
        self._rows = np.vstack([self._rows, rows])
        self._idle = np.concatenate([self._idle, np.zeros(len(rows), dtype=int)])

    def _prune(self) -> None:
        """Drop the rows that have long been slack."""
        stale = self._idle > _PATIENCE
        if stale.sum() > 0.3 * len(stale):
            self._solver.delete_rows(np.flatnonzero(stale) + self._first)
            self._rows = self._rows[~stale]
            self._idle = self._idle[~stale]

    def _optimise(self, region: Region) -> bool:
        """Solve with the present rows, and say whether that succeeded."""
        solver = self._solver
        branches = np.arange(len(region.toll))
        stated = self._limit_rows >= 0
        solver.set_bounds(branches, 1.0 * region.broken, 1.0 * region.possible)
        solver.set_costs(branches, region.toll / self.routes.cost_unit)
        solver.set_limits(self._limit_rows[stated], -np.inf, region.attacks.limits[stated])
        return solver.rerun() == "optimal"

    def _violated(self, u: np.ndarray, stored: np.ndarray, scarce: np.ndarray) -> np.ndarray:
        """For each period, the missing rows of the few routes that pay most at these prices."""
        surviving = np.maximum(1 - self._needs_broken - self.routes.needs @ u, 0)
        slack = self._usage @ scarce.T + self._discharge @ (self._drain * stored).T
        slack -= self._value * surviving[:, None]
        slack[tuple(self._rows.T)] = 0
        if slack.min(initial=0) >= -_VIOLATED:
            return self._rows[:0]
        best = np.argsort(slack, axis=0)[:_BATCH]
        periods = np.broadcast_to(np.arange(slack.shape[1]), best.shape)
        violated = slack[best, periods] < -_VIOLATED
        return np.column_stack([best[violated], periods[violated]])
