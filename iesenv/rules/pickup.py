"""Pick-up: a load that is left off takes nothing, and a whole load takes all or nothing."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from iesenv.case.network import Network
from iesenv.compiled import Bundle, entry, kernel
from iesenv.model import Model, Variables
from iesenv.model.names import Axis
from iesenv.physics import Period
from iesenv.physics.hours import Hours
from iesenv.rules.rule import Rule
from iesenv.rules.setpoints import allow_usable

if TYPE_CHECKING:
    from iesenv.hazards import Hazard

#: A load that lacks less than this many units of power counts as whole. Rounded set-points can
#: leave a store that a plan empties exactly a little short.
WHOLE = 5e-7


class Pickup(Rule):
    """The command says of each load whether it is wanted on."""

    name = "pickup"
    always_reports = False

    def offered(self, hazard: "Hazard") -> bool:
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
    def from_box(s: Bundle, c: Bundle, values: np.ndarray) -> None:
        for k in range(len(values)):
            c.pickup[k] = values[k] >= 0

    @staticmethod
    @kernel
    def from_choices(s: Bundle, c: Bundle, picks: np.ndarray) -> None:
        for k in range(len(picks)):
            c.pickup[k] = picks[k] == 0

    @staticmethod
    @kernel
    def mask(s: Bundle, e: Bundle, allowed: np.ndarray) -> None:
        allow_usable(e.usable, s.loads, allowed, 2)

    @staticmethod
    @kernel
    def limit(s: Bundle, e: Bundle) -> None:
        for k in range(len(s.draw)):
            if not e.command.pickup[k]:
                e.lp.upper[s.draw[k]] = 0.0

    @staticmethod
    @kernel
    def conclude(s: Bundle, e: Bundle) -> None:
        for k in range(len(s.draw)):
            short = e.served[k] < e.demand[k] - 1e-6 * s.unit_mw
            e.report[s.told.dropped + k] = e.command.pickup[k] and short


@entry
def is_whole(s: Bundle, e: Bundle) -> bool:
    """Whether `e.lp.found` serves no whole load in part. If it does, a MILP has to choose."""
    for k in range(len(s.draw) if s.whole_loads else 0):
        drawn = e.lp.found[s.draw[k]]
        if min(drawn, e.lp.upper[s.draw[k]] - drawn) >= WHOLE * s.unit_mw:
            return False
    return True


# The same rule as constraints.


def choices(model: Model, network: Network, steps: Axis, possible: ArrayLike = True) -> Variables:
    """The share of each load that is served in each hour. It is binary for whole loads."""
    loads = network.ids[network.loads]
    whole = network.case.whole_loads
    return model.variables("picked_up", steps, loads, binary=whole, where=possible)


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
    model.require("serves_what_is_picked_up", served, hours.steps, network.ids[network.loads])
