"""Rationing: a load is offered only a share of its demand, so that fuel is left for later.

It only narrows the dispatch, so this rule adds no constraint to the physics.
"""

import numpy as np

from iesenv.compiled import kernel
from iesenv.hazards import Hazard
from iesenv.rules.bundles import Constants, Episode, StepCommand
from iesenv.rules.rule import Rule
from iesenv.rules.setpoints import allow_usable, round_up

#: The cuts that the discrete view offers.
CUTS = np.array([0, 0.25, 0.5, 0.75, 1])


class LoadCuts(Rule):
    """The command holds the share of each load's demand that is cut. Any cut stops a whole load."""

    name = "rationing"
    always_reports = False

    def offered(self, hazard: Hazard) -> bool:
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
        return nearest_cuts(wanted)

    @staticmethod
    @kernel
    def from_box(constants: Constants, command: StepCommand, values: np.ndarray) -> None:
        for k in range(len(values)):
            command.rationing[k] = max(values[k], 0.0)

    @staticmethod
    @kernel
    def from_choices(constants: Constants, command: StepCommand, picks: np.ndarray) -> None:
        for k in range(len(picks)):
            command.rationing[k] = CUTS[int(picks[k])]

    @staticmethod
    @kernel
    def mask(constants: Constants, episode: Episode, allowed: np.ndarray) -> None:
        allow_usable(episode.usable, constants.loads, allowed, len(CUTS))

    @staticmethod
    @kernel
    def limit(constants: Constants, episode: Episode) -> None:
        for load in range(len(constants.draw)):
            if episode.command.rationing[load] > 0:
                episode.lp.upper[constants.draw[load]] *= on_offer(constants, episode, load)


def nearest_cuts(shares: np.ndarray) -> np.ndarray:
    """For each share, the index of the nearest of CUTS."""
    return np.abs(shares[:, None] - CUTS).argmin(axis=1)


@kernel
def on_offer(constants: Constants, episode: Episode, load: int) -> float:
    """The share of a load's demand that the command lets it have."""
    cut = episode.command.rationing[load]
    if not episode.command.pickup[load] or (constants.whole_loads and cut > 0):
        return 0.0
    return min(max(1 - cut, 0.0), 1.0)
