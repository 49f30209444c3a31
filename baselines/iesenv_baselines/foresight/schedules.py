"""The two searches for the crews' schedule, each of which also raises the bound."""

import time
from functools import partial
from typing import NamedTuple

import numpy as np

from iesenv_baselines.foresight.branching import branch_and_cut
from iesenv_baselines.foresight.ordering import OrderSearch
from iesenv_baselines.foresight.realise import relaxed_dispatch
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


class CrewSearch:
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
        if (choices := relaxation.choices(self.costs)) is None:
            return self.search_milp(relaxation, set(), deadline)
        consider = partial(self._consider, deadline=deadline)
        bound, finished = branch_and_cut(
            relaxation.lp, choices, relaxation.bound, consider, self.problem.gap / 2, deadline
        )
        return Found(self.decisions, self.guide, {}, bound, finished)

    def search_milp(self, relaxation: Relaxation, exact: set[int], deadline: float) -> Found:
        """HiGHS's own search of a relaxation with these exact hours, from the best schedule."""
        stated, left = relaxation.stated, deadline - time.monotonic()
        found = stated.model.solve(left, self.problem.gap / 2, stated.start(*self.decisions))
        if not len(x := found.x):
            # The best schedule is a solution, so "infeasible" is the solver's failure.
            return Found(self.decisions, self.guide, {}, -np.inf, found.status == "infeasible")
        closed = zip(self.problem.steps, stated.closed(x), strict=True)
        hints = {t: branches for t, branches in closed if t in exact}
        finished = found.status == "optimal"
        return Found(stated.decisions(x), x[stated.hours.x], hints, found.bound, finished)

    def _consider(self, values: np.ndarray | None, deadline: float) -> float:
        """Try the order in an LP solution, and local searches. Returns the lowest cost so far."""
        problem = self.problem
        if values is not None:
            order, hardened = self.relaxation.stated.decisions(values)
            self._price(order, hardened)
            open_ = problem.gap_between(self.costs.sum(), self.relaxation.bound) > problem.gap / 2
            if open_ and "repair" in problem.env.controls:
                starts = [order]
                if (key := tuple(hardened)) not in self._searches:
                    self._searches[key] = OrderSearch(problem, hardened)
                    starts.insert(0, self._searches[key].greedy())
                for start in starts:
                    self._price(self._searches[key].improve(start, deadline), hardened)
        return float(self.costs.sum())

    def _price(self, order: list[int], hardened: list[int]) -> None:
        problem = self.problem
        starts = problem.starts(order, hardened) | dict.fromkeys(hardened, -1)
        if (key := frozenset(starts.items())) not in self._tried:
            self._tried.add(key)
            guide = relaxed_dispatch(problem, order, hardened)
            if (costs := problem.timeline.costs(problem.steps, guide)).sum() < self.costs.sum():
                self.decisions, self.guide, self.costs = (order, hardened), guide, costs
