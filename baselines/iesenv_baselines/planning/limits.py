"""The resilience requirement: how much each load may lose in a disaster of each severity."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, NonNegativeFloat

from iesenv.case import CARRIERS
from iesenv.case.network import Network
from iesenv.errors import InputError, suggest
from iesenv.files import Record, read_record

BUNDLED = Path(__file__).with_name("requirements")
CLASSES = ("I", "II", "III")


class Limit(NamedTuple):
    """The limit that applies to one load, or to the loads of one carrier, in one disaster."""

    name: str
    #: Which of the name's limits it is.
    level: int
    most: float
    #: What each load's shedding counts for: its inertia factor, 1 in a limit on power, or 0.
    weights: np.ndarray
    on_power: bool

    @property
    def key(self) -> tuple[str, int]:
        return self.name, self.level

    def measure(self, shed: np.ndarray) -> float:
        """The limited quantity, for the MW shed by step and load."""
        hourly = shed @ self.weights
        return float(hourly.max() if self.on_power else hourly.sum())


class Limits(Record):
    """A file of limits."""

    format: Literal["iesenv-limits"] = "iesenv-limits"
    version: Literal[1] = 1
    measure: Literal["energy", "power"] = "energy"
    """MWh not served in a disaster, times the inertia factor; or MW shed in any hour."""
    limits: dict[
        str, Annotated[tuple[NonNegativeFloat, ...], Field(min_length=1, max_length=len(CLASSES))]
    ] = Field(min_length=1)
    """By load or carrier, for classes I, II and III. The last also serves the classes above it."""

    @property
    def unit(self) -> str:
        return "MWh" if self.measure == "energy" else "MW"

    def without_classes(self) -> Self:
        """One limit for each name: its loosest."""
        return self.replace(limits={name: [max(x)] for name, x in self.limits.items()})

    def times(self, factor: float) -> Self:
        """Every limit multiplied."""
        return self.replace(limits={n: [factor * x for x in xs] for n, xs in self.limits.items()})

    def raised(self, by: Mapping[tuple[str, int], float]) -> Self:
        """Some limits raised, by (name, level)."""
        return self.replace(
            limits={
                name: [round(x + by.get((name, level), 0), 9) for level, x in enumerate(values)]
                for name, values in self.limits.items()
            }
        )

    def members(self, network: Network, source: str = "limits") -> dict[str, np.ndarray]:
        """Which loads each name covers. A carrier without loads is left out."""
        loads, found = network.ids[network.loads], {}
        for name in self.limits:
            if name not in (*loads, *CARRIERS):
                fix = suggest(name, [*CARRIERS, *loads])
                raise InputError(f"{source}: limits: '{name}' is no load or carrier. {fix}")
            labels = loads if name in loads else [network.carrier_of(load) for load in loads]
            if name in labels:
                found[name] = np.array(labels) == name
        if not found:
            raise InputError(f"{source}: limits: none covers a load. Name one of {loads[:8]}.")
        return found

    def applying(self, network: Network, classes: Mapping[str, int]) -> list[Limit]:
        """The limits in a disaster with these classes, counted from 0."""
        on_power = self.measure == "power"
        factor = np.array([1.0 if on_power else x.inertia_factor for x in network.case.loads])
        found = []
        for name, covered in self.members(network).items():
            level = min(classes[name], len(self.limits[name]) - 1)
            found.append(Limit(name, level, self.limits[name][level], factor * covered, on_power))
        return found


def load_limits(limits: str | Path | Limits) -> Limits:
    """Bundled limits by name (`strict`, `relaxed`, `power`), or a YAML or JSON file."""
    if isinstance(limits, Limits):
        return limits
    names = sorted(path.stem for path in BUNDLED.glob("*.yaml"))
    if limits not in names and not Path(limits).is_file():
        fix = suggest(str(limits), names)
        raise InputError(f"limits: '{limits}' is neither a file nor a bundled set. {fix}")
    return read_record(Limits, BUNDLED / f"{limits}.yaml" if limits in names else limits)
