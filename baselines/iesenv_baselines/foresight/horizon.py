"""The dispatch of all remaining hours as one LP, kept warm while beliefs change."""

import numpy as np

from iesenv.env.core import DisasterEnv
from iesenv.errors import SolverError
from iesenv.physics import Program, Timeline
from iesenv.physics.highs import OPTIMAL, rerun
from iesenv_baselines.foresight.realise import NUDGE


class HorizonDispatch:
    """Flow laws are released and every usable switch is closed, except in hours given a layout."""

    def __init__(self, env: DisasterEnv, timeline: Timeline) -> None:
        self.env, self._first = env, env.state.t
        self._steps = range(self._first, env.scenario.horizon)
        program = Program()
        # Only a period's own columns are kept, so whole loads and segments are relaxed.
        size, rows = env.period.matrix.shape[::-1]
        bounds = (env.period.lower, env.period.upper)
        self._x = np.array([program.add_columns(size, *bounds) for _ in self._steps])
        for x in self._x:
            program.add_matrix(env.period.row_lower, env.period.row_upper, env.period.matrix, x)
        program.link_storage(timeline, self._x, env.state.stored)
        self._links = np.arange(rows * len(self._x), program.rows).reshape(
            len(self._x) - 1, len(env.case.storages)
        )
        self._released = np.char.endswith(env.period.family, "release")
        self._before = env.period.column("stored_before")[env.network.storages]
        self._solver = program.solver(
            dual_feasibility_tolerance=1e-9, simplex_dual_edge_weight_strategy=1
        )
        self._cut = 0
        # By share of capacity, or a small store would be drained to fill a large one sooner.
        capacity = np.array([store.capacity_mwh or np.inf for store in env.case.storages])
        self._nudge = 10 * NUDGE * min([*capacity, 1e9]) / capacity

    def believe(self, timeline: Timeline, active: np.ndarray) -> None:
        """Set the hours from now on: their forecast, and one row of active parts for each."""
        period, solved, now = self.env.period, self.env.dispatcher, self.env.state.t
        for row in self._links[self._cut : now - self._first].ravel().tolist():
            self._solver.changeRowBounds(row, -np.inf, np.inf)
        self._cut, self._timeline = now - self._first, timeline
        lower, upper = period.bounds(active, timeline.upper[now:])
        for bounds, off in ((lower, period.off_lower), (upper, period.off_upper)):
            bounds[:, self._released] = off[self._released]
        lower[0, self._before] = upper[0, self._before] = self.env.state.stored
        cost = timeline.cost[now:] / solved.scale
        cost[:, solved.stored] -= self._nudge
        cost[:, solved.discharge] += self._nudge
        columns = self._x[self._cut :].ravel().astype(np.int32)
        self._solver.changeColsBounds(len(columns), columns, lower.ravel(), upper.ravel())
        self._solver.changeColsCost(len(columns), columns, cost.ravel())

    def solve(self, layout: np.ndarray | None = None) -> np.ndarray:
        """The present hour's solution. With its active parts given, it obeys the whole physics."""
        columns = self._x[self._cut]
        if layout is not None:
            lower, upper = self._timeline.bounds(self.env.state.t, layout)
            lower[self._before] = upper[self._before] = self.env.state.stored
            self._solver.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)
        if rerun(self._solver) != OPTIMAL:
            raise SolverError(f"The forecast dispatch of '{self.env.case.name}' has no optimum.")
        return np.array(self._solver.getSolution().col_value[columns[0] : columns[-1] + 1])

    @property
    def cost(self) -> float:
        """The last solve's cost, but for a constant that is the same throughout a step."""
        return float(self._solver.getObjectiveValue() * self.env.dispatcher.scale)

    def reduced_costs(self) -> np.ndarray:
        """What one more unit of each column of this hour would cost, in the last solve."""
        duals = np.array(self._solver.getSolution().col_dual)
        return duals[self._x[self._cut]] * self.env.dispatcher.scale  # type: ignore[no-any-return]

    def energy_values(self) -> np.ndarray:
        """What one more MWh left in each store after this hour would save, in the last solve."""
        if self._cut >= len(self._links):
            return np.zeros(len(self._before))
        duals = self._solver.getSolution().row_dual
        return -np.array([duals[row] for row in self._links[self._cut]]) * self.env.dispatcher.scale
