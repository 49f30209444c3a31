"""Rounding an LP's mobile generators and units, one after another, solving again in between."""

import numpy as np

from iesenv.rules.fleet import DEPOT, Routes
from iesenv_baselines.foresight.branching import CutLP
from iesenv_baselines.foresight.formulation import Formulation

#: An hour of a unit is fixed together with its neighbours that are at least this share of it.
_ALIKE = 0.7


class Dive:
    """Fixes more and more binaries after those that are `fixed`, while the LP has a solution."""

    def __init__(self, lp: CutLP, fixed: dict[int, float], deadline: float) -> None:
        self._lp, self._deadline = lp, deadline
        self._binaries = np.flatnonzero(lp.model.integer).astype(np.int32)
        self._cost, self.x, self._fixed = np.inf, lp.values, fixed
        self._take_best({})

    def round(self, stated: Formulation) -> np.ndarray:
        """The last solution, which is whole unless time ran out or no choice had a solution."""
        routes = Routes.of(stated.problem.env.network)
        for generator in range(len(routes.generators) * stated.parked.free.any()):
            self._route(stated, routes, generator)
        while self._commit(stated.on.column.T):
            pass
        return self.x

    def _take_best(self, *choices: dict[int, float]) -> bool:
        """Fix the cheapest of these choices, or the first that costs nothing. False if none can."""
        found = []
        for choice in choices:
            self._lp.fix(self._binaries, self._fixed | choice)
            if np.isfinite(cost := self._lp.solve(1, self._deadline, self._deadline)):
                found.append((cost, self._lp.values, self._fixed | choice))
                if cost <= self._cost + 1e-4 * abs(cost):
                    break
        if found:
            self._cost, self.x, self._fixed = min(found, key=lambda each: each[0])
        return bool(found)

    def _route(self, stated: Formulation, routes: Routes, generator: int) -> None:
        """Send a generator to where the LP uses it most, or else where it parks it most."""
        own, hours = slice(*routes.first[generator : generator + 2]), stated.hours
        parked, hookups = stated.parked[:, own], routes.hookups[own]
        used, mw = (
            0.02 * parked.value(self.x),
            hours.period.upper[hours.period.column("flow")[hookups]],
        )
        for family, weight in (("flow", 1), ("reactive_flow", 0.3)):
            used += weight * abs(hours.family(family, hookups).value(self.x)) / mw.clip(min=1e-300)
        state, first = stated.problem.env.state, stated.problem.steps.start
        here, wait = state.sent_to[generator], max(state.arrives_at[generator] - first, 0)
        soonest = routes.hours[-1, own] if here == DEPOT else wait + routes.hours[here, own]
        soonest = np.where(np.arange(len(routes.hookups))[own] == here, wait, soonest)
        ways = [best_way(x, routes.hours[own, own], soonest) for x in (used, parked.value(self.x))]
        self._take_best(*(dict.fromkeys(parked.column[way].tolist(), 1.0) for way in ways))

    def _commit(self, series: np.ndarray) -> bool:
        """Fix the largest fraction of a unit, and its like neighbours in time, to on or off."""
        values = np.where(series >= 0, self.x[series], 0)
        values[(values < 1e-6) | (values > 1 - 1e-6)] = 0
        if not values.any():
            return False
        unit, hour = np.unravel_index(values.argmax(), values.shape)
        alike = values[unit] >= _ALIKE * values.max()
        columns = series[unit][alike & ((~alike).cumsum() == (~alike).cumsum()[hour])].tolist()
        if self._take_best(dict.fromkeys(columns, 1.0), dict.fromkeys(columns, 0.0)):
            return True
        return len(columns) > 1 and self._take_best(*({series[unit, hour]: x} for x in (1.0, 0.0)))


def best_way(worth: np.ndarray, hours: np.ndarray, soonest: np.ndarray) -> np.ndarray:
    """By step and place, where to be parked for the greatest total `worth`.

    `hours` are those of each drive, and `soonest` is when each place can first be reached.
    """
    count, places = worth.shape
    wait = 1 + hours * ~np.eye(places, dtype=bool)
    total, before = np.full(worth.shape, -np.inf), np.full(worth.shape, -1)
    for t in range(count):
        earlier = np.where(
            t >= wait, total[t - wait.clip(max=t), np.arange(places)[:, None]], -np.inf
        )
        best = earlier.max(axis=0)
        before[t] = np.where(best >= 0, earlier.argmax(axis=0), -1)
        total[t] = np.where(t >= soonest, best.clip(min=0) + worth[t], -np.inf)
    way, t, place = np.zeros(worth.shape, dtype=bool), count - 1, int(total[-1].argmax())
    while place >= 0 and np.isfinite(total[t, place]):
        way[t, place], origin = True, before[t, place]
        t, place = t - wait[origin, place], origin
    return way
