"""From amounts on routes to a proven limit on what any attack of a region can cost.

Amounts that fit are a dispatch for every attack at once: the operator drops the routes that the
attack breaks, and keeps the rest. So an attack costs at most

    the cost with all routes kept  +  Σ over its branches of the value of the routes through each

The largest such sum within the set's limits is a knapsack. Nothing here trusts a solver: whatever
amounts are given, they are first cut back until they fit.
"""

from typing import NamedTuple

import numpy as np

from iesenv.attacker.fractional import FractionalSolution, Region
from iesenv.attacker.routes import Routes

#: Rounds of spreading a mean hour's amounts over the hours. More give a tighter ceiling, later.
_ROUNDS = 12
#: The most that a route's amount is raised by in one round.
_STRETCH = 1.3
#: A resource is overloaded from this much on, in the routes' units. Less is rounding.
_OVERLOAD_TOLERANCE = 1e-12
#: Stands in for 0 in a division.
_TINY = 1e-100


class Certificate(NamedTuple):
    """No attack costs more than `base` plus the `gains` of its branches, less its tolls."""

    base: float
    gains: np.ndarray

    def ceiling(self, region: Region) -> float:
        """No attack of the region costs more than this, less its tolls."""
        attacks = region.attacks
        gains = self.gains
        gainful = region.undecided & (gains > 0)
        weightless = gainful & ~attacks.weights.any(axis=0)
        cost = self.base + gains[region.broken | weightless].sum()
        left = attacks.left(np.flatnonzero(region.broken))
        for weights, limit in zip(attacks.weights, left, strict=True):
            # Spend what is left of each limit on the best gains for their weight.
            own = gainful & (weights > 0)
            order = np.argsort(-gains[own] / weights[own])
            spent = np.cumsum([0, *weights[own][order]])
            gained = np.cumsum([0, *gains[own][order]])
            # With unit weights, only whole branches count.
            whole = (weights[own] == 1).all()
            cost += np.interp(np.floor(limit) if whole else limit, spent, gained)
        return float(cost)


def certify(routes: Routes, region: Region, solution: FractionalSolution) -> Certificate:
    """What the solution's amounts prove. It holds only if `routes.valid`."""
    amounts = solution.amounts
    if amounts.shape[1] < len(routes.capacity):
        amounts = _spread(routes, solution.routes, amounts[:, 0])
    amounts = _fit(routes, solution.routes, amounts)
    value = np.maximum(routes.value[solution.routes] * amounts, 0).sum(axis=1) * routes.cost_unit
    needs = routes.needs[solution.routes]
    # A route that needs branches broken counts as lost once for each of them that is intact.
    base = routes.idle_cost - value @ (1 - (needs < 0).sum(axis=1))
    return Certificate(float(base), value @ needs - region.toll)


def _spread(routes: Routes, used: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """Amounts for each hour that follow the hours' room, and are near `mean` on average."""
    hours = len(routes.capacity)
    amounts = np.tile(mean[:, None], hours)
    if not len(used):
        return amounts
    usage = routes.uses(used)
    # Only these resources can run out. One more, which every route uses, caps the stretch.
    near = np.flatnonzero(_STRETCH * mean @ usage > routes.capacity.min(axis=0))
    tight = usage[:, near].T
    room = routes.capacity[:, near].T
    route, resource = np.nonzero(np.column_stack([tight.T, np.ones(len(used))]))
    starts = np.searchsorted(route, np.arange(len(used)))
    ratio = np.full((len(near) + 1, hours), _STRETCH)
    # In turn, scale each route to its tightest resource, and back to no more than its mean.
    for _ in range(_ROUNDS):
        ratio[:-1] = room / np.maximum(tight @ amounts, _TINY)
        amounts *= np.minimum.reduceat(ratio[resource], starts)
        amounts *= np.minimum(mean / np.maximum(amounts.mean(axis=1), _TINY), 1)[:, None]
    return amounts


def _fit(routes: Routes, used: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    """The amounts, cut back to every resource's room in each hour and to each store's content."""
    usage = routes.uses(used)
    load = amounts.T @ usage
    fitted = amounts.copy()
    for hour, resource in zip(
        *np.nonzero(load > routes.capacity + _OVERLOAD_TOLERANCE), strict=True
    ):
        through = usage[:, resource] > 0
        share = routes.capacity[hour, resource] / load[hour, resource]
        fitted[through, hour] = np.minimum(fitted[through, hour], share * amounts[through, hour])
    discharge = usage[:, routes.stores]
    drained = (fitted.T @ discharge * routes.drain).sum(axis=0)
    share = np.minimum(routes.energy / np.maximum(drained, _TINY), 1)
    # A route is cut back as far as the most overdrawn store that it discharges.
    route_share = np.where(discharge > 0, share, 1).min(axis=1, initial=1)
    return np.asarray(fitted * route_share[:, None])
