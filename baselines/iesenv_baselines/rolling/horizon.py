"""The dispatch of all remaining hours as one LP, kept warm while beliefs change."""

import numpy as np

from iesenv.env.core import DisasterEnv
from iesenv.errors import SolverError
from iesenv.physics import Timeline
from iesenv.physics.hours import add_hours, new_model
from iesenv.rules.drops import pay_for_drops
from iesenv.rules.storage import carry_levels
from iesenv_baselines.hindsight.bounds.relaxed_dispatch import NUDGE


class HorizonDispatch:
    """Flow laws are released and every usable switch is closed, except in hours given a layout."""

    def __init__(self, env: DisasterEnv, timeline: Timeline, drops: bool = False) -> None:
        """With `drops` they are paid for, and it serves only the present step."""
        self.env = env
        self._first = env.state.t
        model = new_model(env.period)
        steps = range(self._first, env.scenario.horizon)
        # This is an LP, so whole loads and segments are relaxed.
        hours = add_hours(model, timeline, steps, np.ones(len(env.network.parts)), weight=0)
        self._x = hours.x
        self._links = carry_levels(model, hours, env.state.stored)
        if drops:
            pay_for_drops(model, hours, env.state.had)
        self._released = np.char.endswith(env.period.family, "release")
        self._before = env.period.column("stored_before")[env.network.storages]
        self._solver = model.prepare(
            relaxed=True, dual_feasibility_tolerance=1e-9, simplex_dual_edge_weight_strategy=1
        )
        self._cut = 0
        # By share of capacity, or a small store would be drained to fill a large one sooner.
        capacity = np.array([store.capacity_mwh or np.inf for store in env.case.storages])
        self._nudge = 10 * NUDGE * model.scale * min([*capacity, 1e9]) / capacity

    def believe(self, timeline: Timeline, active: np.ndarray) -> None:
        """Set the hours from now on: their forecast, and one row of active parts for each."""
        period = self.env.period
        solved = self.env.dispatcher
        now = self.env.state.t
        self._solver.set_limits(self._links[self._cut : now - self._first].ravel(), -np.inf, np.inf)
        self._cut = now - self._first
        self._timeline = timeline
        lower, upper = period.bounds(active, timeline.upper[now:])
        for bounds, off in ((lower, period.off_lower), (upper, period.off_upper)):
            bounds[:, self._released] = off[self._released]
        lower[0, self._before] = upper[0, self._before] = self.env.state.stored
        cost = timeline.cost[now:].copy()
        cost[:, solved.stored] -= self._nudge
        cost[:, solved.discharge] += self._nudge
        columns = self._x[self._cut :].ravel()
        self._solver.set_bounds(columns, lower.ravel(), upper.ravel())
        self._solver.set_costs(columns, cost.ravel())
        self._believed = lower[0], upper[0]

    def solve(self, layout: np.ndarray | None = None) -> np.ndarray:
        """The present hour's solution. With its active parts given, it obeys the whole physics."""
        columns = self._x[self._cut]
        if layout is not None:
            lower, upper = self._timeline.bounds(self.env.state.t, layout)
            lower[self._before] = upper[self._before] = self.env.state.stored
            self._solver.set_bounds(columns, lower, upper)
        if self._solver.rerun() == "optimal":
            return self._solver.values()[columns]
        if layout is None:
            raise SolverError(f"The forecast dispatch of '{self.env.case.name}' has no optimum.")
        # Protection is about to change that layout, so the belief is the better guess.
        self._solver.set_bounds(columns, *self._believed)
        return self.solve()

    @property
    def cost(self) -> float:
        """The last solve's cost, but for a constant that is the same throughout a step."""
        return self._solver.cost

    def reduced_costs(self) -> np.ndarray:
        """What one more unit of each column of this hour would cost, in the last solve."""
        return self._solver.reduced_costs()[self._x[self._cut]]

    def energy_values(self) -> np.ndarray:
        """What one more MWh left in each store after this hour would save, in the last solve."""
        if self._cut >= len(self._links):
            return np.zeros(len(self._before))
        return -self._solver.duals()[self._links[self._cut]]
