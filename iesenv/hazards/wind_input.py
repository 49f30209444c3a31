"""The wind of a study, as a user types it or keeps it in a spreadsheet."""

import math
from pathlib import Path

from iesenv.case.profiles import read_profiles
from iesenv.errors import InputError
from iesenv.hazards.regional_wind import EVERYWHERE, RegionalWind
from iesenv.hazards.scenario import MAX_HORIZON

_FORMS = "Give m/s as 41, by hour as 25,41,30, by region as north=41,south=31, or in a .csv file."


def read_wind(text: str) -> RegionalWind:
    """The storm that `text` describes: a speed, a series, speeds by region, or a file.

    The file has a row for each time step, and a column for each region or one named `all`.
    """
    in_file = text.lower().endswith((".csv", ".xlsx"))
    if in_file:
        wind = _read_table(Path(text))
    elif "=" in text:
        pairs = [entry.rpartition("=") for entry in text.split(",")]
        names = _regions([name for name, _, _ in pairs])
        wind = {name: [_speed(pair[2])] for name, pair in zip(names, pairs, strict=True)}
    else:
        wind = {EVERYWHERE: [_speed(entry) for entry in text.split(",")]}
    storm = RegionalWind().replace(wind_ms=wind)
    if in_file:  # a single row is one hour, not a constant wind
        storm = storm.replace(duration=max(map(len, wind.values())))
    end = storm.start + storm.steps
    if end > MAX_HORIZON:
        raise InputError(f"wind: {storm.steps} hours are too many. Give the storm's hours only.")
    return storm.replace(horizon=max(storm.horizon, end))


def _read_table(path: Path) -> dict[str, list[float]]:
    columns = read_profiles(path, from_midnight=False)
    for name, speeds in columns.items():
        if speeds.min() < 0:
            raise InputError(f"{path}: column '{name}': falls to {speeds.min():g}. Give 0 or more.")
    return {name: speeds.tolist() for name, speeds in columns.items()}


def _regions(names: list[str]) -> list[str]:
    names = [name.strip() for name in names]
    if not all(names) or len(set(names)) < len(names):
        raise InputError(f"wind: a region is unnamed or named twice. {_FORMS}")
    return names


def _speed(text: str) -> float:
    try:
        speed = float(text)
    except ValueError:
        speed = math.nan
    if not 0 <= speed < math.inf:
        raise InputError(f"wind: '{text}' is no wind speed. {_FORMS}")
    return speed
