"""LPs of all remaining hours, which are built once and then solved again from the last basis."""

import time
from typing import Any

import numpy as np

from iesenv.env.core import DisasterEnv
from iesenv.model import Model
from iesenv.physics import Timeline
from iesenv.physics.hours import Hours, add_hours, new_model
from iesenv.rules.storage import carry_levels
from iesenv_baselines.hindsight.bounds.relaxed_dispatch import NUDGE

#: HiGHS's code for Devex pricing. Unlike steepest edge it has no weights to compute before a short
#: solve from a warm start.
_DEVEX = 1


class WarmLP:
    """The hours from the step at which it is built. It goes on serving as the episode advances.

    Hours that have passed stay in the LP, cut loose from the rest, and add a constant to its cost.
    """

    def __init__(
        self, env: DisasterEnv, model: Model, hours: Hours, links: np.ndarray, **options: Any
    ) -> None:
        """`links` are the rows that carry the stores' levels over, and `options` are HiGHS's."""
        self.env = env
        self._solver = model.prepare(
            relaxed=True, simplex_dual_edge_weight_strategy=_DEVEX, **options
        )
        self._columns = hours.x
        self._links = links
        self._stored_before = hours.period.column("stored_before")[env.network.storages]
        self._first_step = env.state.t
        #: The row of `_columns` and `_links` that is the present hour's.
        self._now = 0

    @property
    def cost(self) -> float:
        """The last solve's cost, but for a constant that is the same throughout a step."""
        return self._solver.cost

    def storage_prices(self) -> np.ndarray:
        """What one more MWh left in each store after this hour would save, in the last solve."""
        if self._now >= len(self._links):
            return np.zeros(len(self._stored_before))
        return -self._solver.duals()[self._links[self._now]]

    def _advance(self) -> None:
        """Cut loose the hours that have passed."""
        now = self.env.state.t - self._first_step
        self._solver.set_limits(self._links[self._now : now].ravel(), -np.inf, np.inf)
        self._now = now

    def _start_from_stored(self, lower: np.ndarray, upper: np.ndarray) -> None:
        """In the present hour's bounds, fix the stores' levels at what they hold."""
        lower[self._stored_before] = self.env.state.stored
        upper[self._stored_before] = self.env.state.stored


class ScheduleLP(WarmLP):
    """Prices a schedule. That sets only bounds: the parts that work, and the units' throughput."""

    def __init__(self, env: DisasterEnv, timeline: Timeline, keep_stores_full: bool) -> None:
        """With `keep_stores_full`, of equally cheap dispatches it takes one that stores most."""
        model = new_model(env.period)
        steps = range(env.state.t, env.scenario.horizon)
        hours = add_hours(model, timeline, steps, np.ones(len(env.network.parts)))
        if keep_stores_full:
            model.minimise(NUDGE * model.scale * (hours.discharge - hours.stored))
        super().__init__(env, model, hours, carry_levels(model, hours, env.state.stored))
        self._throughput = timeline.period.column("throughput")[env.network.units]
        # The bounds that the solver has. NaN differs from any, so the first solve sets all.
        self._lower = np.full(hours.x.shape, np.nan)
        self._upper = np.full(hours.x.shape, np.nan)

    def fits(self, timeline: Timeline) -> bool:
        """Whether this timeline's hours have as many columns as the LP's."""
        return self._columns.shape[1] == len(timeline.period.part)

    def price(
        self,
        timeline: Timeline,
        active: np.ndarray,
        floor: np.ndarray | float,
        ceiling: np.ndarray | float = np.inf,
        deadline: float = np.inf,
    ) -> float | None:
        """The `cost`. It is infinite if the floors cannot be held, and None after the deadline.

        Args:
            timeline: Gives the demand and supply. The costs stay those that the LP was built with.
            active: By remaining step and part, whether it works.
            floor: By remaining step and unit, its least MW of throughput.
            ceiling: Likewise its most.
            deadline: A reading of `time.monotonic()`.
        """
        self._advance()
        lower, upper = timeline.period.bounds(active, timeline.upper[self.env.state.t :])
        self._start_from_stored(lower[0], upper[0])
        upper[:, self._throughput] = np.minimum(upper[:, self._throughput], ceiling)
        lower[:, self._throughput] = np.minimum(upper[:, self._throughput], floor)
        self._set_changed_bounds(lower, upper)
        self._solver.allow(deadline - time.monotonic())
        status = self._solver.run()
        if status == "limit":
            return None
        return self.cost if status == "optimal" else np.inf

    def throughput(self) -> np.ndarray:
        """By remaining step and unit: its MW in the last solve."""
        return self._solver.values()[self._columns[self._now :, self._throughput]]

    def _set_changed_bounds(self, lower: np.ndarray, upper: np.ndarray) -> None:
        ahead = slice(self._now, None)
        changed = (lower != self._lower[ahead]) | (upper != self._upper[ahead])
        self._solver.set_bounds(self._columns[ahead][changed], lower[changed], upper[changed])
        self._lower[ahead] = lower
        self._upper[ahead] = upper
