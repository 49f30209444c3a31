"""The present hour by itself, in the whole physics, with a price on the energy that it leaves."""

from typing import NamedTuple

import numpy as np

from iesenv.engine.hot_solver import HotSolver
from iesenv.env.core import DisasterEnv
from iesenv.errors import SolverError
from iesenv_baselines.hindsight.heuristics.branch_exchange import SwitchSearch
from iesenv_baselines.hindsight.problem import Problem
from iesenv_baselines.rolling.horizon import STORAGE_REWARD, release_laws


class UnitLimits(NamedTuple):
    """Each unit's least and most MW of throughput."""

    floor: np.ndarray
    ceiling: np.ndarray


class PresentHour:
    """Finds the switches and the dispatch of an environment's present step, hour after hour."""

    def __init__(self, env: DisasterEnv) -> None:
        self.env = env
        self._solver = HotSolver(env.period, env.system.typical_cost)

    def best(
        self, problem: Problem, ready: np.ndarray, prices: np.ndarray, limits: UnitLimits
    ) -> tuple[np.ndarray, np.ndarray]:
        """The branches to want closed, and the dispatch.

        Args:
            problem: Gives the hour's demand, supply and costs.
            ready: By part, whether it can work.
            prices: By store, what a MWh in it is worth after the hour.
            limits: Those of the units.
        """
        env = self.env
        state = env.state
        cost = self._cost(problem, prices)

        # A dispatch with every switch closed and no flow laws guides the search for switches.
        lower, upper = problem.timeline.bounds(state.t, problem.islanded(ready[None])[0])
        release_laws(env.period, lower, upper)
        guide = self._dispatch(lower, upper, cost, limits)
        if guide is None:
            raise SolverError(f"The forecast dispatch of '{env.case.name}' has no optimum.")
        closed = self._switch(problem, ready, guide)

        layout = env.topology.resolve(ready, closed, state.layout.live)
        lower, upper = problem.timeline.bounds(state.t, env.topology.energised(layout))
        x = self._dispatch(lower, upper, cost, limits)
        # Without a dispatch, protection is about to change that layout.
        return closed, guide if x is None else x

    def _cost(self, problem: Problem, prices: np.ndarray) -> np.ndarray:
        """The LP's costs, less the worth of what stays stored."""
        dispatcher = self.env.dispatcher
        cost = problem.timeline.cost[self.env.state.t] / dispatcher.scale
        cost[dispatcher.stored] -= prices / dispatcher.scale + STORAGE_REWARD
        cost[dispatcher.discharge] += STORAGE_REWARD
        return cost

    def _switch(self, problem: Problem, ready: np.ndarray, guide: np.ndarray) -> np.ndarray:
        """The branches to want closed."""
        state = self.env.state
        network = self.env.network
        if "switching" not in self.env.controls:
            return network.normally_closed | network.hookups
        search = SwitchSearch(problem, np.inf)
        found = search.best(state.t, ready, state.layout.live, guide, search.hints(state.layout))
        return found.active[network.branches] | ~network.switchable

    def _dispatch(
        self, lower: np.ndarray, upper: np.ndarray, cost: np.ndarray, limits: UnitLimits
    ) -> np.ndarray | None:
        """The dispatch within these bounds. Units that cannot hold their floors may trip."""
        env = self.env
        stored_before = env.period.column("stored_before")[env.network.storages]
        lower[stored_before] = env.state.stored
        upper[stored_before] = env.state.stored
        throughput = env.period.column("throughput")[env.network.units]
        upper[throughput] = np.minimum(upper[throughput], limits.ceiling)
        lower[throughput] = np.minimum(upper[throughput], limits.floor)
        x = self._solver.solve(lower, upper, cost)
        if x is not None:
            return x
        lower[throughput] = 0.0
        return self._solver.solve(lower, upper, cost)
