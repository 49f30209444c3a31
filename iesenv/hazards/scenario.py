"""A scenario: one whole disaster, as versioned data."""

from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveInt, model_validator

from iesenv.case.fragility import Probability
from iesenv.case.network import Network
from iesenv.errors import InputError, suggest
from iesenv.files import Record, parse, read_record, write_data

MAX_HORIZON = 8784  # a leap year of hours


class Damage(Record):
    """One part fails at the start of a step."""

    part: str
    step: NonNegativeInt
    repair_steps: PositiveInt
    """Steps that one crew needs."""


class Forecast(Record):
    """The hazard warning, which the operator has from the start and which may be wrong."""

    severity: Probability = 0.0
    start: NonNegativeInt = 0
    end: NonNegativeInt = 0
    risk: dict[str, Probability] = Field(default={})
    """The chance that each part fails."""


class Update(Record):
    """What the warning says from a step on. Its risks stay as they were."""

    step: PositiveInt
    severity: Probability
    start: NonNegativeInt
    end: NonNegativeInt


class Scenario(Record):
    """Everything that is random about an episode. A step is one hour."""

    format: Literal["iesenv-scenario"] = "iesenv-scenario"
    version: Literal[1] = 1
    name: str = ""
    horizon: int = Field(default=48, ge=1, le=MAX_HORIZON)
    start_hour: NonNegativeInt = 0
    """Where step 0 lies in the case's profiles."""
    event_start: NonNegativeInt
    event_end: NonNegativeInt
    """The first step after the event."""
    restore_start: NonNegativeInt
    """From this step on, repair times are known and crews work."""
    crews: NonNegativeInt = 2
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
    if isinstance(scenario, str | Path):
        source, loaded = scenario, read_record(Scenario, scenario)
    else:
        source, loaded = "scenario", parse(Scenario, scenario, "scenario")
    if network:
        loaded.check(network, source)
    return loaded


def save_scenario(scenario: Scenario, path: str | Path) -> None:
    """Write a scenario atomically.

    Args:
        scenario: What is written, such as `env.unwrapped.scenario`.
        path: A file that ends in .yaml, .yml or .json.
    """
    write_data(path, scenario.data())
