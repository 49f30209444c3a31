"""Values as plain data, and what is lost between a recorded value and today's."""

import dataclasses
import enum
import hashlib
import json
import math
from collections.abc import Mapping
from pathlib import PurePath

import numpy as np
from pydantic import BaseModel


def fields_of(kind):
    """The field names of a pydantic model or a dataclass. Other classes have none."""
    if issubclass(kind, BaseModel):
        return list(kind.model_fields)
    if dataclasses.is_dataclass(kind):
        return [field.name for field in dataclasses.fields(kind)]
    return []


def plain(value):
    """A value as JSON data. An object becomes a dict of all its fields, defaults included."""
    if isinstance(value, enum.Enum):
        return plain(value.value)
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, float) and not math.isfinite(value):
        return f"<{value}>"
    if isinstance(value, str):
        return str(value)  # JSON keeps no subclass
    if value is None or isinstance(value, bool | int | float):
        return value
    if isinstance(value, PurePath):
        return value.as_posix()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, slice):
        return [plain(value.start), plain(value.stop)]
    if fields := fields_of(type(value)):
        return {name: plain(getattr(value, name)) for name in fields}
    return f"<{type(value).__name__}>"


def losses(old, new, place="", tolerance=0.0):
    """One line for each value of `old` that `new` has lost or changed.

    Both are plain data. `new` may have more keys in any dict, and a higher format `version`.
    Numbers may differ by the relative `tolerance`.
    """
    if isinstance(old, dict) and isinstance(new, dict):
        found = []
        for key, value in old.items():
            if key not in new:
                found.append(f"{place}/{key}: is gone")
            elif not (key == "version" and "format" in old and new[key] >= value):
                found += losses(value, new[key], f"{place}/{key}", tolerance)
        return found
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        pairs = enumerate(zip(old, new, strict=True))
        return [line for i, (a, b) in pairs for line in losses(a, b, f"{place}/{i}", tolerance)]
    if type(old) in (int, float) and type(new) in (int, float):
        same = math.isclose(old, new, rel_tol=tolerance, abs_tol=tolerance * 1e-2)
    else:
        same = type(old) is type(new) and old == new
    return [] if same else [f"{place}: was {old!r:.80}, is {new!r:.80}"]


def key_paths(data):
    """The paths of all nested keys, as in `agents/passive/cost`. A list's items share `[]`."""
    found = set()

    def visit(value, place):
        if isinstance(value, dict):
            for key, item in value.items():
                found.add(f"{place}/{key}".removeprefix("/"))
                visit(item, f"{place}/{key}")
        elif isinstance(value, list):
            for item in value:
                visit(item, f"{place}[]")

    visit(data, "")
    return sorted(found)


def digest(value):
    """A short hash. Numbers count to 7 digits, as machines differ in the last bits."""

    def short(text):
        return f"{float(text):.7g}"

    rounded = json.loads(json.dumps(plain(value)), parse_float=short, parse_int=short)
    return hashlib.sha256(json.dumps(rounded, sort_keys=True).encode()).hexdigest()[:16]
