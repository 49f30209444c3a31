"""The options of a planning study, and the hazard that it is given."""

import os
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveInt

from iesenv.files import Record, read_data
from iesenv.hazards import Hazard, load_hazard

#: Each disaster is held in memory with its timeline, which takes some 100 kB.
MAX_SCENARIOS = 10**6
#: A larger factor on the limits could overflow.
MAX_FACTOR = 1e100


class PlanningOptions(Record):
    """The options of `plan`, which takes each as a keyword.

    Example:
        >>> PlanningOptions(scenarios=30).days
        8
    """

    scenarios: Annotated[int, Field(gt=0, le=MAX_SCENARIOS)] = 500
    """Disasters to plan for."""
    seed: NonNegativeInt = 0
    """The number of the first scenario."""
    classes: bool = True
    """Whether limits go by severity class. Otherwise each name has only its loosest."""
    pipe_storage: bool = True
    """Whether to count on the content of pipes."""
    inertia: bool = True
    """Whether to count on the inertia of buildings."""
    neglect: tuple[str, ...] = ()
    """Drop the disasters in which any of these parts fails, as too extreme to plan for."""
    shares: bool = False
    """Also find the share of heat that pipe content and inertia give in winter."""
    days: PositiveInt = 8
    """Representative days, besides the peak days."""
    interest: Annotated[float, Field(ge=0, le=1)] = 0.06
    """The yearly rate for the annuities."""
    fresh: Annotated[int, Field(ge=0, le=MAX_SCENARIOS)] | None = None
    """Unseen scenarios to try the design on. By default as many as it was planned for."""
    curve: tuple[Annotated[float, Field(ge=0, le=MAX_FACTOR)], ...] = ()
    """Also plan with all limits multiplied by each of these."""
    solver: str | None = None
    """Any solver that Pyomo knows, in place of HiGHS, for every model."""
    time_limit: NonNegativeFloat = 60.0
    """Seconds for each model in which a store would dump energy. All others are LPs."""


def read_hazard(hazard: str | Path | dict[str, Any] | Hazard) -> Hazard:
    """As `load_hazard`, which also takes `module:Class`, or from a file with those data."""
    if isinstance(hazard, os.PathLike):
        return load_hazard(read_data(hazard))
    if isinstance(hazard, str):
        suffix = Path(hazard).suffix.lower()
        if suffix in (".yaml", ".yml", ".json") or (suffix and os.path.isfile(hazard)):
            return load_hazard(read_data(hazard))
    return load_hazard(hazard)
