"""Checks on the arguments of `harden` and `trilevel`."""

import math
from collections.abc import Iterable
from numbers import Real
from typing import Any

from iesenv.errors import InputError


def number(name: str, value: Any, wanted: str, low: float = 0, high: float = math.inf) -> float:
    """The value, if it is a number within these limits. `wanted` describes one for the error."""
    if not (isinstance(value, Real) and low <= float(value) <= high):
        raise _wrong(name, value, wanted)
    return float(value)


def whole(name: str, value: Any, wanted: str, low: float = 0, high: float = math.inf) -> int:
    """The same for a whole number."""
    if not number(name, value, wanted, low, high).is_integer():
        raise _wrong(name, value, wanted)
    return int(value)


def flag(name: str, value: Any) -> bool:
    """The value, if it is true or false."""
    if isinstance(value, Iterable) or value not in (True, False, None):
        raise _wrong(name, value, "True or False")
    return bool(value)


def ids(name: str, value: Any) -> list[str]:
    """The value as a list, if it holds only texts."""
    if isinstance(value, Iterable) and not isinstance(value, str):
        listed = list(value)
        if all(isinstance(item, str) for item in listed):
            return listed
    raise _wrong(name, value, "a list of branch ids, such as ['e1-e2']")


def check_search(time_limit: Any, gap: Any, solver: Any) -> None:
    """Refuse these before a search, which may need the solver only late, or never."""
    number("time_limit", time_limit, "a number of seconds from 0 up")
    number("gap", gap, "a share from 0 to below 1, such as 0.01", high=math.nextafter(1, 0))
    if not isinstance(solver, str | None):
        raise _wrong("solver", solver, "a solver's name, such as 'scip'")
    if solver not in (None, "highs"):
        from iesenv.model.solvers import find_solver  # which imports Pyomo

        find_solver(str(solver))


def _wrong(name: str, value: Any, wanted: str) -> InputError:
    shown = str(value) if isinstance(value, Real) else repr(value)
    return InputError(f"{name}: is {shown:.60}. Give {wanted}.")
