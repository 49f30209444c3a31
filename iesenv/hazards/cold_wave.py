"""A cold wave: demand rises while fuel and power run short, and ice and frost do damage.

Its mechanisms are those that the FERC and NERC report found in Texas in February 2021: frozen
plants, failing gas supply, and cuts ordered by the grid for days. All numbers here are assumed.
"""

from collections import defaultdict
from functools import lru_cache
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import (
    AfterValidator,
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
)

from iesenv.case.fragility import Probability
from iesenv.case.network import Network
from iesenv.case.parts import Carrier, SourceKind
from iesenv.hazards.base import ForecastHazard, Range, Steps, draw_steps, exposure
from iesenv.hazards.imagination import Knowledge, imagine
from iesenv.hazards.phase import Phase
from iesenv.hazards.scenario import MAX_HORIZON, Forecast, Scenario, Update

#: The hours over which the cold sets in, and over which it lifts after its end.
_ONSET = 6
_THAW = 6
#: A forecast's errors have their stated size at this lead, in hours, and shrink with its root.
_LEAD = 48
#: So many waves are drawn around a forecast, to find one within the hazard's own ranges.
_TRIES = 50
#: Forecasts are rounded to three digits, so a wave may pass those ranges by this much.
_ROUNDING = 1e-3


def _at_most_one(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[1] > 1:
        raise ValueError(f"{list(pair)} passes 1. For a colder wave, raise coldest_k.")
    return pair


class Wave(NamedTuple):
    """What the forecast is about. A severity of 1 is `ColdWave.coldest_k` below normal."""

    severity: float
    start: int
    end: int

    def chill(self, horizon: int) -> np.ndarray:
        """The severity in each step."""
        hours = [self.start - 1, self.start + _ONSET - 1, self.end - 1, self.end + _THAW - 1]
        return self.severity * np.interp(
            np.arange(horizon), np.maximum.accumulate(hours), [0, 1, 1, 0]
        )


class ColdWave(ForecastHazard):
    """Freezing rain comes with the cold. That is the *event*, and the cold goes on after it."""

    horizon: int = Field(default=72, ge=1, le=MAX_HORIZON)
    crews: NonNegativeInt = 4
    severity: Annotated[Range, AfterValidator(_at_most_one)] = (0.55, 1.0)
    start: Steps = (8, 14)
    duration: Steps = (20, 56)
    """From the start of the cold until it begins to lift."""
    coldest_k: PositiveFloat = 25.0
    """How far a severity of 1 is below a normal winter's temperature."""
    demand_rise: dict[Carrier, NonNegativeFloat] = Field(
        {"electricity": 0.15, "gas": 0.4, "heat": 0.5}
    )
    """By carrier, at a severity of 1."""
    supply_loss: dict[SourceKind, Probability] = Field(
        {"gas": 0.7, "grid": 0.8, "wind": 0.6, "pv": 0.6}
    )
    """By kind of source: the share that freezes off or is cut, at a severity of 1."""
    ice_mm: Range = (16.0, 26.0)
    """The radial ice on the lines."""
    icing: Steps = (3, 6)
    assessment: Steps = (1, 2)
    slowdown: Range = (2.0, 4.0)
    """The factor on each repair time."""
    severity_error: NonNegativeFloat = 0.2
    """The standard deviation of a forecast two days ahead."""
    timing_error_h: NonNegativeFloat = 16.0
    update_every: PositiveInt = 3

    def sample(self, network: Network, rng: np.random.Generator) -> Scenario:
        start = draw_steps(self.start, rng)
        wave = Wave(rng.uniform(*self.severity), start, start + draw_steps(self.duration, rng))
        return self._scenario(network, wave, None, rng)

    def _scenario(
        self, network: Network, wave: Wave, warning: Any, rng: np.random.Generator
    ) -> Scenario:
        """The rest of the disaster. The first warning is drawn too, unless one is given."""
        iced = exposure(network, "ice")
        chilled = exposure(network, "cold")
        chill = wave.chill(self.horizon)
        ice = rng.uniform(*self.ice_mm)
        end = wave.start + draw_steps(self.icing, rng)
        # Ice only builds up, so a line meets its load once, in any hour of the freezing rain.
        load = np.full((1, len(iced.ids)), ice)
        steps = np.arange(wave.start, min(max(end, wave.start + 1), self.horizon))
        damage = iced.strike(load, steps[:1], rng.uniform(*self.slowdown, len(iced.ids)), rng)
        damage = [hit | {"step": int(rng.choice(steps))} for hit in damage]
        cold = np.arange(wave.start, self.horizon)
        kelvin = np.tile(self.coldest_k * chill[cold, None], len(chilled.ids))
        frozen = chilled.strike(kelvin, cold, rng.uniform(*self.slowdown, len(chilled.ids)), rng)
        broken_by_ice = {hit["part"] for hit in damage}
        damage += [hit for hit in frozen if hit["part"] not in broken_by_ice]
        first, *updates = self._forecasts(wave, rng)
        risk = iced.risk(np.full_like(load, np.mean(self.ice_mm)))
        return self.scenario(
            start_hour=int(rng.integers(24)),
            event_start=wave.start,
            event_end=end,
            restore_start=end + draw_steps(self.assessment, rng),
            damage=sorted(damage, key=lambda hit: hit["step"]),
            warning=warning or first._asdict() | {"risk": risk},
            updates=[
                update._asdict() | {"step": self.update_every * number}
                for number, update in enumerate(updates, 1)
            ],
            factors=self._factors(network, chill, rng),
        )

    def _factors(
        self, network: Network, chill: np.ndarray, rng: np.random.Generator
    ) -> dict[str, list[float]]:
        """The usual errors of the forecast, times what the cold does."""
        factors = self.factors(network, rng)
        changes = dict(zip(_scaled(network), self._changes(network), strict=True))
        for name, change in changes.items():
            if change:
                factors[name] = ((1 + change * chill) * factors.get(name, 1.0)).round(3).tolist()
        return factors

    def _changes(self, network: Network) -> list[float]:
        """The share by which each load and then each source changes at a severity of 1."""
        loads = network.case.loads
        sources = network.case.sources
        rise: dict[Any, float] = self.demand_rise
        rises = [rise.get(network.carrier_of(load.id), 0) for load in loads]
        return rises + [-self.supply_loss.get(source.kind, 0) for source in sources]

    def expected(self, network: Network, forecast: Forecast, horizon: int) -> np.ndarray:
        chill = Wave(forecast.severity, forecast.start, forecast.end).chill(horizon)
        return 1 + np.outer(chill, self._changes(network))

    def _spread(self, wave: Wave, t: int | np.ndarray) -> np.ndarray:
        """The standard deviations of a forecast of the severity, the start and the end."""
        due = np.array([wave.start + _ONSET, wave.start, wave.end])
        lead = (due - np.asarray(t)[..., None]).clip(min=0) / _LEAD
        return np.sqrt(lead) * [self.severity_error, self.timing_error_h / 2, self.timing_error_h]

    def _forecasts(self, wave: Wave, rng: np.random.Generator) -> list[Wave]:
        """One for each update, from step 0 on. Each errs as the next does, and by a little more."""
        variance = self._spread(wave, np.arange(0, self.horizon, self.update_every)) ** 2
        added = np.sqrt(-np.diff(variance, axis=0, append=0)) * rng.standard_normal(variance.shape)
        found = np.array(wave) + added[::-1].cumsum(axis=0)[::-1]
        severities = found[:, 0].clip(0, 1).round(3).tolist()
        steps = found[:, 1:].round().clip(min=0)
        times = np.maximum.accumulate(steps, axis=1).astype(int).tolist()  # no end before its start
        return [
            Wave(severity, start, end)
            for severity, (start, end) in zip(severities, times, strict=True)
        ]

    def imagine(self, network: Network, known: Knowledge, rng: np.random.Generator) -> Scenario:
        """Draws the wave around the latest forecast, within this hazard's own ranges."""
        warning = known.given["warning"]
        issued = known.given["updates"]
        wave = self._plausible_wave(known, rng)
        hazard = self.model_copy(update={"horizon": known.given["horizon"]})
        donor = hazard._scenario(network, wave, warning, rng)
        found = imagine(network, known, lambda _: donor, rng)
        since = max(known.t + 1, found.event_end)
        struck = {hit.part for hit in found.damage}
        frozen = [hit for hit in donor.damage if hit.step >= since and hit.part not in struck]
        coming: list[Update] = [update for update in donor.updates if update.step > known.t]
        return found.replace(damage=(*found.damage, *frozen), updates=(*issued, *coming))

    def _plausible_wave(self, known: Knowledge, rng: np.random.Generator) -> Wave:
        """A wave around the latest forecast, which has begun just if the event has."""
        issued = known.given["updates"]
        latest = issued[-1].model_dump() if issued else known.given["warning"] | {"step": 0}
        expected = Wave(latest["severity"], latest["start"], latest["end"])
        spread = self._spread(expected, latest["step"])
        tries = np.array(expected) + spread * rng.standard_normal((_TRIES, len(expected)))
        tries[:, 1:] = tries[:, 1:].round()
        severities, starts, ends = tries.T
        still_to_come = known.phase == Phase.PREPARE
        fits = (starts > known.t) == still_to_come
        for drawn, (low, high) in (
            (severities, self.severity),
            (starts, self.start),
            (ends - starts, self.duration),
        ):
            fits &= (low - _ROUNDING <= drawn) & (drawn <= high + _ROUNDING)
        severity, start, end = tries[fits.argmax()].clip(min=0)
        start = max(start, known.t + 1) if still_to_come else min(start, known.t)
        return Wave(min(severity, 1.0), int(start), int(max(end, start)))


@lru_cache(maxsize=32)
def _scaled(network: Network) -> list[str]:
    """The name under which the cold scales each load and then each source.

    A profile stands for its loads if they are all of one carrier and nothing else follows it.
    """
    case = network.case
    carriers = defaultdict(set)
    for load in case.loads:
        carriers[load.profile].add(network.carrier_of(load.id))
    others = {name for source in case.sources for name in (source.profile, source.price_profile)}
    shared = {
        name for name, found in carriers.items() if name and name not in others and len(found) == 1
    }
    loads = [str(load.profile if load.profile in shared else load.id) for load in case.loads]
    return loads + [source.id for source in case.sources]


HAZARD = ColdWave
