"""The two searches for the crews' schedule, each of which also raises the bound."""

import time
from functools import partial
from typing import NamedTuple

import numpy as np

from iesenv.physics import relative_gap
from iesenv_baselines.foresight.branching import branch_and_cut
from iesenv_baselines.foresight.ordering import OrderSearch
from iesenv_baselines.foresight.realise import relaxed_dispatch, step_costs
from iesenv_baselines.foresight.relaxation import Relaxation


class Found(NamedTuple):
    """What a search ends with."""

    #: The order of repairs, and the assets hardened.
    decisions: tuple[list[int], list[int]]
    #: Their relaxed dispatch, and the closed branches of each exact hour.
    guide: np.ndarray
    hints: dict[int, np.ndarray]
    bound: float
    finished: bool


class Schedules:
    """The best schedule tried so far, priced by its relaxed dispatch."""

    def __init__(self, relaxation: Relaxation, deadline: float) -> None:
        self.problem, self.relaxation = relaxation.problem, relaxation
        self._tried: set[frozenset[tuple[int, int]]] = set()
        self._searches: dict[tuple[int, ...], OrderSearch] = {}
        self.decisions: tuple[list[int], list[int]] = ([], [])
        self.guide, self.costs = np.zeros(0), np.array([np.inf])
        self._consider(relaxation.lp.values, deadline)

    def search(self, deadline: float) -> Found:
        """Branch and cut on the crews. If there are other binaries too, HiGHS searches."""
        relaxation = self.relaxation
        if (jobs := relaxation.jobs(self.costs)) is None:
            return self.search_milp(relaxation, deadline)
        consider = partial(self._consider, deadline=deadline)
        bound, finished = branch_and_cut(
            relaxation.lp, jobs, relaxation.bound, consider, self.problem.gap / 2, deadline
        )
        return Found(self.decisions, self.guide, {}, bound, finished)

    def search_milp(self, relaxation: Relaxation, deadline: float) -> Found:
        """HiGHS's own search of a relaxation, started from the best schedule."""
        start, left = relaxation.start(*self.decisions), deadline - time.monotonic()
        found = relaxation.program.solve(left, self.problem.gap / 2, start)
        if not len(x := found.x):
            return Found(self.decisions, self.guide, {}, -np.inf, False)
        hints = {t: x[closed] > 0.5 for t, closed in relaxation.closed.items()}
        finished = found.status == "optimal"
        return Found(relaxation.read(x), x[relaxation.x], hints, found.bound, finished)

    def _consider(self, values: np.ndarray | None, deadline: float) -> float:
        """Try the order in an LP solution, and local searches. Returns the lowest cost so far."""
        if values is not None:
            order, hardened = self.relaxation.read(values)
            self._price(order, hardened)
            open_ = relative_gap(self.costs.sum(), self.relaxation.bound) > self.problem.gap / 2
            if open_ and "repair" in self.problem.env.controls:
                starts = [order]
                if (key := tuple(hardened)) not in self._searches:
                    self._searches[key] = OrderSearch(self.problem, hardened)
                    starts.insert(0, self._searches[key].greedy())
                for start in starts:
                    self._price(self._searches[key].improve(start, deadline), hardened)
        return float(self.costs.sum())

    def _price(self, order: list[int], hardened: list[int]) -> None:
        starts = self.problem.schedule(order, hardened) | dict.fromkeys(hardened, -1)
        if (key := frozenset(starts.items())) not in self._tried:
            self._tried.add(key)
            guide = relaxed_dispatch(self.problem, order, hardened)
            if (costs := step_costs(self.problem, guide)).sum() < self.costs.sum():
                self.decisions, self.guide, self.costs = (order, hardened), guide, costs
