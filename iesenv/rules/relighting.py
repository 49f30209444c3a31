"""Relighting: a gas area that loses its pressure stays dark until a crew has been there.

It loses pressure in an hour in which it gets less than half of what it is offered. So an area that
is rationed or shut off in time keeps its pressure. Relighting is a job like any repair.

With the `rationing` control, a plan can offer each area just what it gets, and so lose none. That
is why this rule adds no constraint. Without that control, the model is a relaxation.
"""

from typing import Any

import numpy as np

from iesenv.case import Case
from iesenv.compiled import kernel
from iesenv.hazards import Scenario
from iesenv.hazards.phase import Phase
from iesenv.physics import Period
from iesenv.rules.bundles import Constants, Episode
from iesenv.rules.crews import break_down
from iesenv.rules.needs import Need
from iesenv.rules.rationing import on_offer
from iesenv.rules.rule import Mechanism

#: The share of its offer below which an area loses pressure. It is assumed.
LOST_BELOW = 0.5
#: In the solvers' unit of power. A smaller shortfall is rounding.
_NOTICEABLE = 1e-5


class Relighting(Mechanism):
    """For the loads that have `relight_hours`."""

    @classmethod
    def needs(cls, case: Case) -> dict[str, Need]:
        in_use = any(load.relight_hours for load in case.loads)
        return {"relight_hours": Need.COMMITMENT} if in_use else {}

    def constants(self, period: Period) -> dict[str, Any]:
        relit = self.network.relit
        return {"relit_asset": relit, "relit_part": self.network.assets[relit]}

    def foresee(self, episode: Episode, scenario: Scenario) -> None:
        network = self.network
        parts = network.assets[network.relit]
        if len(parts):
            hours = [network.repair_hours(network.parts[part]) for part in parts]
            episode.repair_steps[network.relit] = np.array(hours)

    @staticmethod
    @kernel
    def conclude(constants: Constants, episode: Episode) -> None:
        if episode.phase == Phase.PREPARE:
            return
        rounding_mw = _NOTICEABLE * constants.unit_mw
        for area in range(len(constants.relit_asset)):
            part = constants.relit_part[area]
            load = part - constants.loads[0]
            needed_mw = LOST_BELOW * on_offer(constants, episode, load) * episode.demand[load]
            if episode.usable[part] and episode.served[load] < needed_mw - rounding_mw:
                break_down(episode, constants.relit_asset[area])
                episode.usable[part] = False
