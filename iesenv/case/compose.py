"""What a case file has beyond a `Case`: other cases that it includes, and profiles in files."""

from fnmatch import fnmatchcase
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, PositiveFloat

from iesenv.case.model import GROUPS, Case
from iesenv.case.profiles import column_key
from iesenv.case.profiles.table import Table
from iesenv.errors import InputError, suggest
from iesenv.files import Record, parse

#: A profile that exceeds this is more likely in kW than a multiplier.
_LARGEST_MULTIPLIER = 5
_TABLES = ("profiles", "fragilities")
#: Settings that matter only to a case that has this carrier.
_CARRIER_OF = {
    "power_flow": "electricity",
    "loss_margin": "electricity",
    "gas_segments": "gas",
    "exact_pressures": "gas",
    "radial_gas": "gas",
    "heat": "heat",
    "cooling": "cooling",
}


class Include(Record):
    """Another case, whose parts, profiles, fragilities and settings join this one."""

    case: str
    """A bundled case, or a path from the including file."""
    prefix: str = ""
    """Put before the id of each part, and the name of each profile and fragility."""
    without: tuple[str, ...] = ()
    """Parts to leave out, by their own id or a pattern such as `pv-*`."""
    change: dict[str, dict[str, Any]] = Field(default={})
    """New field values for parts, by their own id or a pattern."""


class ProfileFile(Record):
    """A profile that is a column of a CSV or Excel file."""

    file: str
    """A path from the case file."""
    column: str | None = None
    """By default the profile's name. Letter case does not matter."""
    divide_by: Literal["peak"] | PositiveFloat | None = None
    """Turns the values into multipliers. Needed if any is above 5."""
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    step_minutes: PositiveFloat | None = None
    time_column: str | None = None
    """The clock that counts, if the file has several. By default local time."""

    def read(self, name: str, table: Table) -> list[float]:
        """This profile. The table's other columns are not read."""
        key = column_key(self.column or name)
        if key not in table.names():
            raise InputError(f"column: {self.file} has no '{key}'. {suggest(key, table.names())}")
        return self.multipliers(name, {key: table.hourly(key)})

    def multipliers(self, name: str, columns: dict[str, np.ndarray]) -> list[float]:
        """This profile, from hourly columns among which is its own."""
        key = column_key(self.column or name)
        if not len(columns[key]):
            raise InputError(f"column: '{key}' of {self.file} is empty. Fill it, or remove it.")
        values = columns[key]
        peak = columns[key].max()
        if values.min() < 0:
            raise InputError(
                f"column: '{key}' is negative in hour {np.argmax(values < 0)}. Give consumption "
                "and generation as separate, positive columns."
            )
        if self.divide_by is None and peak > _LARGEST_MULTIPLIER:
            raise InputError(
                f"divide_by: '{key}' reaches {peak:g}, but a profile multiplies a part's MW. "
                "Add 'divide_by: peak', or a number such as 1."
            )
        divisor = (peak or 1) if self.divide_by == "peak" else self.divide_by or 1
        return list((values / divisor).round(9).tolist())


def _spelt_out(entries: Any) -> Any:
    entries = entries if isinstance(entries, list) else [entries]
    return [{"case": entry} if isinstance(entry, str) else entry for entry in entries]


class Head(Record):
    """The keys of a case file that are read before the rest."""

    format: Literal["iesenv-case"] = "iesenv-case"
    version: Literal[1] = 1
    include: Annotated[tuple[Include, ...], BeforeValidator(_spelt_out)] = ()
    profiles: dict[str, ProfileFile] = Field(default={})


def adapt(case: Case, entry: Include) -> dict[str, Any]:
    """The data of an included case, with the entry's prefix, omissions and changes."""
    ids = [part.id for part in case.parts]

    def matching(key: str, pattern: str) -> set[str]:
        found = {pattern} if pattern in ids else {i for i in ids if fnmatchcase(i, pattern)}
        if not found:
            raise InputError(f"{key}: no part matches '{pattern}'. {suggest(pattern, ids)}")
        return found

    dropped = set().union(*(matching("without", pattern) for pattern in entry.without))
    changes = {pattern: matching("change", pattern) for pattern in entry.change}
    data = case.data()
    for group in GROUPS:
        data[group] = []
        for part in getattr(case, group):
            if dropped.isdisjoint((part.id, *part.terminals)):
                fields = _prefixed(part.data(), entry.prefix, case)
                for pattern in (pattern for pattern in changes if part.id in changes[pattern]):
                    fields |= entry.change[pattern]
                    parse(type(part), fields, f"change.{pattern} (id {part.id})")
                data[group].append(fields)
    for table in _TABLES:
        data[table] = {entry.prefix + name: value for name, value in data.get(table, {}).items()}
    carriers = {None, *(node.carrier for node in case.nodes)}
    settings = case.model_dump(mode="json", exclude={*GROUPS, *_TABLES})
    return {k: v for k, v in (data | settings).items() if _CARRIER_OF.get(k) in carriers}


def _prefixed(part: dict[str, Any], prefix: str, case: Case) -> dict[str, Any]:
    names = ["id", "node", "from_node", "to_node", "branch", "profile", "price_profile"]
    names += ["fragility"] if part.get("fragility") in case.fragilities else []
    part |= {key: prefix + part[key] for key in names if key in part}
    for key in part.keys() & {"inputs", "outputs"}:
        part[key] = {prefix + node: ratio for node, ratio in part[key].items()}
    if "sized_with" in part.get("candidate", ()):
        part["candidate"]["sized_with"] = prefix + part["candidate"]["sized_with"]
    if "drive" in part:
        part["drive"]["bus"] = prefix + part["drive"]["bus"]
    return part


def merge(own: dict[str, Any], included: list[dict[str, Any]]) -> dict[str, Any]:
    """A file's own data with what it includes. Its own parts come first, and its values win."""
    merged = dict(own)
    origin = {}
    for key in (*GROUPS, "notes", *_TABLES):
        kind = dict if key in _TABLES else list
        merged[key] = own.get(key) or kind()
        if not isinstance(merged[key], kind):
            raise InputError(f"{key}: found {own[key]!r:.60}. Write a {kind.__name__} here.")
        merged[key] = merged[key].copy()

    def settle(target: dict[str, Any], key: str, value: Any, place: str, i: int) -> None:
        if key not in target:
            target[key] = value
            origin[place] = i
        elif place in origin and target[key] != value:
            raise InputError(
                f"{place}: differs between include[{origin[place]}] and include[{i}]. "
                "Give it in this file" + (", or give one a prefix." if place != key else ".")
            )

    for i, data in enumerate(included):
        for key, value in data.items():
            if key in GROUPS:
                merged[key] += value
            elif key == "notes":
                merged[key] += [f"{data['name']}: {note}" for note in value]
            elif key in _TABLES:
                for name, item in value.items():
                    settle(merged[key], name, item, f"{key}.{name}", i)
            elif key not in ("name", "description"):
                settle(merged, key, value, key, i)
    return merged
