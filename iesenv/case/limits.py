"""How large a case and its numbers may be."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from pydantic import Field

from iesenv.errors import InputError

GROUPS = ("nodes", "branches", "loads", "sources", "converters", "storages")
MAX_NODES = 20_000
MAX_PARTS = 200_000
MAX_CREWS = 10_000
MAX_PROFILE_HOURS = 10 * 8784
#: Over all profiles. They then take about 3 GB.
MAX_PROFILE_VALUES = 100_000_000
#: The engine adds hours up in 64 bits, and billions of such durations fit there.
MAX_HOURS = 10**9
#: Far beyond any map's coordinates, even if they are given in metres by mistake.
MAX_KM = 10**9

Hours = Annotated[float, Field(gt=0, le=MAX_HOURS)]
WholeHours = Annotated[int, Field(gt=0, le=MAX_HOURS)]
Coordinate = Annotated[float, Field(ge=-MAX_KM, le=MAX_KM)]


def check_size(place: str, count: int, limit: int) -> None:
    """Refuse a count that is past its limit."""
    if count > limit:
        raise InputError(f"{place}: has {count:,} entries. Reduce them to the limit of {limit:,}.")


def check_sizes(*cases: Mapping[str, Any]) -> None:
    """Refuse the data of cases that are too large together. The data need not be valid."""

    def total(*keys: str) -> int:
        return sum(_length(case.get(key)) for case in cases for key in keys)

    check_size("nodes", total("nodes"), MAX_NODES)
    check_size("parts", total(*GROUPS), MAX_PARTS)
    check_size("crews", total("crews"), MAX_CREWS)
    hours = dict(_profile_hours(cases))
    for name, count in hours.items():
        check_size(f"profiles.{name}", count, MAX_PROFILE_HOURS)
    check_size("profiles", sum(hours.values()), MAX_PROFILE_VALUES)


def _profile_hours(cases: tuple[Mapping[str, Any], ...]) -> Iterator[tuple[str, int]]:
    for case in cases:
        profiles = case.get("profiles")
        if isinstance(profiles, Mapping):
            yield from ((name, _length(values)) for name, values in profiles.items())


def _length(value: Any) -> int:
    return len(value) if isinstance(value, list | tuple) else 0
