"""Relighting: a gas area that loses its pressure stays dark until a crew has been there.

It loses pressure in an hour in which it gets less than half of what it is offered. So an area that
is rationed or shut off in time keeps its pressure. Relighting is a job like any repair.

With the `rationing` control, a plan can offer each area just what it gets, and so lose none. That
is why this rule adds no constraint. Without that control, the model is a relaxation.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from iesenv.compiled import Bundle, kernel
from iesenv.physics import Period
from iesenv.rules.crews import break_down
from iesenv.rules.rationing import on_offer
from iesenv.rules.rule import Mechanism, Phase

if TYPE_CHECKING:
    from iesenv.hazards import Scenario

#: The share of its offer below which an area loses pressure. It is assumed.
LOST_BELOW = 0.5
#: In units of power. A smaller shortfall is rounding.
_NOTICEABLE = 1e-5


class Relighting(Mechanism):
    """For the loads that have `relight_hours`."""

    def constants(self, period: Period) -> dict[str, Any]:
        relit = self.network.relit
        return {"relit_asset": relit, "relit_part": self.network.assets[relit]}

    def foresee(self, e: Bundle, scenario: "Scenario") -> None:
        parts = self.network.assets[self.network.relit]
        if len(parts):
            hours = [self.network.repair_hours(self.network.parts[part]) for part in parts]
            e.repair_steps[self.network.relit] = np.array(hours)

    @staticmethod
    @kernel
    def conclude(s: Bundle, e: Bundle) -> None:
        for k in range(len(s.relit_asset) if e.phase != Phase.PREPARE else 0):
            asset = s.relit_asset[k]
            part = s.relit_part[k]
            load = part - s.loads[0]
            needed = LOST_BELOW * on_offer(s, e, load) * e.demand[load]
            if e.usable[part] and e.served[load] < needed - _NOTICEABLE * s.unit_mw:
                break_down(e, asset)
                e.usable[part] = False
