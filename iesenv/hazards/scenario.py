"""A scenario: one whole disaster, as versioned data."""

import os
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveInt,
    model_validator,
)

from iesenv import arguments
from iesenv.case.fragility import Probability
from iesenv.case.limits import MAX_HOURS
from iesenv.case.network import Network
from iesenv.errors import InputError, suggest
from iesenv.files import Record, parse, read_data, write_data

MAX_HORIZON = 8784  # a leap year of hours
#: So many steps are past any horizon, and so many crews are more than any case has jobs. A larger
#: number means the same and is read as this one, so that no sum of them overflows in compiled code.
ENDLESS = MAX_HOURS
#: Up to here a float holds each hour exactly.
MAX_START_HOUR = 10**15


def _at_most_endless(number: int) -> int:
    return min(number, ENDLESS)


#: A step, or a number of steps or crews.
Count = Annotated[NonNegativeInt, AfterValidator(_at_most_endless)]
PositiveCount = Annotated[PositiveInt, AfterValidator(_at_most_endless)]


class Damage(Record):
    """One part fails at the start of a step."""

    part: str
    step: NonNegativeInt
    repair_steps: PositiveCount
    """Steps that one crew needs."""


class Forecast(Record):
    """The hazard warning, which the operator has from the start and which may be wrong."""

    severity: Probability = 0.0
    start: Count = 0
    end: Count = 0
    risk: dict[str, Probability] = Field(default={})
    """The chance that each part fails."""


class Update(Record):
    """What the warning says from a step on. Its risks stay as they were."""

    step: PositiveCount
    severity: Probability
    start: Count
    end: Count


class Scenario(Record):
    """Everything that is random about an episode. A step is one hour."""

    format: Literal["iesenv-scenario"] = "iesenv-scenario"
    version: Literal[1] = 1
    name: str = ""
    horizon: int = Field(default=48, ge=1, le=MAX_HORIZON)
    start_hour: int = Field(default=0, ge=0, le=MAX_START_HOUR)
    """Where step 0 lies in the case's profiles."""
    event_start: Count
    event_end: Count
    """The first step after the event."""
    restore_start: Count
    """From this step on, repair times are known and crews work."""
    crews: Count = 2
    hardening_budget: NonNegativeFloat = 0.0
    budget_by_cost: bool = False
    """Spend the budget on each branch's `hardening_cost`, instead of 1 a branch."""
    blackout: bool = False
    """Nothing is energised before step 0. This matters with stepwise energisation."""
    adaptive: bool = False
    """The hazard chooses the damage when the event starts, knowing what has been hardened."""
    damage: tuple[Damage, ...] = ()
    warning: Forecast = Forecast()
    updates: tuple[Update, ...] = ()
    """Later warnings, in order. The operator sees each from its step on."""
    factors: dict[str, tuple[NonNegativeFloat, ...]] = Field(default={})
    """Actual over forecast value at each step, for a profile, a load or a source."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.event_start <= self.event_end <= self.restore_start:
            raise ValueError("event_start, event_end, restore_start: give them in rising order.")
        seen = set()
        for i, damage in enumerate(self.damage):
            if not self.event_start <= damage.step < self.horizon:
                raise ValueError(
                    f"damage[{i}].step: {damage.step} is before event_start or past the horizon. "
                    f"Choose from {self.event_start} to {self.horizon - 1}."
                )
            if damage.part in seen:
                raise ValueError(f"damage[{i}].part: '{damage.part}' fails twice. Remove one.")
            seen.add(damage.part)
        if any(a.step >= b.step for a, b in pairwise(self.updates)):
            raise ValueError("updates: give them in order of their steps, at most one for each.")
        for name, values in self.factors.items():
            if len(values) != self.horizon:
                raise ValueError(f"factors.{name}: give {self.horizon} values, one for each step.")
        return self

    def warning_at(self, t: int) -> Forecast:
        """The warning as the operator has it in a step."""
        issued = [update for update in self.updates if update.step <= t]
        changes = issued[-1].model_dump(exclude={"step"}) if issued else {}
        return self.warning.model_copy(update=changes)

    def check(self, network: Network, source: str | Path = "scenario") -> None:
        """Refuse a scenario that names parts or profiles which the case lacks."""
        named = [(f"damage[{i}].part", damage.part) for i, damage in enumerate(self.damage)]
        for place, name in named + [("warning.risk", name) for name in self.warning.risk]:
            if name not in network.asset_index:
                fix = (
                    "Give it a fragility or repair_hours in the case."
                    if name in network.index
                    else suggest(name, network.asset_index)
                )
                raise InputError(f"{source}: {place}: '{name}' is no part that can fail. {fix}")
        for i, damage in enumerate(self.damage):
            if network.asset_index[damage.part] in network.relit:
                raise InputError(
                    f"{source}: damage[{i}].part: '{damage.part}' fails only by losing its gas "
                    "pressure. Damage a pipe instead."
                )
        scalable = [
            *network.case.profiles,
            *network.ids[network.loads.start : network.sources.stop],
        ]
        for name in self.factors.keys() - scalable:
            fix = suggest(name, scalable)
            raise InputError(f"{source}: factors: '{name}' is no profile, load or source. {fix}")


def load_scenario(scenario: Any, network: Network | None = None) -> Scenario:
    """Load and check a scenario.

    Args:
        scenario: The path of a YAML or JSON file, a dict of fields, or a `Scenario`.
        network: If given, the scenario may name only its parts and profiles.
    """
    arguments.instance("network", network, Network | None, "env.unwrapped.network, or None")
    if not isinstance(scenario, str | Path):
        return validated(scenario, network, "scenario")
    return validated(read_data(scenario), network, scenario)


def validated(given: Any, network: Network | None, source: str | Path) -> Scenario:
    """A scenario from its data. A `Scenario` is validated anew, as `model_copy` skips that."""
    if isinstance(given, Scenario):
        scenario = parse(type(given), given.model_dump(warnings=False), source)
        if scenario == given:
            scenario = given
    else:
        scenario = parse(Scenario, given, source)
    if network:
        scenario.check(network, source)
    return scenario


def save_scenario(scenario: Scenario, path: str | Path) -> None:
    """Write a scenario atomically.

    Args:
        scenario: What is written, such as `env.unwrapped.scenario`.
        path: A file that ends in .yaml, .yml or .json.
    """
    arguments.instance("scenario", scenario, Scenario, "a Scenario, as load_scenario returns")
    arguments.instance("path", path, str | os.PathLike, "a file's path")
    write_data(path, scenario.data())
