"""Drops: taking the supply from a load that had it costs `drop_hours` of its value, once.

    cost_t = drop_hours · value · demand_t · max(0, share_t−1 − share_t)

The share is that of the demand which is served, and 0 in an hour without demand. The dispatch does
not see this cost, so it is the operator's to avoid.
"""

from typing import Any

import numpy as np

from iesenv.case import Case
from iesenv.compiled import kernel
from iesenv.hazards import Scenario
from iesenv.model import Model, constant
from iesenv.physics import Period, Timeline
from iesenv.physics.hours import Hours
from iesenv.rules.bundles import Constants, Episode
from iesenv.rules.needs import Need
from iesenv.rules.rule import NEGLIGIBLE_POWER, Mechanism


class Drops(Mechanism):
    """For a case with `drop_hours`."""

    @classmethod
    def needs(cls, case: Case) -> dict[str, Need]:
        return {"drop_hours": Need.DROP_COSTS} if case.drop_hours else {}

    def constants(self, period: Period) -> dict[str, Any]:
        hours = self.case.drop_hours
        return {"drop_price": hours * period.value if hours else np.zeros(0)}

    def state(self) -> dict[str, Any]:
        """The share that each load was served in the step before."""
        loads = len(self.case.loads) if self.case.drop_hours else 0
        return {"had": np.ones(loads)}

    def begin(self, episode: Episode, scenario: Scenario) -> None:
        if scenario.blackout:
            episode.had[:] = 0.0

    @staticmethod
    @kernel
    def conclude(constants: Constants, episode: Episode) -> None:
        for load in range(len(constants.drop_price)):
            demand = episode.demand[load]
            dropped_mw = episode.had[load] * demand - episode.served[load]
            if dropped_mw > NEGLIGIBLE_POWER * constants.unit_mw:
                episode.report[constants.told.cost] += constants.drop_price[load] * dropped_mw
            episode.had[load] = episode.served[load] / demand if demand > 0 else 0.0


def has_partial_drops(case: Case) -> bool:
    """Whether drops cost something, and loads can be served in part.

    Then the dispatch chooses how much each load loses, and two that are equally good for the hour
    can differ in their drops. With whole loads, the pick-ups settle that.
    """
    return bool(case.drop_hours) and not case.whole_loads


# The same rule for a solution, and as constraints. `had` is the state before the first hour.


def drop_costs(timeline: Timeline, steps: range, x: np.ndarray, had: np.ndarray) -> np.ndarray:
    """What drops cost in each of these steps, given one row of solution values for each."""
    period = timeline.period
    drop_hours = period.network.case.drop_hours
    if not drop_hours:
        return np.zeros(len(steps))
    draw = period.column("draw")[period.network.loads]
    shares = x[:, draw] * _inverse(timeline.upper[steps][:, draw])
    fall = -np.diff(shares, axis=0, prepend=had[None])
    dropped_mw = fall.clip(min=0) * timeline.demand[steps]
    return (drop_hours * dropped_mw) @ period.value


def pay_for_drops(model: Model, hours: Hours, had: np.ndarray) -> None:
    """dropped_t ≥ share_t−1 − share_t"""
    period = hours.period
    steps = hours.steps
    drop_hours = period.network.case.drop_hours
    if not drop_hours:
        return
    loads = period.network.ids[period.network.loads]
    per_mw = _inverse(hours.demand)
    dropped = model.variables(
        "dropped", steps, loads, doc="The share of a load's demand that it loses in this hour."
    )
    share = hours.draw * per_mw
    first = dropped[:1] >= constant(had[None]) - share[:1]
    later = dropped[1:] >= share[:-1] - share[1:]
    doc = "A fall in the share that a load is served counts as dropped."
    model.require("drop_counts", first, steps[:1], loads, doc=doc)
    model.require("drop_counts", later, steps[1:], loads, doc=doc)
    model.minimise(drop_hours * period.value * hours.timeline.demand[steps] * dropped)


def _inverse(mw: np.ndarray) -> np.ndarray:
    return np.divide(1.0, mw, out=np.zeros(mw.shape), where=mw > 0)
