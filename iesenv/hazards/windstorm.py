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

#: The wind, in m/s, that a warning gives a severity of 1.
SEVEREST_MS = 60
# The storm's shape. Distances are in radii of the system, so that it suits a case of any extent.
#: The track passes the system's centre by at most this much, so that the storm always hits it.
_LARGEST_OFFSET = 0.6
#: The track begins and ends this far from its middle, a little outside the system.
_HALF_TRACK = 1.2
#: At this squared distance, the wind's excess over half the peak has fallen to 1/e.
_SQUARED_WIDTH = 0.7
#: The standard deviation of the warned track's offset.
_TRACK_ERROR = 0.2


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
        offset = rng.uniform(-_LARGEST_OFFSET, _LARGEST_OFFSET)
        east, north = ((exposed.positions - exposed.centre) / exposed.radius).T
        along = east * np.cos(heading) + north * np.sin(heading)
        across = north * np.cos(heading) - east * np.sin(heading)
        mid_hours = np.arange(duration)[:, None] + 0.5
        centre = mid_hours * (2 * _HALF_TRACK) / max(duration, 1) - _HALF_TRACK

        def wind(peak: float, offset: float) -> np.ndarray:
            squared = (along - centre) ** 2 + (across - offset) ** 2
            return np.asarray(peak * (0.5 + 0.5 * np.exp(-squared / _SQUARED_WIDTH)))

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
                "severity": round(min(warned / SEVEREST_MS, 1), 3),
                "start": max(start + early, 0),
                "end": max(start + duration + late, 0),
                "risk": exposed.risk(wind(warned, offset + rng.normal(0, _TRACK_ERROR))),
            },
            factors=self.factors(network, rng),
        )


def repair_slowdown(wind_ms: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Bao et al.'s factor on repair times: 2-3 from 30 to 40 m/s, 3-4 above; assumed 1-2 below."""
    least = np.select([wind_ms > 40, wind_ms >= 30], [3.0, 2.0], default=1.0)
    return np.asarray(least + rng.random(np.shape(wind_ms)))


HAZARD = Windstorm
