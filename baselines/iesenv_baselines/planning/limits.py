"""The resilience requirement: how much each load may lose in a disaster of each severity."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, NonNegativeFloat

from iesenv.case import CARRIERS, Case
from iesenv.case.network import Network
from iesenv.errors import InputError, suggest
from iesenv.files import Record, parse, read_record
from iesenv_baselines.planning.tolerances import tidy

BUNDLED = Path(__file__).with_name("requirements")
CLASSES = ("I", "II", "III")
#: The peak MW of the district that all bundled limits were made for.
DISTRICT_PEAKS = {"electricity": 168.0, "heat": 166.0, "cooling": 251.0}
#: A case whose peaks are within this share of those is taken for that district.
_PEAK_TOLERANCE = 0.01


class LimitsWarning(UserWarning):
    """The default limits were applied to a case that they were not made for."""


class LoadLimit(NamedTuple):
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
    """How much each load or carrier may lose in a disaster. It is also the format of a file.

    Example:
        >>> Limits(limits={"heat": [10, 200, 500]}).times(2).limits
        {'heat': (20.0, 400.0, 1000.0)}
    """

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
        scaled = {name: [factor * most for most in each] for name, each in self.limits.items()}
        return self.replace(limits=scaled)

    def raised(self, by: Mapping[tuple[str, int], float]) -> Self:
        """Some limits raised, by (name, level)."""
        return self.replace(
            limits={
                name: [tidy(x + by.get((name, level), 0)) for level, x in enumerate(values)]
                for name, values in self.limits.items()
            }
        )

    def members(self, network: Network, source: str = "limits") -> dict[str, np.ndarray]:
        """Which loads each name covers. A carrier without loads is left out."""
        loads = network.ids[network.loads]
        found = {}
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

    def applying(self, network: Network, classes: Mapping[str, int]) -> list[LoadLimit]:
        """The limits in a disaster with these classes, counted from 0."""
        on_power = self.measure == "power"
        factor = np.array([1.0 if on_power else load.inertia_factor for load in network.case.loads])
        found = []
        for name, covered in self.members(network).items():
            level = min(classes[name], len(self.limits[name]) - 1)
            found.append(
                LoadLimit(name, level, self.limits[name][level], factor * covered, on_power)
            )
        return found


LimitsLike = str | Path | Mapping[str, Any] | Limits


def load_limits(limits: LimitsLike) -> Limits:
    """Limits from their name, their file or their data.

    Args:
        limits: A bundled set (`strict`, `relaxed` or `power`), a YAML or JSON file, `Limits`, or a
            dict. That has either a file's keys, or the MWh of each load or carrier: one number,
            or one for each class.

    Returns:
        The validated limits.

    Raises:
        InputError: If they cannot be found or are malformed.

    Example:
        >>> load_limits({"electricity": 0.5, "heat": [1, 2]}).limits
        {'electricity': (0.5,), 'heat': (1.0, 2.0)}
    """
    if isinstance(limits, Limits):
        return limits
    if isinstance(limits, Mapping):
        as_file = isinstance(limits.get("limits"), Mapping)
        data = dict(limits) if as_file else {"limits": limits}
        data["limits"] = {k: [x] if np.isscalar(x) else x for k, x in data["limits"].items()}
        return parse(Limits, data, "limits")
    if not isinstance(limits, str | os.PathLike):
        raise InputError(
            f"limits: is {limits!r:.60}. Give a name, a file, or a dict such as {{'heat': 10}}."
        )
    names = sorted(path.stem for path in BUNDLED.glob("*.yaml"))
    if limits not in names and not os.path.isfile(limits):
        fix = suggest(str(limits), names)
        raise InputError(f"limits: '{limits}' is neither a file nor a bundled set. {fix}")
    return read_record(Limits, BUNDLED / f"{limits}.yaml" if limits in names else limits)


def default_limits_warning(case: Case) -> str | None:
    """What to tell someone who has left the limits at their default, unless they suit the case."""
    carrier = {node.id: node.carrier for node in case.nodes}
    peaks: dict[str, float] = {}
    for load in case.loads:
        peaks[carrier[load.node]] = peaks.get(carrier[load.node], 0.0) + load.peak_mw
    if peaks.keys() == DISTRICT_PEAKS.keys() and all(
        np.isclose(mw, DISTRICT_PEAKS[name], rtol=_PEAK_TOLERANCE) for name, mw in peaks.items()
    ):
        return None
    return (
        f"limits: none were given, so case '{case.name}' gets 'strict', which was made for "
        f"district-hub and its {sum(DISTRICT_PEAKS.values()):g} MW of load. This case has "
        f"{sum(peaks.values()):.4g} MW. Give your own MWh with --limits FILE or "
        f"limits={{'{next(iter(peaks))}': ...}}, or confirm these by naming 'strict'."
    )
