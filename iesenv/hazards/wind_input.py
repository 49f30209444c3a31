"""The wind of a study, as a user types it or keeps it in a CSV file."""

import csv
import math
from pathlib import Path

from iesenv.errors import InputError
from iesenv.hazards.regional_wind import EVERYWHERE, RegionalWind
from iesenv.hazards.scenario import MAX_HORIZON

_FORMS = "Give m/s as 41, by hour as 25,41,30, by region as north=41,south=31, or in a .csv file."


def read_wind(text: str) -> RegionalWind:
    """The storm that `text` describes: a speed, a series, speeds by region, or a CSV file.

    The file has a row for each hour, and a column for each region or one named `all`.
    """
    if text.lower().endswith(".csv"):
        wind = _read_table(Path(text))
    elif "=" in text:
        pairs = [entry.rpartition("=") for entry in text.split(",")]
        names = _regions([name for name, _, _ in pairs], "wind")
        wind = {name: [_speed(pair[2], "wind")] for name, pair in zip(names, pairs, strict=True)}
    else:
        wind = {EVERYWHERE: [_speed(entry, "wind") for entry in text.split(",")]}
    storm = RegionalWind().replace(wind_ms=wind)
    if text.lower().endswith(".csv"):  # a single row is one hour, not a constant wind
        storm = storm.replace(duration=max(map(len, wind.values())))
    end = storm.start + storm.steps
    if end > MAX_HORIZON:
        raise InputError(f"wind: {storm.steps} hours are too many. Give the storm's hours only.")
    return storm.replace(horizon=max(storm.horizon, end))


def _read_table(path: Path) -> dict[str, list[float]]:
    try:
        lines = path.read_text(encoding="utf-8-sig", errors="replace").splitlines()
        rows = [(n, row) for n, row in enumerate(csv.reader(lines), 1) if any(row)]
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from None
    except csv.Error as error:
        raise InputError(f"{path}: {error}. Save it as comma-separated text.") from None
    names = _regions(rows[0][1], f"{path}: header") if rows else []
    wind: dict[str, list[float]] = {name: [] for name in names if name != "hour"}
    if len(rows) < 2 or not wind:
        raise InputError(
            f"{path}: holds no wind. Write a header of regions, or '{EVERYWHERE}', and a row of "
            "m/s for each hour."
        )
    for line, row in rows[1:]:
        if len(row) != len(names):
            raise InputError(f"{path}: line {line}: has {len(row)} cells. Give {len(names)}.")
        for name, cell in zip(names, row, strict=True):
            if name in wind:
                wind[name].append(_speed(cell, f"{path}: line {line}, column {name}"))
    return wind


def _regions(names: list[str], place: str) -> list[str]:
    names = [name.strip() for name in names]
    if not all(names) or len(set(names)) < len(names):
        raise InputError(f"{place}: a region is unnamed or named twice. {_FORMS}")
    return names


def _speed(text: str, place: str) -> float:
    try:
        speed = float(text)
    except ValueError:
        speed = math.nan
    if not 0 <= speed < math.inf:
        raise InputError(f"{place}: '{text}' is no wind speed. {_FORMS}")
    return speed
