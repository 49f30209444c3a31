"""Two linear programs that price attack after attack, each time from the last basis.

Either may fail to give an answer. The operator then solves the day afresh.
"""

from dataclasses import replace

import numpy as np

from iesenv.attacker.formulation import formulate_operator
from iesenv.engine.course import Outlook
from iesenv.model import Model
from iesenv.model.highs import PRECISE
from iesenv.physics.hours import add_hours, new_model

#: A store that both charges and discharges less than this many units of power does neither.
_CYCLING_NOISE = 1e-8
#: A store within this many units of its capacity is full.
_FULL_TOLERANCE = 1e-9


class LinearDay:
    """The operator's problem without equation 48. An attack changes only its bounds."""

    def __init__(self, outlook: Outlook) -> None:
        model, self._hours = formulate_operator(outlook, outlook.energised())
        self._solver = model.prepare(**PRECISE)
        self._lower = model.lower[self._hours.x]
        self._upper = model.upper[self._hours.x]
        self._steps = outlook.steps
        self._dispatcher = outlook.dispatcher

    def bracket(self, energised: np.ndarray) -> tuple[float, float, np.ndarray | None]:
        """Two figures between which the day's cost lies, and a solution that has the higher one.

        For the lower one, a store may charge while it discharges. For the higher one, each store
        that did so is held to its net direction.
        """
        timeline = self._hours.timeline
        period = self._hours.period
        charge = self._dispatcher.charge
        discharge = self._dispatcher.discharge
        lower, upper = period.bounds(energised, timeline.upper)
        first = 0, period.family == "stored_before"
        lower[first] = self._lower[first]
        upper[first] = self._upper[first]
        x = self._solve(lower, upper)
        if x is None:
            return 0.0, np.inf, None
        low = self._solver.cost
        noise = _CYCLING_NOISE * period.units.mw
        while True:
            cycling = np.minimum(x[:, charge], x[:, discharge]) > noise
            if not cycling.any():
                break
            lesser = np.where(x[:, charge] < x[:, discharge], charge, discharge)
            upper[cycling.nonzero()[0], lesser[cycling]] = 0
            x = self._solve(lower, upper)
            if x is None:
                return low, np.inf, None
        return low, float(timeline.costs(self._steps, x).sum()), x

    def _solve(self, lower: np.ndarray, upper: np.ndarray) -> np.ndarray | None:
        moved = (lower != self._lower) | (upper != self._upper)
        columns = self._hours.x
        self._solver.set_bounds(columns[moved], lower[moved], upper[moved])
        self._lower[:] = lower
        self._upper[:] = upper
        return self._solver.values()[columns] if self._solver.rerun() == "optimal" else None


class MeanHour:
    """One hour with the mean bounds and the lowest costs of those from the event on.

    The mean of any feasible hours is feasible in it, so it never costs more than they do.

    Args:
        before: The hours before the event. They count with the least that they can cost.
        after: The hours from the event on.
        reached: MWh that each store is known to be able to hold at the event.
    """

    def __init__(self, before: Outlook, after: slice, reached: np.ndarray) -> None:
        timeline = before.timeline
        count = after.stop - after.start
        self._period = timeline.period
        network = timeline.period.network
        mean = replace(
            timeline,
            upper=timeline.upper[after].mean(axis=0)[None],
            cost=timeline.cost[after].min(axis=0)[None],
            constant=timeline.constant[after].mean()[None],
        )
        model = new_model(self._period)
        intact = np.ones(len(network.parts), dtype=bool)
        hour = add_hours(model, mean, [0], intact, weight=count, without=["storage_balance"])
        stores = network.case.storages
        taken = hour.discharge[0] * [1 / store.discharge_efficiency for store in stores]
        given = hour.charge[0] * [store.charge_efficiency for store in stores]
        within = count * (taken - given) <= _fullest(before, reached)
        model.require(
            "within_the_content",
            within,
            network.ids[network.storages],
            doc="Over all hours, a store gives no more than it can hold at the event",
        )
        if before.steps:
            model.offset += _lowest(formulate_operator(before, before.energised())[0], 0.0)
        self._solver = model.prepare(relaxed=True, **PRECISE)
        self._upper = mean.upper[0]

    def cost(self, active: np.ndarray) -> float | None:
        """A cost that the day does not go below with these parts active, unless HiGHS fails."""
        bounds = self._period.bounds(active, self._upper)
        self._solver.set_bounds(np.arange(len(self._upper)), *bounds)
        return self._solver.cost if self._solver.rerun() == "optimal" else None


def _fullest(before: Outlook, reached: np.ndarray) -> np.ndarray:
    """MWh that each store cannot exceed at the event."""
    if not before.steps:
        return before.stored
    period = before.timeline.period
    fullest = np.array([store.capacity_mwh for store in period.network.case.storages])
    for k in np.flatnonzero(reached < fullest - _FULL_TOLERANCE * period.units.mw):
        model, hours = formulate_operator(before, before.energised())
        model.cost[:] = model.offset = 0
        model.minimise(-model.scale * hours.stored[-1, k])
        fullest[k] = -_lowest(model, -model.scale * fullest[k]) / model.scale
    return fullest


def _lowest(model: Model, otherwise: float) -> float:
    """A bound on a model that has a solution. `otherwise` is one that needs no solver."""
    found = model.solve(**PRECISE)
    return found.bound if found.status == "optimal" else otherwise
