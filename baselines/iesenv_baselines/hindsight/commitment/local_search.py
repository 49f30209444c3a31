"""A local search over wishes, each priced by a small LP that stays warm."""

import time
from collections.abc import Iterator

import numpy as np

from iesenv.physics import Timeline
from iesenv.physics.hours import add_hours, new_model
from iesenv.rules.storage import carry_levels
from iesenv_baselines.hindsight.commitment.schedule import Rehearsal, Wishes
from iesenv_baselines.hindsight.problem import Problem

#: The search ends after so many changes in a row that save nothing, for each thing to be decided.
_PATIENCE = 25


class Tinkering:
    """Every usable switch is closed, and units keep their minimum but may ramp freely."""

    def __init__(self, problem: Problem, timeline: Timeline) -> None:
        env = problem.env
        model = new_model(problem.env.period)
        self.problem = problem
        self._timeline = timeline
        self.rehearsal = Rehearsal(problem)
        hours = add_hours(model, timeline, problem.steps, np.ones(len(env.network.parts)))
        carry_levels(model, hours, env.state.stored)
        self._x = hours.x
        self._solver = model.prepare(relaxed=True, simplex_dual_edge_weight_strategy=1)
        self._bounds = np.full((2, *hours.x.shape), np.nan)
        self._known: dict[bytes, float] = {}
        self._rng = np.random.default_rng(0)

    def cost(self, wishes: Wishes, deadline: float) -> float:
        """Infinite if a unit cannot hold its minimum, or if time runs out."""
        ready = self.rehearsal.ready(wishes)
        if (key := ready.tobytes()) not in self._known:
            bounds = self._bounds_for(self.rehearsal.active(ready))
            changed = (bounds != self._bounds).any(axis=0)
            self._bounds = bounds
            self._solver.set_bounds(self._x[changed], *bounds[:, changed])
            self._solver.allow(deadline - time.monotonic())
            if (status := self._solver.run()) == "limit":
                return np.inf
            self._known[key] = self._solver.cost if status == "optimal" else np.inf
        return self._known[key]

    def _bounds_for(self, active: np.ndarray) -> np.ndarray:
        env = self.problem.env
        period = self._timeline.period
        units = self.rehearsal.units
        lower, upper = period.bounds(active, self._timeline.upper[self.problem.steps])
        before = period.column("stored_before")[env.network.storages]
        lower[0, before] = upper[0, before] = env.state.stored
        at = period.column("throughput")[units.parts]
        on = active[:, units.parts]
        lower[:-1, at] = np.minimum(units.minimum * (on[:-1] & on[1:]), upper[:-1, at])
        return np.stack([lower, upper])

    def improve(self, best: Wishes, deadline: float) -> Wishes:
        """Make one random change at a time, and keep it if it saves something."""
        lowest = self.cost(best, deadline)
        failures = 0
        floor = self.problem.env.period.cost_floor
        if not np.isfinite(lowest):
            best = min(self._with_a_stop(best), key=lambda x: self.cost(x, deadline), default=best)
            lowest = self.cost(best, deadline)
        choices = len(best.order) + 2 * best.wanted.shape[1] + 2 * best.sent_to.shape[1]
        while failures < _PATIENCE * choices and time.monotonic() < deadline:
            trial = self._changed(best)
            failures = failures + 1
            if (cost := self.cost(trial, deadline)) < lowest - floor:
                best = trial
                lowest = cost
                failures = 0
        return best

    def _with_a_stop(self, wishes: Wishes) -> Iterator[Wishes]:
        """One unit, or all, stay off from the first damage or from now on."""
        count = wishes.wanted.shape[1]
        for start in (self._events(wishes)[1], 0):
            for units in (*range(count), slice(None)):
                wanted = wishes.wanted.copy()
                wanted[start:, units] = False
                yield wishes._replace(wanted=wanted)

    def _events(self, wishes: Wishes) -> np.ndarray:
        """The rows at which something fails or is back, with the first and the end."""
        problem = self.problem
        steps = np.concatenate([problem.fails, problem.back(wishes.order, wishes.hardened)])
        rows = (steps - problem.steps.start).clip(0, len(problem.steps))
        return np.unique([0, *rows, len(problem.steps)])

    def _changed(self, wishes: Wishes) -> Wishes:
        rng = self._rng
        routes = self.rehearsal.routes
        kinds = np.array([len(wishes.order) - 1, wishes.wanted.shape[1], len(routes.generators)])
        odds = kinds.clip(min=0) * [1, 2, 2] + 1e-9
        kind = rng.choice(3, p=odds / odds.sum())
        if kinds[kind] <= 0:
            return wishes
        if kind == 0:
            order = wishes.order.copy()
            (a, b) = rng.choice(len(wishes.order), 2, replace=False)
            if rng.random() < 0.5:
                order[a], order[b] = order[b], order[a]
            else:
                order.insert(b, order.pop(a))
            return wishes._replace(order=order)
        table = (wishes.wanted if kind == 1 else wishes.sent_to).copy()
        own = table[:, k := rng.integers(kinds[kind])]
        edges = 1 + np.flatnonzero(own[1:] != own[:-1])
        if len(edges) and rng.random() < 0.5:  # move a change by a few hours
            edge = rng.choice(edges)
            hours = rng.choice([1, 1, 2, 3, 6])
            if rng.random() < 0.5:
                own[max(edge - hours, 0) : edge] = own[edge]
            else:
                own[edge : edge + hours] = own[edge - 1]
        else:
            rows = np.concatenate([self._events(wishes), edges, rng.integers(len(own), size=2)])
            start, stop = np.sort(rng.choice(rows, 2))
            start = min(max(start - rng.integers(2), 0), len(own) - 1)
            own[start:stop] = (
                not own[start] if kind == 1 else rng.integers(*routes.first[k : k + 2])
            )
        return wishes._replace(wanted=table) if kind == 1 else wishes._replace(sent_to=table)
