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

#: The most rows that a period gains at once. More make fewer solves, but each of them slower.
_ROWS_AT_ONCE = 60
#: A row is stale once it has been slack for so many solves. Dropped sooner, it often comes back.
_STALE_AFTER = 30
#: Deleting rows disturbs the solver's warm start, so it waits until this share of them is stale.
_STALE_SHARE = 0.3
#: A smaller dual is rounding noise, and its route is not in use.
_POSITIVE_DUAL = 1e-12
#: A resource counts as overdrawn from this much on, in the routes' units.
_OVERDRAWN = 1e-9
#: HiGHS's code for Devex pricing, which needs no set-up after rows have changed.
_DEVEX = 1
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


class FractionalSolution(NamedTuple):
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
    All is counted in the routes' units, and only a solution's `ceiling` in the case's currency.
    """

    def __init__(self, routes: Routes, hourly: bool) -> None:
        self.routes = routes
        hours = len(routes.capacity)
        #: The share that each hour has in each period, and the hours that a period stands for.
        self._averaging = np.eye(hours) if hourly else np.full((1, hours), 1 / hours)
        self._period_hours = hours / len(self._averaging)
        self.capacity = self._averaging @ routes.capacity
        self.worth = self._averaging @ routes.worth
        self._drain = self._averaging @ routes.drain
        #: The (route, period) of each row in the solver.
        self._rows = np.zeros((0, 2), dtype=np.intp)
        #: For how many solves each of those has been slack.
        self._slack_solves = np.zeros(0, dtype=int)
        self._weights = np.zeros((0, 0))

    def solve(self, region: Region, enough: float) -> FractionalSolution:
        """Solve over a region, but stop adding routes once the ceiling is down to `enough`."""
        routes = self.routes
        count = len(region.broken)
        if not np.array_equal(self._weights, region.attacks.weights):
            self._build(region.attacks)
        self._refresh()
        self._prune()
        while self._optimise(region):
            x = self._solver.values()
            duals = self._solver.duals()[self._first_route_row :]
            u, stored, scarce = np.split(x, [count, count + len(routes.energy)])
            scarce = scarce.reshape(len(self._averaging), -1)
            tight = duals > _POSITIVE_DUAL
            self._slack_solves = np.where(tight, 0, self._slack_solves + 1)
            ceiling = routes.idle_cost - self._solver.cost * routes.cost_unit
            if ceiling > enough:
                violated = self._violated(u, stored, scarce)
                if len(violated):
                    self._add(violated)
                    continue
            used, place = np.unique(self._rows[tight, 0], return_inverse=True)
            amounts = np.zeros((len(used), len(self._averaging)))
            amounts[place, self._rows[tight, 1]] = duals[tight] / self._period_hours
            # A resource that these amounts overdraw needs a price too.
            excess = (amounts.T @ routes.uses(used) - self.capacity).max(axis=0)
            excess[self._scarce] = 0
            if excess.max(initial=0) > _OVERDRAWN:
                routes.scarce[np.argmax(excess / self.capacity.max(axis=0))] = True
                self._build(region.attacks)
                continue
            prices = np.zeros(self.capacity.shape)
            prices[:, self._scarce] = scarce
            prices[:, routes.stores] += self._drain * stored
            return FractionalSolution(ceiling, u, used, amounts, prices)
        # HiGHS has failed. A solution without routes claims nothing, so the region is split.
        return FractionalSolution(
            ceiling=routes.idle_cost,
            u=region.broken.astype(float),
            routes=np.zeros(0, dtype=np.intp),
            amounts=np.zeros((0, len(self._averaging))),
            prices=np.zeros_like(self.capacity),
        )

    def _build(self, attacks: AttackSet) -> None:
        """State the program anew, with the routes' rows that it had."""
        routes = self.routes
        self._weights = attacks.weights
        self._scarce = np.flatnonzero(routes.scarce)
        model = Model()
        periods = range(len(self._averaging))
        broken = model.variables(
            "broken", range(len(attacks.exposed)), doc="u: how far each branch is broken"
        )
        stored = model.variables(
            "price_of_stored_energy",
            routes.stores,
            upper=np.inf,
            doc="The shadow price of each store's content at the event",
        )
        price = model.variables(
            "price",
            periods,
            self._scarce,
            upper=np.inf,
            doc="The shadow price of each scarce resource in each period",
        )
        within = broken @ attacks.weights.T <= attacks.limits
        #: The row of each of the set's limits, or −1 where no branch counts towards it.
        self._limit_rows = model.require(
            "attack_set",
            within,
            range(len(attacks.limits)),
            doc="The attack stays within each limit of the set (5, or 59 for N-K)",
        )
        model.minimise(stored * routes.energy)
        model.minimise(price * (self._period_hours * self.capacity[:, self._scarce]))
        self._solver = model.prepare(
            presolve="off", simplex_dual_edge_weight_strategy=_DEVEX, **PRECISE
        )
        self._first_route_row = model.rows
        self._columns = model.size
        rows = self._rows
        self._rows = self._rows[:0]
        self._slack_solves = np.zeros(0, dtype=int)
        self._route_count = -1
        self._refresh()
        self._add(rows)

    def _refresh(self) -> None:
        """Take in the routes that the library has gained."""
        routes = self.routes
        if self._route_count != len(routes.value):
            self._route_count = len(routes.value)
            self._value = routes.value @ self._averaging.T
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
        self._slack_solves = np.concatenate([self._slack_solves, np.zeros(len(rows), dtype=int)])

    def _prune(self) -> None:
        """Drop the rows that have long been slack."""
        stale = self._slack_solves > _STALE_AFTER
        if stale.sum() > _STALE_SHARE * len(stale):
            self._solver.delete_rows(np.flatnonzero(stale) + self._first_route_row)
            self._rows = self._rows[~stale]
            self._slack_solves = self._slack_solves[~stale]

    def _optimise(self, region: Region) -> bool:
        """Solve with the present rows, and say whether that succeeded."""
        solver = self._solver
        branches = np.arange(len(region.toll))
        stated = self._limit_rows >= 0
        solver.set_bounds(branches, region.broken.astype(float), region.possible.astype(float))
        solver.set_costs(branches, region.toll / self.routes.cost_unit)
        solver.set_limits(self._limit_rows[stated], -np.inf, region.attacks.limits[stated])
        return solver.rerun() == "optimal"

    def _violated(self, broken: np.ndarray, stored: np.ndarray, scarce: np.ndarray) -> np.ndarray:
        """For each period, the missing rows of the few routes that pay most at these prices."""
        surviving = np.maximum(1 - self._needs_broken - self.routes.needs @ broken, 0)
        slack = self._usage @ scarce.T + self._discharge @ (self._drain * stored).T
        slack -= self._value * surviving[:, None]
        slack[tuple(self._rows.T)] = 0
        if slack.min(initial=0) >= -_VIOLATED:
            return self._rows[:0]
        best = np.argsort(slack, axis=0)[:_ROWS_AT_ONCE]
        periods = np.broadcast_to(np.arange(slack.shape[1]), best.shape)
        violated = slack[best, periods] < -_VIOLATED
        return np.column_stack([best[violated], periods[violated]])
