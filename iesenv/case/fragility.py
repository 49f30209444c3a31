"""Fragility curves: the chance that a part fails under wind, shaking, ice or cold."""

from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator
from scipy.special import ndtr

from iesenv.case.limits import Hours
from iesenv.files import Record

Probability = Annotated[float, Field(ge=0, le=1)]


class Curve(Record):
    """One curve, in exactly one of three forms."""

    points: tuple[tuple[NonNegativeFloat, Probability], ...] = ()
    """(intensity, probability) pairs, joined by straight lines and flat beyond the ends."""
    lognormal: tuple[tuple[PositiveFloat, PositiveFloat, Probability], ...] = ()
    """(median, β, share of parts that fail) for each damage state, mildest first."""
    per_km: tuple[NonNegativeFloat, PositiveFloat] | None = None
    """(a, b): faults per km are a·intensityᵇ, and any fault takes the part out."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if sum(map(bool, (self.points, self.lognormal, self.per_km))) != 1:
            raise ValueError("give exactly one of 'points', 'lognormal' and 'per_km'.")
        if any(a[0] >= b[0] for a, b in pairwise(self.points)):
            raise ValueError("list the points in order of rising intensity.")
        return self

    def probability(self, intensity: np.ndarray, length_km: np.ndarray | float = 1.0) -> np.ndarray:
        """The chance of failure in one exposure: an hour of wind, or one shock."""
        if self.points:
            at, chance = np.array(self.points).T
            return np.asarray(np.interp(intensity, at, chance))
        if self.per_km:
            return 1 - np.exp(-self.per_km[0] * intensity ** self.per_km[1] * length_km)
        chance = np.zeros(np.shape(intensity))
        milder = 0.0
        for median, beta, share in self.lognormal:
            chance += (share - milder) * ndtr(np.log(np.maximum(intensity, 1e-12) / median) / beta)
            milder = share
        return chance


class Fragility(Record):
    """How a class of parts fails, and how long it takes to mend."""

    wind: Curve | None = None
    """Per hour, against wind speed in m/s."""
    pga: Curve | None = None
    """Per shock, against peak ground acceleration in g."""
    ice: Curve | None = None
    """Per icing, against the radial ice in mm."""
    cold: Curve | None = None
    """Per hour, against the kelvin below a normal winter's temperature."""
    repair_hours: Hours = 2.0


MPH = 0.44704  # m/s
PGV_PER_PGA = 95.0  # cm/s per g; assumed, for firm soil
_PIPE_FAULTS = 1e-4 * PGV_PER_PGA**2.25  # Hazus: 1e-4·PGV^2.25 repairs per km of brittle pipe
_DUCTILE = Curve(per_km=(0.3 * _PIPE_FAULTS, 2.25))
_FREEZING = Curve(points=((10, 0), (25, 0.02)))
# Hazus 5.1, unanchored distribution circuits: four states, in which 4, 12, 50 and 80 % fail.
_CIRCUITS = Curve(
    lognormal=((0.24, 0.25, 0.04), (0.33, 0.2, 0.12), (0.58, 0.15, 0.5), (0.89, 0.15, 0.8))
)

# Wind curves, and the repair times of lines and substations, are from Bao et al. (2020); the last
# point of the line curve is assumed. Substations and plants are anchored, and fail in Hazus's
# "extensive" state. The other repair times are assumed, and so are the curves for ice and cold.
BUILT_IN = {
    "overhead_line": Fragility(
        wind=Curve(points=((20, 0.005), (31, 0.05), (36, 0.1), (41, 0.2), (60, 1.0))),
        pga=_CIRCUITS,
        ice=Curve(points=((12, 0), (60, 1))),
    ),
    "cable": Fragility(pga=_CIRCUITS, repair_hours=4),
    "substation": Fragility(
        wind=Curve(lognormal=((round(float(np.exp(5.419)) * MPH, 2), 0.419, 1.0),)),
        pga=Curve(lognormal=((0.45, 0.45, 1.0),)),
        repair_hours=8,
    ),
    "plant": Fragility(pga=Curve(lognormal=((0.48, 0.5, 1.0),)), cold=_FREEZING, repair_hours=4),
    "compressor": Fragility(pga=_DUCTILE, cold=_FREEZING, repair_hours=3),
    "ductile_pipe": Fragility(pga=_DUCTILE, repair_hours=4),
    "brittle_pipe": Fragility(pga=Curve(per_km=(_PIPE_FAULTS, 2.25)), repair_hours=3),
}
