"""The fields of a case. `Case`, in model.py, adds the checks across them."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat

from iesenv.case.fragility import BUILT_IN, Fragility
from iesenv.case.limits import GROUPS, MAX_HOURS
from iesenv.case.parts import Branch, Converter, Crew, Load, Node, Part, Source, Storage
from iesenv.errors import InputError
from iesenv.files import Record

#: More than a case has switches, for those who mean no limit by it.
_MAX_CLOSINGS = 10**9
_FRAGILITY_BY_KIND = {
    "line": "overhead_line",
    "cable": "cable",
    "pipe": "ductile_pipe",
    "compressor": "ductile_pipe",
}


class Temperatures(Record):
    """The fixed temperatures of a thermal network, in °C."""

    supply: float
    outlet: float
    """At the outlet of every load."""
    ambient: float


class Notice(Record):
    """The terms on which loads agree to reduce. A load's value is then its subsidy."""

    hours: int = Field(default=3, ge=1, le=48)
    """How long before its hour a reduction must be agreed."""
    unannounced_factor: float = Field(default=3.0, ge=1)
    """What is shed beyond the agreement costs so many times the subsidy."""


class CaseFields(Record):
    """A case whose fields are each valid, but need not agree with each other."""

    format: Literal["iesenv-case"] = "iesenv-case"
    version: Literal[1] = 1
    name: str
    description: str = ""
    notes: tuple[str, ...] = ()
    """Where the data come from, and which are assumed."""
    currency: str = "USD"
    power_flow: Literal["lindistflow", "dc", "transport"] = "lindistflow"
    """LinDistFlow keeps feeders radial. DC allows meshes. Transport has line limits only."""
    loss_margin: float = Field(default=0.0, ge=0, lt=1)
    """The share of each line's and island-forming device's rating kept free for electric losses."""
    gas_segments: int = Field(default=1, ge=1, le=200)
    """Pieces of the Weymouth curve between the two flow limits. More than one needs a MILP."""
    exact_pressures: bool = False
    """After each dispatch, pressures follow Weymouth's law itself wherever they then fit."""
    radial_gas: bool = False
    """Valves may not close a loop."""
    stepwise_energisation: bool = False
    """The live area of the electricity and gas networks grows by one branch a step."""
    closings_per_step: int | None = Field(default=None, gt=0, le=_MAX_CLOSINGS)
    """Under stepwise energisation, only so many switches a step may close onto a dead node."""
    drop_hours: float = Field(default=0.0, ge=0, le=MAX_HOURS)
    """Taking the supply from a load costs so many hours of its value, once."""
    whole_loads: bool = False
    """A load is served whole or not at all."""
    rationing: bool = False
    """The operator may cut a share of each load."""
    notice: Notice | None = None
    """The operator may agree on reductions ahead, and other shedding costs more."""
    heat: Temperatures = Temperatures(supply=70, outlet=30, ambient=10)
    cooling: Temperatures = Temperatures(supply=6, outlet=14, ambient=20)
    profiles: dict[str, Annotated[tuple[NonNegativeFloat, ...], Field(min_length=1)]] = Field(
        default={}
    )
    """Hourly multipliers from midnight, repeated as often as needed."""
    fragilities: dict[str, Fragility] = Field(default={})
    nodes: tuple[Node, ...] = Field(min_length=1)
    branches: tuple[Branch, ...] = ()
    loads: tuple[Load, ...] = Field(min_length=1)
    sources: tuple[Source, ...] = ()
    converters: tuple[Converter, ...] = ()
    storages: tuple[Storage, ...] = ()
    crews: tuple[Crew, ...] = ()
    """If any are listed, they work in place of a scenario's number of crews, unless that is 0."""

    @property
    def parts(self) -> tuple[Part, ...]:
        """Every part, in the order that all arrays over parts use."""
        return tuple(part for group in GROUPS for part in getattr(self, group))

    @property
    def states(self) -> list[str]:
        """The options in use that link one hour to the next, as unit commitment does.

        Released policies rest on this list, so it stays as it is. Planners ask the mechanisms.
        """
        used = {
            "converters with a unit": any(converter.unit for converter in self.converters),
            "line pack or buildings": any(not store.has_set_point for store in self.storages),
            "mobile generators": any(store.kind == "mobile" for store in self.storages),
            "relight_hours": any(load.relight_hours for load in self.loads),
            "crews": bool(self.crews),
        }
        return [name for name, in_use in used.items() if in_use]

    def stateless(self, study: str, *known: str) -> Self:
        """This case, for a study that knows no `states`. Raises InputError if it has any.

        The same goes for the fields that tie an hour to the one before, but for those `known`.
        This serves released programs. The studies call `rules.catalog.require_support`.
        """
        ties = ("closings_per_step", "drop_hours", "notice")
        used = self.states + [name for name in ties if getattr(self, name) and name not in known]
        if used:
            raise InputError(
                f"case '{self.name}': has {', '.join(used)}, which {study} cannot model. "
                "Give a case without."
            )
        return self

    def fragility_of(self, part: Part) -> Fragility | None:
        """The part's own fragility, or else the default for its kind."""
        name = part.fragility
        if name is None and isinstance(part, Branch):
            name = _FRAGILITY_BY_KIND.get(part.kind)
        elif name is None and isinstance(part, Source) and part.kind == "grid":
            name = "substation"
        return None if name is None else self.fragilities.get(name, BUILT_IN.get(name))
