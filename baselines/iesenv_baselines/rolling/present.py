"""The present hour by itself, in the whole physics, with a value on the energy that it leaves."""

import numpy as np

from iesenv.engine.hot_solver import HotSolver
from iesenv.env.core import DisasterEnv
from iesenv.errors import SolverError
from iesenv_baselines.hindsight.bounds.relaxed_dispatch import NUDGE
from iesenv_baselines.hindsight.heuristics.branch_exchange import SwitchSearch
from iesenv_baselines.hindsight.problem import Problem


class PresentHour:
    """Finds the switches and the dispatch of an environment's present step, hour after hour."""

    def __init__(self, env: DisasterEnv) -> None:
        self.env = env
        self._solver = HotSolver(env.period, env.system.typical_cost)
        self._released = np.char.endswith(env.period.family, "release")

    def best(
        self, problem: Problem, ready: np.ndarray, values: np.ndarray, limits: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The branches to want closed, and the dispatch.

        It takes the parts that are ready, what a MWh in each store is worth after the hour, and
        the units' least and most MW.
        """
        env = self.env
        state = self.env.state
        network = self.env.network
        solved = self.env.dispatcher
        cost = problem.timeline.cost[state.t] / solved.scale
        cost[solved.stored] -= values / solved.scale + 10 * NUDGE
        cost[solved.discharge] += 10 * NUDGE
        wanted = network.normally_closed | network.hookups
        guide = self._dispatch(problem, problem.islanded(ready[None])[0], cost, limits, False)
        if guide is None:
            raise SolverError(f"The forecast dispatch of '{env.case.name}' has no optimum.")
        if "switching" in env.controls:
            search = SwitchSearch(problem, np.inf)
            found = search.best(
                state.t, ready, state.layout.live, guide, search.hints(state.layout)
            )
            wanted = found.active[network.branches] | ~network.switchable
        active = env.topology.energised(env.topology.resolve(ready, wanted, state.layout.live))
        # Without a dispatch, protection is about to change that layout.
        x = self._dispatch(problem, active, cost, limits, True)
        return wanted, guide if x is None else x

    def _dispatch(
        self, problem: Problem, active: np.ndarray, cost: np.ndarray, limits: np.ndarray, laws: bool
    ) -> np.ndarray | None:
        """If the units cannot hold their floors, they may trip."""
        env = self.env
        period = self.env.period
        lower, upper = problem.timeline.bounds(env.state.t, active)
        if not laws:
            lower[self._released] = period.off_lower[self._released]
            upper[self._released] = period.off_upper[self._released]
        before = period.column("stored_before")[env.network.storages]
        lower[before] = upper[before] = env.state.stored
        units = period.column("throughput")[env.network.units]
        upper[units] = np.minimum(upper[units], limits[1])
        for floor in (limits[0], 0):
            lower[units] = np.minimum(floor, upper[units])
            if (x := self._solver.solve(lower, upper, cost)) is not None:
                return x
        return None
