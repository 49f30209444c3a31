"""Agreements: a load's reduction is agreed some hours ahead, and shedding beyond it costs more.

An agreed reduction costs the load's value, which is its subsidy, and happens whether or not it is
needed by then. What a load loses beyond it costs `unannounced_factor` times that value.

A plan can agree to just what it sheds, and so pays no more than the subsidies. In the hours whose
agreements are settled, a model limits each load to what it has not given up, and pays the rest:

    served ≤ (1 − agreed)·demand,   cost = (factor − 1)·value·((1 − agreed)·demand − served)
"""

from dataclasses import replace
from typing import Any

import numpy as np

from iesenv.case import Case
from iesenv.compiled import kernel
from iesenv.hazards import Hazard
from iesenv.physics import Period, Timeline
from iesenv.rules.bundles import Constants, Episode, StepCommand
from iesenv.rules.needs import Need
from iesenv.rules.rationing import CUTS, nearest_cuts
from iesenv.rules.rule import NEGLIGIBLE_POWER, Rule
from iesenv.rules.setpoints import round_up


class Agreements(Rule):
    """The command holds the share that each load is to give up once the notice has run out."""

    name = "agreement"
    always_reports = False

    @classmethod
    def needs(cls, case: Case) -> dict[str, Need]:
        return {"notice": Need.AGREEMENTS} if case.notice else {}

    def offered(self, hazard: Hazard) -> bool:
        return self.case.notice is not None

    def acts_on(self) -> np.ndarray:
        return np.r_[self.network.loads] if self.case.notice else np.zeros(0, dtype=np.intp)

    def passive(self) -> np.ndarray:
        return np.zeros(len(self.acts_on()))

    def to_box(self, wanted: np.ndarray) -> np.ndarray:
        """To float32, downwards: a hair too much off one load can cost others far more."""
        return 0 - round_up(-wanted.clip(0, 1))  # a plain minus would give −0

    def choices(self, crews: int) -> tuple[int, int]:
        return len(self.acts_on()), len(CUTS)

    def to_choices(self, wanted: np.ndarray, entries: int) -> np.ndarray:
        return nearest_cuts(wanted)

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
    def from_box(constants: Constants, command: StepCommand, values: np.ndarray) -> None:
        for k in range(len(values)):
            command.agreement[k] = max(values[k], 0.0)

    @staticmethod
    @kernel
    def from_choices(constants: Constants, command: StepCommand, picks: np.ndarray) -> None:
        for k in range(len(picks)):
            command.agreement[k] = CUTS[int(picks[k])]

    @staticmethod
    @kernel
    def mask(constants: Constants, episode: Episode, allowed: np.ndarray) -> None:
        for k in range(len(allowed)):
            allowed[k] = True

    @staticmethod
    @kernel
    def limit(constants: Constants, episode: Episode) -> None:
        for load in range(len(constants.surcharge)):
            episode.lp.upper[constants.draw[load]] *= 1 - episode.agreed[load]

    @staticmethod
    @kernel
    def conclude(constants: Constants, episode: Episode) -> None:
        loads = len(constants.surcharge)
        for load in range(loads):
            expected_mw = (1 - episode.agreed[load]) * episode.demand[load]
            missing_mw = expected_mw - episode.served[load]
            if missing_mw <= NEGLIGIBLE_POWER * constants.unit_mw:
                missing_mw = 0.0
            episode.report[constants.told.unannounced_mw + load] = missing_mw
            episode.report[constants.told.cost] += constants.surcharge[load] * missing_mw

        # All agreements come an hour nearer, and the new ones take the last hour.
        last_hour = len(episode.agreed) - loads
        for k in range(last_hour):
            episode.agreed[k] = episode.agreed[k + loads]
        for load in range(loads):
            share = episode.command.agreement[load]
            episode.agreed[last_hour + load] = (
                min(share, 1.0) if share > 0 else 0.0
            )  # so NaN is none

    @staticmethod
    @kernel
    def observe(constants: Constants, episode: Episode, out: np.ndarray) -> None:
        for k in range(len(episode.agreed)):
            out[constants.seen.agreed + k] = episode.agreed[k]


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
    draw = period.column("draw")[period.network.loads]
    upper[first : first + len(shares), draw] *= 1 - shares
    return replace(timeline, upper=upper)


def with_surcharges(timeline: Timeline, first: int, shares: np.ndarray) -> Timeline:
    """The timeline that charges for what is shed beyond these shares, from step `first` on."""
    period = timeline.period
    notice = period.network.case.notice
    assert notice
    surcharge = (notice.unannounced_factor - 1) * period.value
    steps = slice(first, first + len(shares))
    cost = timeline.cost.copy()
    draw = period.column("draw")[period.network.loads]
    cost[steps, draw] -= surcharge * timeline.delivered[steps]
    constant = timeline.constant.copy()
    constant[steps] += ((1 - shares) * timeline.demand[steps]) @ surcharge
    return replace(timeline, cost=cost, constant=constant)
