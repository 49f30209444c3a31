"""Checks on the arguments of public functions.

Each returns the value if it is usable. Otherwise it raises an `InputError` that names the argument,
shows its value and says what to give instead.
"""

import math
import sys
from collections.abc import Iterable
from numbers import Real
from typing import Any

from iesenv.errors import InputError, suggest


def number(name: str, value: Any, wanted: str, low: float = 0, high: float = math.inf) -> float:
    """The value, if it is a number within these limits. `wanted` describes one for the error."""
    if not (isinstance(value, Real) and low <= value <= high):  # type: ignore[operator]
        raise wrong(name, value, wanted)
    try:
        return float(value)
    except OverflowError:
        raise wrong(name, value, wanted) from None


def whole(name: str, value: Any, wanted: str, low: float = 0, high: float = math.inf) -> int:
    """The same for a whole number."""
    if not number(name, value, wanted, low, high).is_integer():
        raise wrong(name, value, wanted)
    return int(value)


def count(name: str, value: Any, low: int = 1, high: float = math.inf) -> int:
    """A whole number from `low` to `high`."""
    if type(value) is int and low <= value <= min(high, sys.maxsize):  # each reset checks its seed
        return value
    span = f"from {low} up" if high == math.inf else f"from {low} to {high:,}"
    return whole(name, value, f"a whole number {span}", low, high)


def seconds(name: str, value: Any) -> float:
    """A time limit. Infinity means none."""
    return number(name, value, "a number of seconds from 0 up")


def gap(name: str, value: Any) -> float:
    """A relative gap at which a search may end."""
    return number(name, value, "a share from 0 to below 1, such as 0.01", 0, math.nextafter(1, 0))


def flag(name: str, value: Any) -> bool:
    """The value, if it is true or false."""
    if isinstance(value, Iterable) or value not in (True, False, None):
        raise wrong(name, value, "True or False")
    return bool(value)


def choice(name: str, value: Any, choices: Iterable[str]) -> str:
    """The value, if it is one of these names."""
    names = list(choices)
    if not (isinstance(value, str) and value in names):
        raise InputError(f"{name}: unknown {value!r:.60}. {suggest(value, names)}")
    return value


def texts(name: str, value: Any, wanted: str) -> list[str]:
    """The value as a list, if it holds only texts."""
    if isinstance(value, Iterable) and not isinstance(value, str):
        listed = list(value)
        if all(isinstance(item, str) for item in listed):
            return listed
    raise wrong(name, value, wanted)


def instance(name: str, value: Any, kind: Any, wanted: str) -> Any:
    """The value, if it is of this class or union of classes."""
    if not isinstance(value, kind):
        raise wrong(name, value, wanted)
    return value


def wrong(name: str, value: Any, wanted: str) -> InputError:
    """The error for an argument that is not what `wanted` describes."""
    shown = str(value) if isinstance(value, Real) else repr(value)
    return InputError(f"{name}: is {shown:.60}. Give {wanted}.")
