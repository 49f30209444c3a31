"""The budgeted uncertainty set of Chen et al., equations 37-40."""

import sys
from dataclasses import replace

import numpy as np
from pydantic import Field, NonNegativeFloat

from iesenv.case import Case
from iesenv.files import Record
from iesenv.physics import Timeline

#: The Monte Carlo tests of a plan. `Uncertainty.sample` describes them.
TESTS = ("adverse", "generators", "outside")
#: How far the errors of the test `outside` reach, as a multiple of the set's.
_BEYOND = 1.5


class Uncertainty(Record):
    """The outcomes that a robust plan must withstand.

        renewable_i = forecast·(1 − g_i·renewable_error)    (37)
        load_i = forecast·(1 + g_i·load_error)              (38)
        Σ g_i ≤ budget,   0 ≤ g_i ≤ 1                       (39-40)

    An outcome g has one entry for each load and then each source, and holds for all steps.

    Args:
        budget: How many forecasts may be fully wrong. With 0 the forecast is the only outcome.
        load_error: The share by which a load may rise.
        renewable_error: The share by which wind and PV may fall.

    Example:
        >>> Uncertainty(budget=1.5).vertex(np.array([1.0, 3.0, 2.0])).tolist()
        [0.0, 1.0, 0.5]
    """

    budget: NonNegativeFloat = 3.0
    load_error: float = Field(default=0.1, ge=0, le=1)
    renewable_error: float = Field(default=0.2, ge=0, le=1)

    def errors(self, case: Case) -> np.ndarray:
        """The relative change of each load and source at g = 1."""
        falls = [-self.renewable_error * (s.kind in ("wind", "pv")) for s in case.sources]
        return np.array([self.load_error] * len(case.loads) + falls)

    def changes(self, timeline: Timeline) -> np.ndarray:
        """The change in MW of each load and source at g = 1, one row for each step.

        Of a source it counts what dispatch may use, after the case's loss margin.
        """
        network = timeline.period.network
        offered = timeline.available * network.loadable[network.sources]
        return np.asarray(np.hstack([timeline.demand, offered]) * self.errors(network.case))

    def factors(self, case: Case, g: np.ndarray | float) -> np.ndarray:
        """Actual over forecast MW of each load and source, as `TimelineBuilder.build` takes it."""
        return np.asarray(1 + self.errors(case) * g).clip(min=0)

    def outcome(self, timeline: Timeline, g: np.ndarray) -> Timeline:
        """The timeline with the limits of this outcome. Its costs stay those of the forecast."""
        upper = timeline.upper.copy()
        upper[:, uncertain_columns(timeline)] += self.changes(timeline) * g
        return replace(timeline, upper=upper)

    def sample(self, case: Case, rng: np.random.Generator, test: str = "adverse") -> np.ndarray:
        """An outcome to try a plan in. A g below 0 is an error for the better.

        Args:
            case: Whose loads and sources it is for.
            rng: What it is drawn with. Each error is uniform.
            test: "adverse" has only errors for the worse, scaled down to the budget. "generators"
                is the paper's: wind and PV err either way, and loads do not. In "outside" all err
                either way by up to half as much again as the set allows, and the set lacks it.
        """
        errors = self.errors(case)
        if test == "generators":
            return rng.uniform(-1, 1, len(errors)) * (errors < 0)
        while test == "outside" and errors.any():
            g = rng.uniform(-_BEYOND, _BEYOND, len(errors)) * (errors != 0)
            if g.max() > 1 or budget_used(g) > self.budget:
                return g
        g = rng.random(len(errors)) * (errors != 0)
        return g * (self.budget / g.sum()) if g.sum() > self.budget else g

    def vertex(self, gain: np.ndarray) -> np.ndarray:
        """The outcome that maximises gain·g."""
        rank = np.argsort(np.argsort(-gain, kind="stable"))
        return np.asarray((self.budget - rank).clip(0, 1) * (gain > 0))


def budget_used(outcome: np.ndarray) -> float:
    """The least budget whose set holds an outcome's errors for the worse, or the largest float."""
    return float(outcome.clip(min=0).sum()) if outcome.max() <= 1 else sys.float_info.max


def uncertain_columns(timeline: Timeline) -> np.ndarray:
    """A period's columns for each load's draw and then each source's output."""
    period = timeline.period
    network = timeline.period.network
    return np.concatenate(
        [period.column("draw")[network.loads], period.column("output")[network.sources]]
    )
