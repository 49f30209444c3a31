"""Drops: taking the supply from a load that had it costs `drop_hours` of its value, once.

    cost_t = drop_hours · value · demand_t · max(0, share_t−1 − share_t)

The share is that of the demand which is served, and 0 in an hour without demand. The dispatch does
not see this cost, so it is the operator's to avoid.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from iesenv.compiled import Bundle, kernel
from iesenv.model import Model, constant
from iesenv.physics import Period, Timeline
from iesenv.physics.hours import Hours
from iesenv.rules.rule import Mechanism

if TYPE_CHECKING:
    from iesenv.hazards import Scenario


class Drops(Mechanism):
    """For a case with `drop_hours`."""

    def constants(self, period: Period) -> dict[str, Any]:
        hours = self.case.drop_hours
        return {"drop_price": hours * period.value if hours else np.zeros(0)}

    def state(self) -> dict[str, Any]:
        """The share that each load was served in the step before."""
        return {"had": np.ones(len(self.case.loads) * bool(self.case.drop_hours))}

    def begin(self, e: Bundle, scenario: "Scenario") -> None:
        if scenario.blackout:
            e.had = 0.0

    @staticmethod
    @kernel
    def conclude(s: Bundle, e: Bundle) -> None:
        for k in range(len(s.drop_price)):
            mw = e.had[k] * e.demand[k] - e.served[k]
            e.report[s.told.cost] += s.drop_price[k] * mw if mw > 1e-9 * s.unit_mw else 0.0
            e.had[k] = e.served[k] / e.demand[k] if e.demand[k] > 0 else 0.0


# The same rule for a solution, and as constraints. `had` is the state before the first hour.


def drop_costs(timeline: Timeline, steps: range, x: np.ndarray, had: np.ndarray) -> np.ndarray:
    """What drops cost in each of these steps, given one row of solution values for each."""
    period = timeline.period
    if not (hours := period.network.case.drop_hours):
        return np.zeros(len(steps))
    draw = period.column("draw")[period.network.loads]
    shares = x[:, draw] * _inverse(timeline.upper[steps][:, draw])
    fall = -np.diff(shares, axis=0, prepend=had[None])
    return np.asarray(hours * (fall.clip(min=0) * timeline.demand[steps]) @ period.value)


def pay_for_drops(model: Model, hours: Hours, had: np.ndarray) -> None:
    """dropped_t ≥ share_t−1 − share_t"""
    period = hours.period
    steps = hours.steps
    if not (drop_hours := period.network.case.drop_hours):
        return
    loads = period.network.ids[period.network.loads]
    per_mw = _inverse(hours.demand)
    dropped = model.variables("dropped", steps, loads)
    share = hours.draw * per_mw
    first = dropped[:1] >= constant(had[None]) - share[:1]
    model.require("drop_counts", first, steps[:1], loads)
    model.require("drop_counts", dropped[1:] >= share[:-1] - share[1:], steps[1:], loads)
    model.minimise(drop_hours * period.value * hours.timeline.demand[steps] * dropped)


def _inverse(mw: np.ndarray) -> np.ndarray:
    return np.divide(1.0, mw, out=np.zeros(mw.shape), where=mw > 0)
