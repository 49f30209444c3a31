"""CSV files for users."""

from pathlib import Path
from typing import Any

import pandas as pd

from iesenv.files import write_text


def _as_text(cell: Any) -> Any:
    """A spreadsheet would run a name that starts like a formula. A leading quote stops that."""
    risky = isinstance(cell, str) and cell.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if risky else cell


def write_csv(path: str | Path, table: pd.DataFrame) -> None:
    """Write a table atomically, without its index. Names stay text when a spreadsheet opens it."""
    safe = table.map(_as_text).rename(columns=_as_text)
    write_text(path, safe.to_csv(index=False, lineterminator="\n"))
