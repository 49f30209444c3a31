"""What an audit collects: errors, the range of exact quantities, and broken limits."""

from collections import defaultdict
from typing import NamedTuple

#: How far each kind of limit may be exceeded before that counts as a violation. Voltage is in
#: per unit, pressure is a share of its limit, a rating a share of the part's rated power, and
#: `balance` is in MW. An island without a source or without a solution is always a violation.
TOLERANCES = {
    "voltage": 0.01,
    "pressure": 0.02,
    "line_rating": 0.03,
    "gas_pipe_rating": 0.03,
    "thermal_pipe_rating": 0.03,
    "generator_rating": 0.03,
    "plant_rating": 0.03,
    "balance": 1e-5,
    "no_source": 0.0,
    "no_solution": 0.0,
}
#: Less than this is solver noise: one watt, or a millionth of a limit.
NOISE = 1e-6


class Reading(NamedTuple):
    value: float
    step: int
    part: str


class Breach(NamedTuple):
    """A limit that the exact state exceeds, by `excess` in the unit of its tolerance."""

    kind: str
    step: int
    part: str
    value: float
    limit: float
    excess: float

    @property
    def is_violation(self) -> bool:
        return self.excess > TOLERANCES[self.kind]


class Findings:
    def __init__(self) -> None:
        #: For each quantity, one reading for each island and hour.
        self.readings: dict[str, list[Reading]] = defaultdict(list)
        self.breaches: list[Breach] = []

    def note(self, quantity: str, step: int, part: str, value: float) -> None:
        self.readings[quantity].append(Reading(float(value), step, part))

    def note_worst(self, quantity: str, step: int, values: dict[str, float]) -> None:
        """Note the part whose value is largest in size."""
        if values:
            part = max(values, key=lambda name: abs(values[name]))
            self.note(quantity, step, part, abs(values[part]))

    def limit(
        self, kind: str, step: int, part: str, value: float, limit: float, per: float = 1.0
    ) -> None:
        """Check value ≤ limit, with the excess measured in units of `per`."""
        if not value - limit <= NOISE:
            excess = (value - limit) / max(per, NOISE)
            self.breaches.append(Breach(kind, step, part, *map(float, (value, limit, excess))))

    def within(
        self, kind: str, step: int, part: str, value: float, limits: tuple[float, float], rel: bool
    ) -> None:
        """Check a value against two limits. With `rel`, the excess is a share of the limit."""
        nearest = min(max(value, limits[0]), limits[1])
        if abs(value - nearest) > NOISE:
            excess = abs(value - nearest) / (nearest if rel else 1.0)
            self.breaches.append(Breach(kind, step, part, *map(float, (value, nearest, excess))))

    def largest(self, quantity: str) -> float | None:
        """The highest reading, or None if the case has no such quantity."""
        return max((reading.value for reading in self.readings.get(quantity, ())), default=None)

    @property
    def violations(self) -> list[Breach]:
        return [breach for breach in self.breaches if breach.is_violation]
