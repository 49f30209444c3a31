"""Hourly profiles from CSV or Excel files, as people save them."""

import warnings
from pathlib import Path

import numpy as np

from iesenv.case.profiles.cells import column_key
from iesenv.case.profiles.table import Content, Options, Table

__all__ = ["column_key", "read_columns", "read_profiles"]


def read_profiles(
    path: str | Path,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    step_minutes: float | None = None,
    from_midnight: bool = True,
    time_column: str | None = None,
) -> dict[str, np.ndarray]:
    """Each column of numbers as hourly values from midnight, by its name in lower case.

    Shorter steps are averaged. Time and text columns are left out. The options settle what a file
    cannot show: its `sheet` if several hold a table, its code page, its `decimal` mark if every
    number looks like 1.234, its step if it has no times (by default an hour), and the `time_column`
    that counts if it has several clocks (by default local time). Without `from_midnight`, the
    values start at the first row, whatever its time. A named column that is empty is left out with
    a warning, and there is one if the clocks disagree.
    """
    columns = read_columns(path, sheet, encoding, decimal, step_minutes, from_midnight, time_column)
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
    time_column: str | None = None,
) -> dict[str, np.ndarray]:
    """As `read_profiles`, but an empty column is there, without values."""
    options = Options(sheet, encoding, decimal, step_minutes, from_midnight, time_column)
    table = Table(path, options)
    if table.clocks_disagree and from_midnight:
        warnings.warn(f"{path}: {table.notes[0]}.", stacklevel=3)
    names = table.names(Content.NUMBERS, Content.QUANTITIES, Content.NAMELESS, Content.EMPTY)
    return {name: table.hourly(name) for name in names}
