"""A windstorm that crosses the system. Its shape and ranges are assumed."""

import numpy as np
from pydantic import NonNegativeFloat

from iesenv.case.network import Network
from iesenv.hazards.base import (
    ForecastHazard,
    Range,
    Steps,
    draw_steps,
    exposure,
)
from iesenv.hazards.scenario import Scenario


class Windstorm(ForecastHazard):
    """The storm's centre moves along a straight track, and the wind falls off around it."""

    peak_ms: Range = (33.0, 41.0)
    """Wind speed at the centre."""
    start: Steps = (4, 8)
    duration: Steps = (5, 8)
    assessment: Steps = (2, 4)
    """Steps between the storm's end and the first repair."""
    wind_error_ms: NonNegativeFloat = 2.0
    """Standard deviation of the warning's peak wind. Its timing is off by up to a step."""

    def sample(self, network: Network, rng: np.random.Generator) -> Scenario:
        exposed = exposure(network, "wind")
        start = draw_steps(self.start, rng)
        duration = draw_steps(self.duration, rng)
        peak = rng.uniform(*self.peak_ms)
        heading = rng.uniform(0, 2 * np.pi)
        offset = rng.uniform(-0.6, 0.6)
        # Distances are in radii of the system, so that a storm suits a case of any extent.
        east, north = ((exposed.positions - exposed.centre) / exposed.radius).T
        along = east * np.cos(heading) + north * np.sin(heading)
        across = north * np.cos(heading) - east * np.sin(heading)
        centre = (np.arange(duration)[:, None] + 0.5) * 2.4 / max(duration, 1) - 1.2

        def wind(peak: float, offset: float) -> np.ndarray:
            squared = (along - centre) ** 2 + (across - offset) ** 2
            return np.asarray(peak * (0.5 + 0.5 * np.exp(-squared / 0.7)))

        speeds = wind(peak, offset)
        steps = np.arange(start, min(start + duration, self.horizon))
        slowdown = repair_slowdown(speeds.max(axis=0, initial=0), rng)
        warned = max(peak + rng.normal(0, self.wind_error_ms), 0)
        early, late = rng.integers(-1, 2, size=2).tolist()
        return self.scenario(
            start_hour=int(rng.integers(24)),
            event_start=start,
            event_end=start + duration,
            restore_start=start + duration + draw_steps(self.assessment, rng),
            damage=exposed.strike(speeds[: len(steps)], steps, slowdown, rng),
            warning={
                "severity": round(min(warned / 60, 1), 3),
                "start": max(start + early, 0),
                "end": max(start + duration + late, 0),
                "risk": exposed.risk(wind(warned, offset + rng.normal(0, 0.2))),
            },
            factors=self.factors(network, rng),
        )


def repair_slowdown(wind_ms: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Bao et al.'s factor on repair times: 2-3 from 30 to 40 m/s, 3-4 above; assumed 1-2 below."""
    return np.asarray(1.0 + (wind_ms >= 30) + (wind_ms > 40) + rng.random(np.shape(wind_ms)))


HAZARD = Windstorm
