"""An earthquake with one aftershock. Its attenuation and ranges are assumed."""

import numpy as np

from iesenv.case.network import Network
from iesenv.hazards.base import (
    ForecastHazard,
    Range,
    Steps,
    draw_steps,
    exposure,
)
from iesenv.hazards.scenario import Scenario


class Earthquake(ForecastHazard):
    """Shaking falls off from an epicentre and scatters from site to site.

    Nobody can predict a quake: the warning is the same in every scenario, and gives the window in
    which it may come and the risks at the middle intensity.
    """

    pga_g: Range = (0.32, 0.48)
    """Median peak ground acceleration at the epicentre."""
    start: Steps = (2, 8)
    aftershock: Steps = (1, 3)
    """Steps between the two shocks. The second has 50-75 % of the first one's strength."""
    assessment: Steps = (2, 4)

    def sample(self, network: Network, rng: np.random.Generator) -> Scenario:
        exposed = exposure(network, "pga")
        start = draw_steps(self.start, rng)
        steps = np.array([start, start + draw_steps(self.aftershock, rng)])
        epicentres = exposed.centre + exposed.radius * rng.uniform(-1, 1, size=(2, 1, 2))
        distance = np.linalg.norm(exposed.positions - epicentres, axis=2) / exposed.radius
        strength = rng.uniform(*self.pga_g) * np.array([[1], [rng.uniform(0.5, 0.75)]])
        site = rng.lognormal(0, 0.15, size=len(exposed.ids))
        pga = strength * site / np.sqrt(1 + (distance / 2) ** 2)
        slowdown = (0.5 + 3 * pga[0]) * rng.uniform(0.75, 1.25, size=len(site))
        within = steps < self.horizon
        typical = sum(self.pga_g) / 2
        return self.scenario(
            start_hour=int(rng.integers(24)),
            event_start=start,
            event_end=int(steps[1]) + 1,
            restore_start=int(steps[1]) + 1 + draw_steps(self.assessment, rng),
            damage=exposed.strike(pga[within], steps[within], slowdown, rng),
            warning={
                "severity": round(min(typical, 1), 3),
                "start": self.start[0],
                "end": self.start[1] + self.aftershock[1] + 1,
                "risk": exposed.risk(np.full((1, len(site)), typical)),
            },
            factors=self.factors(network, rng),
        )


HAZARD = Earthquake
