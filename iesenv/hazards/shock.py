"""One shock of a design intensity, with normally distributed downtimes (Huang et al., 2022)."""

from typing import Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveInt

from iesenv.case.network import Network
from iesenv.hazards.base import Hazard, exposure
from iesenv.hazards.scenario import MAX_HORIZON, Scenario


class Shock(Hazard):
    """Parts fail independently at step 0, at any hour of the case's profiles.

    Repairs begin at once and, with the default crews, all run side by side.
    """

    horizon: int = Field(default=72, ge=1, le=MAX_HORIZON)
    crews: NonNegativeInt = 1000
    curve: Literal["pga", "wind"] = "pga"
    """Which of each part's fragility curves applies."""
    intensity: NonNegativeFloat = 0.4
    """In g or m/s, the same everywhere."""
    downtime_sd_hours: NonNegativeFloat = 4.0
    """The mean downtime is the part's repair time."""
    shortest_downtime_hours: PositiveInt = 12

    def sample(self, network: Network, rng: np.random.Generator) -> Scenario:
        exposed = exposure(network, self.curve)
        intensity = np.full((1, len(exposed.ids)), self.intensity)
        hours = max(map(len, network.case.profiles.values()), default=24)
        start_hour = int(rng.integers(hours))
        drawn = rng.normal(exposed.repair_hours, self.downtime_sd_hours)
        slowdown = np.maximum(drawn, self.shortest_downtime_hours) / exposed.repair_hours
        risk = exposed.risk(intensity)
        return self.scenario(
            start_hour=start_hour,
            event_start=0,
            event_end=0,
            restore_start=0,
            damage=exposed.strike(intensity, np.array([0]), slowdown, rng),
            warning={"severity": max(risk.values(), default=0.0), "risk": risk},
        )


HAZARD = Shock
