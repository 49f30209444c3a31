"""Agreements: a load's reduction is agreed some hours ahead, and shedding beyond it costs more.

An agreed reduction costs the load's value, which is its subsidy, and happens whether or not it is
needed by then. What a load loses beyond it costs `unannounced_factor` times that value.

A plan can agree to just what it sheds, and so pays no more than the subsidies. In the hours whose
agreements are settled, a model limits each load to what it has not given up, and pays the rest:

    served ≤ (1 − agreed)·demand,   cost = (factor − 1)·value·((1 − agreed)·demand − served)
"""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from iesenv.compiled import Bundle, kernel
from iesenv.physics import Period, Timeline
from iesenv.rules.rationing import CUTS
from iesenv.rules.rule import Rule
from iesenv.rules.setpoints import round_up

if TYPE_CHECKING:
    from iesenv.hazards import Hazard


class Agreements(Rule):
    """The command holds the share that each load is to give up once the notice has run out."""

    name = "agreement"
    always_reports = False

    def offered(self, hazard: "Hazard") -> bool:
        return self.case.notice is not None

    def acts_on(self) -> np.ndarray:
        return np.r_[self.network.loads] if self.case.notice else np.zeros(0, dtype=np.intp)

    def passive(self) -> np.ndarray:
        return np.zeros(len(self.acts_on()))

    def to_box(self, wanted: np.ndarray) -> np.ndarray:
        """To float32, downwards: a hair too much off one load can cost others far more."""
        return 0 - round_up(-wanted.clip(0, 1))

    def choices(self, crews: int) -> tuple[int, int]:
        return len(self.acts_on()), len(CUTS)

    def to_choices(self, wanted: np.ndarray, entries: int) -> np.ndarray:
        return np.asarray(np.abs(wanted[:, None] - CUTS).argmin(axis=1))

    def constants(self, period: Period) -> dict[str, Any]:
        factor = self.case.notice.unannounced_factor if self.case.notice else 1.0
        return {"surcharge": (factor - 1) * period.value[: len(self.acts_on())]}

    def state(self) -> dict[str, Any]:
        """Each load's share for this hour, then for the next, and so on."""
        return {"agreed": np.zeros(len(self.observed()["agreed"]))}

    def observed(self) -> dict[str, list[str]]:
        hours = range(self.case.notice.hours if self.case.notice else 0)
        return {"agreed": [f"{load.id}+{h}h" for h in hours for load in self.case.loads]}

    def reported(self) -> dict[str, np.ndarray]:
        return {"unannounced_mw": self.passive()}

    @staticmethod
    @kernel
    def from_box(s: Bundle, c: Bundle, values: np.ndarray) -> None:
        for k in range(len(values)):
            c.agreement[k] = max(values[k], 0.0)

    @staticmethod
    @kernel
    def from_choices(s: Bundle, c: Bundle, picks: np.ndarray) -> None:
        for k in range(len(picks)):
            c.agreement[k] = CUTS[int(picks[k])]

    @staticmethod
    @kernel
    def mask(s: Bundle, e: Bundle, allowed: np.ndarray) -> None:
        for k in range(len(allowed)):
            allowed[k] = True

    @staticmethod
    @kernel
    def limit(s: Bundle, e: Bundle) -> None:
        for k in range(len(s.surcharge)):
            e.lp.upper[s.draw[k]] *= 1 - e.agreed[k]

    @staticmethod
    @kernel
    def conclude(s: Bundle, e: Bundle) -> None:
        loads = len(s.surcharge)
        for k in range(loads):
            mw = (1 - e.agreed[k]) * e.demand[k] - e.served[k]
            mw = mw if mw > 1e-9 * s.unit_mw else 0.0
            e.report[s.told.unannounced_mw + k] = mw
            e.report[s.told.cost] += s.surcharge[k] * mw
        later = len(e.agreed) - loads
        for k in range(later):
            e.agreed[k] = e.agreed[k + loads]
        for k in range(loads):
            share = e.command.agreement[k]
            e.agreed[later + k] = min(share, 1.0) if share > 0 else 0.0  # so NaN is none

    @staticmethod
    @kernel
    def observe(s: Bundle, e: Bundle, out: np.ndarray) -> None:
        for k in range(len(e.agreed)):
            out[s.seen.agreed + k] = e.agreed[k]


# The same rule as bounds and costs.


def settled_shares(period: Period, steps: range, agreed: np.ndarray, chosen: bool) -> np.ndarray:
    """The share that each load gives up in those first steps that it is too late to agree on.

    `agreed` is the state before them. If agreements cannot be `chosen`, all steps are settled.
    """
    known = agreed.reshape(-1, len(period.value))[: len(steps)]
    if chosen:
        return known
    return np.pad(known, ((0, len(steps) - len(known)), (0, 0)))


def with_reductions(timeline: Timeline, first: int, shares: np.ndarray) -> Timeline:
    """The timeline in which the loads give up these shares, from step `first` on."""
    period = timeline.period
    upper = timeline.upper.copy()
    upper[first : first + len(shares), period.column("draw")[period.network.loads]] *= 1 - shares
    return replace(timeline, upper=upper)


def with_surcharges(timeline: Timeline, first: int, shares: np.ndarray) -> Timeline:
    """The timeline that charges for what is shed beyond these shares, from step `first` on."""
    period = timeline.period
    notice = period.network.case.notice
    assert notice
    surcharge = (notice.unannounced_factor - 1) * period.value
    steps = slice(first, first + len(shares))
    cost = timeline.cost.copy()
    cost[steps, period.column("draw")[period.network.loads]] -= (
        surcharge * timeline.delivered[steps]
    )
    constant = timeline.constant.copy()
    constant[steps] += ((1 - shares) * timeline.demand[steps]) @ surcharge
    return replace(timeline, cost=cost, constant=constant)
