"""Pick-up: a load that is left off takes nothing, and a whole load takes all or nothing."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from iesenv.case.network import Network
from iesenv.compiled import entry, kernel
from iesenv.hazards import Hazard
from iesenv.model import Model, Variables
from iesenv.model.names import Axis
from iesenv.physics import Period
from iesenv.physics.hours import Hours
from iesenv.rules.bundles import Constants, Episode, StepCommand
from iesenv.rules.rule import Rule
from iesenv.rules.setpoints import allow_usable

#: A load that lacks less than this many units of power counts as whole. Rounded set-points can
#: leave a store that a plan empties exactly a little short.
WHOLE = 5e-7
#: `info` calls a load dropped if it lacks more units than this, which must be above WHOLE.
_DROPPED = 1e-6


class Pickup(Rule):
    """The command says of each load whether it is wanted on."""

    name = "pickup"
    always_reports = False

    def offered(self, hazard: Hazard) -> bool:
        return self.case.whole_loads

    def acts_on(self) -> np.ndarray:
        return np.r_[self.network.loads]

    def passive(self) -> np.ndarray:
        return np.ones(len(self.case.loads), dtype=bool)

    def to_box(self, wanted: np.ndarray) -> np.ndarray:
        return np.where(wanted, 1, -1)

    def choices(self, crews: int) -> tuple[int, int]:
        return len(self.case.loads), 2

    def to_choices(self, wanted: np.ndarray, entries: int) -> np.ndarray:
        return ~wanted

    def constants(self, period: Period) -> dict[str, Any]:
        loads = np.arange(len(self.network.parts))[self.network.loads]
        return {"loads": loads, "whole_loads": self.case.whole_loads}

    def reported(self) -> dict[str, np.ndarray]:
        return {"dropped": np.zeros(len(self.case.loads), dtype=bool)}

    @staticmethod
    @kernel
    def from_box(constants: Constants, command: StepCommand, values: np.ndarray) -> None:
        for k in range(len(values)):
            command.pickup[k] = values[k] >= 0

    @staticmethod
    @kernel
    def from_choices(constants: Constants, command: StepCommand, picks: np.ndarray) -> None:
        for k in range(len(picks)):
            command.pickup[k] = picks[k] == 0

    @staticmethod
    @kernel
    def mask(constants: Constants, episode: Episode, allowed: np.ndarray) -> None:
        allow_usable(episode.usable, constants.loads, allowed, 2)

    @staticmethod
    @kernel
    def limit(constants: Constants, episode: Episode) -> None:
        for load in range(len(constants.draw)):
            if not episode.command.pickup[load]:
                episode.lp.upper[constants.draw[load]] = 0.0

    @staticmethod
    @kernel
    def conclude(constants: Constants, episode: Episode) -> None:
        for load in range(len(constants.draw)):
            is_short = episode.served[load] < episode.demand[load] - _DROPPED * constants.unit_mw
            episode.report[constants.told.dropped + load] = (
                episode.command.pickup[load] and is_short
            )


@entry
def is_whole(constants: Constants, episode: Episode) -> bool:
    """Whether `episode.lp.found` serves no whole load in part. If it does, a MILP has to choose."""
    if not constants.whole_loads:
        return True
    for load in range(len(constants.draw)):
        column = constants.draw[load]
        drawn_mw = episode.lp.found[column]
        missing_mw = episode.lp.upper[column] - drawn_mw
        if min(drawn_mw, missing_mw) >= WHOLE * constants.unit_mw:
            return False
    return True


# The same rule as constraints.


def choices(model: Model, network: Network, steps: Axis, possible: ArrayLike = True) -> Variables:
    """The share of each load that is served in each hour. It is binary for whole loads."""
    loads = network.ids[network.loads]
    whole = network.case.whole_loads
    return model.variables(
        "picked_up",
        steps,
        loads,
        binary=whole,
        where=possible,
        doc="The share of a load's demand that is served.",
    )


def serve(model: Model, hours: Hours, picked_up: Variables | None = None) -> None:
    """draw = picked_up·demand

    Without `picked_up`, whole loads get their own binaries, and other loads need nothing.
    """
    network = hours.period.network
    if picked_up is None and not network.case.whole_loads:
        return
    if picked_up is None:
        picked_up = choices(model, network, hours.steps, model.upper[hours.draw.column] > 0)
    served = hours.draw == picked_up * hours.demand
    model.require(
        "serves_what_is_picked_up",
        served,
        hours.steps,
        network.ids[network.loads],
        doc="A load draws the share of its demand that is picked up.",
    )
