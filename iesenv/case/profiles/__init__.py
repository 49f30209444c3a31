"""Hourly profiles from CSV or Excel files, as people save them."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from iesenv.case.profiles.cells import Sheet, column_key, read_sheet
from iesenv.case.profiles.clock import hourly, read_clock
from iesenv.case.profiles.numbers import decimal_mark, is_number, to_number
from iesenv.case.profiles.stamps import is_time, time_role
from iesenv.decoding import UNKNOWN, located
from iesenv.errors import InputError

__all__ = ["column_key", "read_columns", "read_profiles"]
#: Numbers under these names tell whose row it is.
_OWNER = re.compile(r"(meter|site|station|feeder|customer|zähler)?.?(id|no|nr|number)?")
_SUMMARY = re.compile(r"\W*(grand )?(totals?|sum|summe|gesamt|mean|average|max|min)\b", re.I)


def read_profiles(
    path: str | Path,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    step_minutes: float | None = None,
    from_midnight: bool = True,
) -> dict[str, np.ndarray]:
    """Each column of numbers as hourly values from midnight, by its name in lower case.

    Shorter steps are averaged. Time and text columns are left out. The options settle what a file
    cannot show: its `sheet` if several hold a table, its code page, its `decimal` mark if every
    number looks like 1.234, and its step if it has no times (by default an hour). Without
    `from_midnight`, the values start at the first row, whatever its time. A named column that is
    empty is left out with a warning.
    """
    columns = read_columns(path, sheet, encoding, decimal, step_minutes, from_midnight)
    for name in [name for name, values in columns.items() if not len(values)]:
        warnings.warn(f"{path}: column '{name}' is empty. Fill it, or remove it.", stacklevel=2)
        del columns[name]
    return columns


def read_columns(
    path: str | Path,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    step_minutes: float | None = None,
    from_midnight: bool = True,
) -> dict[str, np.ndarray]:
    """As `read_profiles`, but an empty column is there, without values."""
    if decimal not in (None, ".", ","):
        raise InputError(f"{path}: decimal: found {decimal!r}. Use '.' or ','.")
    if step_minutes is not None and not 1 / 60 <= step_minutes < 1440:
        raise InputError(f"{path}: step_minutes: found {step_minutes}. Give less than a day.")
    table = read_sheet(Path(path), sheet, encoding)
    with located(path):
        return _profiles(table, decimal, step_minutes, from_midnight)


def _profiles(
    table: Sheet, decimal: str | None, step_minutes: float | None, from_midnight: bool
) -> dict[str, np.ndarray]:
    names, roles = table.names, _time_roles(table)
    rows = [row for row in table.rows if not _is_remark(row[1], roles)]
    lines = [line for line, _ in rows]
    columns = [[cells[i] for _, cells in rows] for i in range(len(names))]
    kept = [i for i, cells in enumerate(columns) if i not in roles and _holds_values(cells)]
    empty = [
        name for name, cells in zip(names, columns, strict=True) if name and set(cells) <= {""}
    ]
    if not kept:
        raise InputError("has no column of numbers besides its times. Add one, with a name.")
    for i in kept:
        _check_name(names, i, kept)
    mark = decimal or decimal_mark(
        (pair for i in kept for pair in zip(lines, columns[i], strict=True)), table.delimiter
    )
    values = np.array([_values(names[i], columns[i], lines, mark) for i in kept]).T
    labels = {
        name: columns[i]
        for i, name in enumerate(names)
        if (i not in kept and i not in roles) or (name and _OWNER.fullmatch(name))
    }
    times = [(role, columns[i]) for i, role in roles.items()]
    clock = read_clock(times, labels, lines, step_minutes)
    if not clock.timed and not step_minutes and len(lines) in (96, 35040, 35136):
        raise InputError(
            f"has no times, and its {len(lines)} rows may be hours or quarters of an hour. "
            "Set 'step_minutes' to 60 or 15."
        )
    hours = hourly(values, clock if from_midnight else clock._replace(start=0))
    found = dict(zip((names[i] for i in kept), hours.T.copy(), strict=True))
    return found | {name: np.zeros(0) for name in empty if name not in found}


def _time_roles(table: Sheet) -> dict[int, str]:
    """The time columns. Further right, `T` is a temperature, and `day` may be a profile."""
    roles = {}
    for i, (name, first) in enumerate(zip(table.names, table.rows[0][1], strict=False)):
        role = time_role(name, first) if first != "" else None
        if i == 0 and not name and not role and is_number(first):
            role = "row"  # the index that pandas writes
        if role not in (None, "time", "hour"):
            numbers = (to_number(str(row[i]).replace(",", "."), ".") for _, row in table.rows)
            if any(number % 1 for number in numbers if number):
                role = None
        if role and (i == 0 or len(name) != 1):
            roles[i] = role
    return roles


def _is_remark(cells: list[Any], roles: dict[int, str]) -> bool:
    """Is this row a total, a comment or a footnote?"""
    filled = [cell for cell in cells if cell != ""]
    if not isinstance(label := filled[0], str) or is_number(label):
        return False
    if label.startswith("#") and not label[1:2].isupper():  # but #N/A is a missing value
        return True
    alone = len(filled) == 1 and len(cells) > 1 and not label[0].isdigit()
    times = [cells[i] for i in roles]
    timed = label not in times and any(map(is_time, times))
    return alone or (not timed and bool(_SUMMARY.match(label)))


def _holds_values(cells: list[Any]) -> bool:
    """A column of values, however faulty, rather than one of remarks."""
    filled = [cell for cell in cells if cell != ""]
    return 4 * sum(bool(re.match(r"\W*\d", str(cell))) for cell in filled) > len(filled)


def _check_name(names: list[str], i: int, kept: list[int]) -> None:
    if not names[i]:
        raise InputError(f"column {i + 1}: has numbers but no name. Name it in the header.")
    if UNKNOWN in names[i]:
        raise InputError(
            f"column {i + 1}: the name '{names[i]}' is not UTF-8. Save the file as CSV UTF-8, or "
            "set 'encoding' to its code page, such as cp1252."
        )
    if (twin := next(j for j in kept if names[j] == names[i])) != i:
        raise InputError(f"columns {twin + 1} and {i + 1}: both are '{names[i]}'. Rename one.")


def _values(name: str, cells: list[Any], lines: list[int], decimal: str) -> np.ndarray:
    values = np.array([to_number(cell, decimal) for cell in cells], dtype=float)
    for i in np.flatnonzero(~np.isfinite(values)):
        found = "is empty" if cells[i] == "" else f"'{cells[i]!s:.40}' is no number"
        raise InputError(
            f"line {lines[i]}, column '{name}': {found}. Write a number such as 0{decimal}5 there."
        )
    return values
