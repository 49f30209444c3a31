"""Wind that is uniform within each weather region, after Bao et al. (2020)."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveInt,
    model_validator,
)

from iesenv.case.network import Network
from iesenv.case.profiles import column_key
from iesenv.errors import InputError, suggest
from iesenv.hazards.base import Hazard, Range, exposure
from iesenv.hazards.scenario import Scenario
from iesenv.hazards.windstorm import SEVEREST_MS, repair_slowdown

#: The key of `wind_ms` that covers every part which no other key does.
EVERYWHERE = "all"
#: Normal weather, in m/s.
CALM_MS = 20.0


def _as_series(wind: Any) -> Any:
    return wind if isinstance(wind, list | tuple | np.ndarray) else [wind]


def _by_region(wind: Any) -> Any:
    return wind if isinstance(wind, dict) else {EVERYWHERE: wind}


Series = Annotated[tuple[NonNegativeFloat, ...], Field(min_length=1), BeforeValidator(_as_series)]


class RegionalWind(Hazard):
    """Each exposed part may fail in each hour of the storm, by its curve at its region's wind.

    The defaults are the paper's: 12 hours from hour 10, and one repair at a time. Repairs slow
    down with the highest wind at the part, and the assessment with the highest wind anywhere.
    Demand and renewable output follow their forecasts.
    """

    crews: NonNegativeInt = 1
    wind_ms: Annotated[dict[str, Series], BeforeValidator(_by_region)] = Field(default={})
    """One speed or one for each hour, for the whole system or by region. Other regions are calm."""
    peak_ms: Range = (31.0, 41.0)
    """Without `wind_ms`, one region is drawn, and has a constant wind from this range."""
    elsewhere_ms: Range = (CALM_MS, 31.0)
    """Each other region then has a constant wind from this one."""
    start: NonNegativeInt = 10
    duration: PositiveInt = 12
    """Steps of a constant wind. A time series has its own length."""
    assessment_hours: NonNegativeFloat = 3.0
    """From the storm's end to the first repair, in normal weather."""
    wind_error_ms: NonNegativeFloat = 2.0
    """Standard deviation of the warning's wind in each region."""
    exposed_only: bool = False
    """A box action has repair priorities only for the parts that wind can damage."""

    @model_validator(mode="after")
    def _equally_long(self) -> Self:
        if len({len(series) for series in self.wind_ms.values()} - {1}) > 1:
            raise ValueError("wind_ms: the series differ in length. Give each the same hours.")
        return self

    @property
    def steps(self) -> int:
        """The length of the storm."""
        longest = max(map(len, self.wind_ms.values()), default=1)
        return longest if longest > 1 else self.duration

    def repairable(self, network: Network) -> np.ndarray | None:
        exposed = np.isin(network.assets, exposure(network, "wind").parts)
        return np.flatnonzero(exposed) if self.exposed_only else None

    def sample(self, network: Network, rng: np.random.Generator) -> Scenario:
        exposed = exposure(network, "wind")
        home = [network.regions[part] for part in exposed.parts.tolist()]
        regions = list(dict.fromkeys(home)) or [None]
        wind = self._given(network, regions) if self.wind_ms else self._drawn(len(regions), rng)
        warned = np.maximum(wind + rng.normal(0, self.wind_error_ms, len(regions)), 0)
        column = [regions.index(region) for region in home]
        end = self.start + self.steps
        steps = np.arange(self.start, min(end, self.horizon))
        assessment = self.assessment_hours * float(repair_slowdown(wind.max(), rng))
        slowdown = repair_slowdown(wind.max(axis=0)[column], rng)
        return self.scenario(
            event_start=self.start,
            event_end=end,
            restore_start=end + round(assessment),
            damage=exposed.strike(wind[: len(steps), column], steps, slowdown, rng),
            warning={
                "severity": round(min(warned.max() / SEVEREST_MS, 1), 3),
                "start": self.start,
                "end": end,
                "risk": exposed.risk(warned[:, column]),
            },
        )

    def _given(self, network: Network, regions: list[str | None]) -> np.ndarray:
        """The wind by hour and region. Letter case does not matter in a region's name."""
        known = [EVERYWHERE, *sorted({region for region in network.regions if region})]
        given = {column_key(name): series for name, series in self.wind_ms.items()}
        for name in sorted(given.keys() - map(column_key, known)):
            raise InputError(
                f"wind_ms: case '{network.case.name}' has no region '{name}'. "
                f"{suggest(name, known)} Regions come from the nodes' 'region' key."
            )
        rest = given.get(EVERYWHERE, (CALM_MS,))
        series = [given.get(column_key(region or EVERYWHERE), rest) for region in regions]
        return np.column_stack([np.broadcast_to(wind, self.steps) for wind in series])

    def _drawn(self, regions: int, rng: np.random.Generator) -> np.ndarray:
        wind = rng.uniform(*self.elsewhere_ms, size=regions)
        wind[rng.integers(regions)] = rng.uniform(*self.peak_ms)
        return np.tile(wind, (self.steps, 1))


HAZARD = RegionalWind
