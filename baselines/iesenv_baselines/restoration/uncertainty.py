"""The budgeted uncertainty set of Chen et al., equations 37-40."""

from dataclasses import replace

import numpy as np
from pydantic import Field, NonNegativeFloat

from iesenv.case import Case
from iesenv.files import Record
from iesenv.physics import Timeline


class Uncertainty(Record):
    """load_i = forecast·(1 + g_i·load_error),   renewable_i = forecast·(1 − g_i·renewable_error),

    0 ≤ g_i ≤ 1,   Σ g_i ≤ budget.

    An outcome g has one entry for each load and then each source, and holds for all steps.
    """

    budget: NonNegativeFloat = 3.0
    load_error: float = Field(default=0.1, ge=0, le=1)
    renewable_error: float = Field(default=0.2, ge=0, le=1)

    def errors(self, case: Case) -> np.ndarray:
        """The relative change of each load and source at g = 1."""
        falls = [-self.renewable_error * (s.kind in ("wind", "pv")) for s in case.sources]
        return np.array([self.load_error] * len(case.loads) + falls)

    def changes(self, timeline: Timeline) -> np.ndarray:
        """The change in MW of each load and source at g = 1, one row for each step."""
        errors = self.errors(timeline.period.network.case)
        return np.asarray(np.hstack([timeline.demand, timeline.available]) * errors)

    def outcome(self, timeline: Timeline, g: np.ndarray) -> Timeline:
        """The timeline with the limits of this outcome. Its costs stay those of the forecast."""
        upper = timeline.upper.copy()
        upper[:, uncertain_columns(timeline)] += self.changes(timeline) * g
        return replace(timeline, upper=upper)

    def sample(self, case: Case, rng: np.random.Generator) -> np.ndarray:
        """An outcome in the set: uniform in the box, and scaled down if it exceeds the budget."""
        uncertain = self.errors(case) != 0
        g = rng.random(len(uncertain)) * uncertain
        return g * (self.budget / g.sum()) if g.sum() > self.budget else g

    def vertex(self, gain: np.ndarray) -> np.ndarray:
        """The outcome that maximises gain·g."""
        rank = np.argsort(np.argsort(-gain, kind="stable"))
        return np.asarray((self.budget - rank).clip(0, 1) * (gain > 0))


def uncertain_columns(timeline: Timeline) -> np.ndarray:
    """A period's columns for each load's draw and then each source's output."""
    period, network = timeline.period, timeline.period.network
    return np.concatenate(
        [period.column("draw")[network.loads], period.column("output")[network.sources]]
    )
