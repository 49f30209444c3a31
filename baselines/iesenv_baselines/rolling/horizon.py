"""The dispatch of all remaining hours as one LP, kept warm while beliefs change."""

import numpy as np

from iesenv.env.core import DisasterEnv
from iesenv.errors import SolverError
from iesenv.physics import Period, Timeline
from iesenv.physics.hours import add_hours, new_model
from iesenv.rules.drops import pay_for_drops
from iesenv.rules.storage import carry_levels
from iesenv_baselines.hindsight.bounds.relaxed_dispatch import NUDGE
from iesenv_baselines.hindsight.commitment.warm_lp import WarmLP

#: The reward for each MWh that stays stored, with the most valuable load worth 1. It only breaks
#: ties, in favour of full stores.
STORAGE_REWARD = 10 * NUDGE
#: Narrower than HiGHS's own, so that it does not take that reward for zero.
_DUAL_TOLERANCE = 1e-9
#: Stands in for the smallest store's MWh in a case whose stores all have no capacity.
_HUGE_MWH = 1e9


def release_laws(period: Period, lower: np.ndarray, upper: np.ndarray) -> None:
    """Widen these bounds of one or more hours, so that the flow laws bind nowhere."""
    slacks = np.char.endswith(period.family, "release")
    lower[..., slacks] = period.off_lower[slacks]
    upper[..., slacks] = period.off_upper[slacks]


class HorizonDispatch(WarmLP):
    """Flow laws are released and every usable switch is closed, except in hours given a layout.

    It is an LP, so whole loads and segments are relaxed.
    """

    def __init__(self, env: DisasterEnv, timeline: Timeline, drops: bool = False) -> None:
        """With `drops` they are paid for, and it serves only the present step."""
        model = new_model(env.period)
        steps = range(env.state.t, env.scenario.horizon)
        hours = add_hours(model, timeline, steps, np.ones(len(env.network.parts)), weight=0)
        links = carry_levels(model, hours, env.state.stored)
        if drops:
            pay_for_drops(model, hours, env.state.had)
        super().__init__(env, model, hours, links, dual_feasibility_tolerance=_DUAL_TOLERANCE)
        # By share of capacity, or a small store would be drained to fill a large one sooner.
        capacity = np.array([store.capacity_mwh or np.inf for store in env.case.storages])
        smallest = capacity.min(initial=_HUGE_MWH)
        self._storage_reward = STORAGE_REWARD * model.scale * smallest / capacity

    def believe(self, timeline: Timeline, active: np.ndarray) -> None:
        """Set the hours from now on: their forecast, and one row of active parts for each."""
        env = self.env
        self._advance()
        lower, upper = env.period.bounds(active, timeline.upper[env.state.t :])
        release_laws(env.period, lower, upper)
        self._start_from_stored(lower[0], upper[0])
        cost = timeline.cost[env.state.t :].copy()
        cost[:, env.dispatcher.stored] -= self._storage_reward
        cost[:, env.dispatcher.discharge] += self._storage_reward
        columns = self._columns[self._now :].ravel()
        self._solver.set_bounds(columns, lower.ravel(), upper.ravel())
        self._solver.set_costs(columns, cost.ravel())
        self._timeline = timeline
        self._believed_lower = lower[0]
        self._believed_upper = upper[0]

    def solve(self, layout: np.ndarray | None = None) -> np.ndarray:
        """The present hour's solution. With its active parts given, it obeys the whole physics."""
        columns = self._columns[self._now]
        if layout is not None:
            lower, upper = self._timeline.bounds(self.env.state.t, layout)
            self._start_from_stored(lower, upper)
            self._solver.set_bounds(columns, lower, upper)
            if self._solver.rerun() == "optimal":
                return self._solver.values()[columns]
            # Protection is about to change that layout, so the belief is the better guess.
            self._solver.set_bounds(columns, self._believed_lower, self._believed_upper)
        if self._solver.rerun() != "optimal":
            raise SolverError(f"The forecast dispatch of '{self.env.case.name}' has no optimum.")
        return self._solver.values()[columns]

    def reduced_costs(self) -> np.ndarray:
        """What one more unit of each column of this hour would cost, in the last solve."""
        return self._solver.reduced_costs()[self._columns[self._now]]
