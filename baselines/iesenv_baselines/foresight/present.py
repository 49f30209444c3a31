"""The present hour by itself, in the whole physics, with a value on the energy that it leaves."""

import numpy as np

from iesenv.errors import SolverError
from iesenv.physics.period import LAWS
from iesenv_baselines.foresight.problem import Problem
from iesenv_baselines.foresight.relaxed import NUDGE
from iesenv_baselines.foresight.switching import SwitchSearch


class PresentHour:
    """Takes the parts that are ready, each store's value, and the units' least and most MW."""

    def __init__(
        self,
        problem: Problem,
        ready: np.ndarray,
        values: np.ndarray,
        floor: np.ndarray,
        most: np.ndarray,
    ) -> None:
        env, solved = problem.env, problem.env.dispatcher
        self.problem, self._ready, self._limits = problem, ready, (floor, most)
        self._cost = problem.timeline.cost[env.state.t].copy()
        self._cost[solved.stored] -= values + 10 * NUDGE * solved.scale
        self._cost[solved.discharge] += 10 * NUDGE * solved.scale

    def best(self) -> tuple[np.ndarray, np.ndarray]:
        """The branches to want closed, and the dispatch."""
        problem, env, ready = self.problem, self.problem.env, self._ready
        state, network = env.state, env.network
        wanted = network.normally_closed | network.hookups
        if "switching" in env.controls:
            guide = self._dispatch(problem.islanded(ready[None])[0], LAWS)
            search = SwitchSearch(problem, np.inf)
            found = search.best(state.t, ready, state.layout.live, guide, search.hints(state.layout))
            wanted = found.active[network.branches] | ~network.switchable
        layout = env.topology.resolve(ready, wanted, state.layout.live)
        return wanted, self._dispatch(env.topology.energised(layout), ())

    def _dispatch(self, active: np.ndarray, without: tuple[str, ...]) -> np.ndarray:
        """If the units cannot hold their floors they may trip, and then the laws are dropped."""
        env, period, (floor, most) = self.problem.env, self.problem.env.period, self._limits
        lower, upper = self.problem.timeline.bounds(env.state.t, active)
        before = period.column("stored_before")[env.network.storages]
        lower[before] = upper[before] = env.state.stored
        units = period.column("throughput")[env.network.units]
        upper[units] = np.minimum(upper[units], most)
        solver = period.solver(self._cost, env.dispatcher.scale, without, presolve="off")
        for held in (floor, 0):
            lower[units] = np.minimum(held, upper[units])
            solver.set_bounds(np.arange(len(lower)), lower, upper)
            if solver.rerun() == "optimal":
                return solver.values()
        if without:
            raise SolverError(f"The forecast dispatch of '{env.case.name}' has no optimum.")
        return self._dispatch(active, LAWS)
