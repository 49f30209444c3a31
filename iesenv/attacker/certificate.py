"""From amounts on routes to a proven limit on what any attack of a region can cost.

Nothing here trusts a solver: the amounts are scaled until they fit, and the attacker's best answer
to them is a knapsack.
"""

import numpy as np

from iesenv.attacker.relaxation import Point, Region
from iesenv.attacker.routes import Routes

_ROUNDS = 12
#: The most that a route's amount is raised by in one round.
_STRETCH = 1.3


def ceiling(routes: Routes, region: Region, point: Point) -> float:
    """No attack of the region costs more than this, less its tolls."""
    amounts = point.amounts
    if amounts.shape[1] < len(routes.capacity):
        amounts = _spread(routes, point.routes, amounts[:, 0])
    amounts = _fit(routes, point.routes, amounts)
    value = np.maximum(routes.value[point.routes] * amounts, 0).sum(axis=1) * routes.operator.scale
    needs = routes.needs[point.routes]
    gains = value @ needs - region.toll
    cost = routes.idle_cost - value @ (1 - (needs < 0).sum(axis=1)) + gains[region.broken].sum()
    attacks, free = region.attacks, region.possible & ~region.broken & (gains > 0)
    cost += gains[free & ~attacks.weights.any(axis=0)].sum()
    left = attacks.left(np.flatnonzero(region.broken))
    for weights, limit in zip(attacks.weights, left, strict=True):
        own = free & (weights > 0)
        order = np.argsort(-gains[own] / weights[own])
        spent, gained = (np.cumsum([0, *side[own][order]]) for side in (weights, gains))
        # With unit weights, only whole branches count.
        cost += np.interp(np.floor(limit) if (weights[own] == 1).all() else limit, spent, gained)
    return float(cost)


def _spread(routes: Routes, used: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """MW on each route in each hour that follow the hours' room, and are near `mean` on average."""
    usage, hours = routes.uses(used), len(routes.capacity)
    amounts = np.tile(mean[:, None], hours)
    near = np.flatnonzero(_STRETCH * mean @ usage > routes.capacity.min(axis=0))
    tight, room = usage[:, near].T, routes.capacity[:, near].T
    route, resource = np.nonzero(np.column_stack([tight.T, np.ones(len(used))]))
    starts = np.searchsorted(route, np.arange(len(used)))
    ratio = np.full((len(near) + 1, hours), _STRETCH)
    for _ in range(_ROUNDS if len(used) else 0):
        ratio[:-1] = room / np.maximum(tight @ amounts, 1e-100)
        amounts *= np.minimum.reduceat(ratio[resource], starts)
        amounts *= np.minimum(mean / np.maximum(amounts.mean(axis=1), 1e-100), 1)[:, None]
    return amounts


def _fit(routes: Routes, used: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    """The amounts, cut back to every resource's room in each hour and to each store's content."""
    usage = routes.uses(used)
    load = amounts.T @ usage
    fitted = amounts.copy()
    for hour, resource in zip(*np.nonzero(load > routes.capacity + 1e-12), strict=True):
        through = usage[:, resource] > 0
        share = routes.capacity[hour, resource] / load[hour, resource]
        fitted[through, hour] = np.minimum(fitted[through, hour], share * amounts[through, hour])
    discharge = usage[:, routes.stores]
    drained = (fitted.T @ discharge * routes.drain).sum(axis=0)
    share = np.minimum(routes.energy / np.maximum(drained, 1e-100), 1)
    return np.asarray(fitted * np.where(discharge > 0, share, 1).min(axis=1, initial=1)[:, None])
