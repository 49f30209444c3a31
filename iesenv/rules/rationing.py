"""Rationing: a load is offered only a share of its demand, so that fuel is left for later.

It only narrows the dispatch, so this rule adds no constraint to the physics.
"""

from typing import TYPE_CHECKING

import numpy as np

from iesenv.compiled import Bundle, kernel
from iesenv.rules.rule import Rule
from iesenv.rules.setpoints import allow_usable, round_up

if TYPE_CHECKING:
    from iesenv.hazards import Hazard

#: The cuts that the discrete view offers.
CUTS = np.array([0, 0.25, 0.5, 0.75, 1])


class LoadCuts(Rule):
    """The command holds the share of each load's demand that is cut. Any cut stops a whole load."""

    name = "rationing"
    always_reports = False

    def offered(self, hazard: "Hazard") -> bool:
        return self.case.rationing

    def acts_on(self) -> np.ndarray:
        return np.r_[self.network.loads]

    def passive(self) -> np.ndarray:
        return np.zeros(len(self.case.loads))

    def to_box(self, wanted: np.ndarray) -> np.ndarray:
        # A hair too much on offer would drain a store that a plan empties exactly.
        return round_up(wanted.clip(0, 1))

    def choices(self, crews: int) -> tuple[int, int]:
        return len(self.case.loads), len(CUTS)

    def to_choices(self, wanted: np.ndarray, entries: int) -> np.ndarray:
        return np.asarray(np.abs(wanted[:, None] - CUTS).argmin(axis=1))

    @staticmethod
    @kernel
    def from_box(s: Bundle, c: Bundle, values: np.ndarray) -> None:
        for k in range(len(values)):
            c.rationing[k] = max(values[k], 0.0)

    @staticmethod
    @kernel
    def from_choices(s: Bundle, c: Bundle, picks: np.ndarray) -> None:
        for k in range(len(picks)):
            c.rationing[k] = CUTS[int(picks[k])]

    @staticmethod
    @kernel
    def mask(s: Bundle, e: Bundle, allowed: np.ndarray) -> None:
        allow_usable(e.usable, s.loads, allowed, len(CUTS))

    @staticmethod
    @kernel
    def limit(s: Bundle, e: Bundle) -> None:
        for k in range(len(s.draw)):
            if e.command.rationing[k] > 0:
                e.lp.upper[s.draw[k]] *= on_offer(s, e, k)


@kernel
def on_offer(s: Bundle, e: Bundle, load: int) -> float:
    """The share of a load's demand that the command lets it have."""
    cut = e.command.rationing[load]
    if not e.command.pickup[load] or (s.whole_loads and cut > 0):
        return 0.0
    return min(max(1 - cut, 0.0), 1.0)  # type: ignore[no-any-return]
