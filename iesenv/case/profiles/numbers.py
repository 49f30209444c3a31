"""Numbers as spreadsheets write them: decimal commas, grouped thousands and percentages."""

import re
from collections.abc import Iterable
from typing import Any

from iesenv.errors import InputError

_SPACE = " '’"


def _spelling(point: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group}{_SPACE}]\d{{3}})+)"
    return re.compile(
        rf"([-+−]?(?:{whole}(?:[{point}]\d*)?|[{point}]\d+)(?:[eE][-+]?\d+)?)[{_SPACE}]?(%?)"
    )


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}
_PLAIN = {point: str.maketrans(f"{point}−", ".-", group + _SPACE) for point, group in (".,", ",.")}


def to_number(cell: Any, decimal: str) -> float | None:
    """The cell's value with this decimal mark, or None if it is no number."""
    if not isinstance(cell, str):
        return float(cell) if type(cell) in (int, float) else None
    found = _SPELLINGS[decimal].fullmatch(cell)
    if not found:
        return None
    return float(found[1].translate(_PLAIN[decimal])) / (100 if found[2] else 1)


def is_number(cell: Any) -> bool:
    """Is it a number with either decimal mark?"""
    return to_number(cell, ".") is not None or to_number(cell, ",") is not None


def shown_mark(cells: Iterable[Any]) -> str | None:
    """The decimal mark that the first unmistakable number shows, if there is one."""
    for cell in cells:
        with_point = to_number(cell, ".") is not None
        with_comma = to_number(cell, ",") is not None
        if with_point != with_comma:
            return "." if with_point else ","
    return None


def default_mark(cells: Iterable[tuple[int, Any]], delimiter: str) -> str:
    """The mark of (line, cell) pairs that show none. Raises InputError if it matters."""
    for line, cell in cells:
        point = to_number(cell, ".")
        comma = to_number(cell, ",")
        # Where commas separate the cells, a point is a decimal point.
        if point != comma and (delimiter != "," or "," in cell):
            raise InputError(
                f"line {line}: '{cell}' may be {point:g} or {comma:g}. "
                "Set 'decimal' to the file's decimal mark, '.' or ','."
            )
    return "."
