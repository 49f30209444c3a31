"""Checks on what a `Model` is given. Models are stated by the thousand, so they must be quick."""

import math
import sys
from collections.abc import Sized
from numbers import Real
from typing import Any

import numpy as np

from iesenv import arguments
from iesenv.errors import InputError

#: A family with more entries than this needs tens of GB before any solver sees it.
MAX_ENTRIES = 10**8


def positive(name: str, value: Any) -> float:
    """A finite number above 0."""
    wanted = "a finite number above 0"
    return arguments.number(name, value, wanted, sys.float_info.min, sys.float_info.max)


def family_shape(name: Any, axes: tuple[Any, ...]) -> tuple[int, ...]:
    """The shape of the family with this name and these labels."""
    arguments.instance("name", name, str, "a text, such as 'flow'")
    try:
        shape = tuple(len(axis) for axis in axes)
    except (TypeError, OverflowError):
        unusable = next((axis for axis in axes if not isinstance(axis, Sized)), axes)
        raise arguments.wrong("axes", unusable, "labels, such as range(24) or a list") from None
    if math.prod(shape) > MAX_ENTRIES:
        raise InputError(f"axes: have the lengths {shape}. Give {MAX_ENTRIES:,} entries at most.")
    return shape


def spread(name: str, values: Any, shape: tuple[int, ...]) -> np.ndarray:
    """Numbers or truth values, repeated to fill a family's shape."""
    try:
        array = np.asarray(values)
        if array.dtype.kind in "biuf":
            return np.broadcast_to(array, shape)
        if all(isinstance(entry, Real) for entry in array.flat):
            return np.broadcast_to(array.astype(float), shape)
    except (ValueError, OverflowError):
        pass
    raise arguments.wrong(name, values, f"one value, or an array that fits the shape {shape}")


def mask(name: str, values: Any, shape: tuple[int, ...]) -> np.ndarray:
    """The same for truth values alone."""
    array = spread(name, values, shape)
    if array.dtype.kind == "b":
        return array
    if not np.isin(array, (0, 1)).all():
        raise arguments.wrong(name, values, "True or False, or an array of them")
    return array.astype(bool)


def known_point(start: Any, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The columns and values of a start, for a model with so many columns."""
    wanted = f"(columns, values): column numbers below {size}, and a finite value for each"
    try:
        columns, values = (np.asarray(part, dtype=float) for part in start)
    except (TypeError, ValueError):
        raise arguments.wrong("start", start, wanted) from None
    paired = columns.ndim == 1 and values.shape in (columns.shape, ())
    exist = (columns >= 0) & (columns < size) & (columns == columns.round())
    if not (paired and exist.all() and np.isfinite(values).all()):
        raise arguments.wrong("start", start, wanted)
    return columns.astype(int), values


def solver_options(options: dict[str, Any]) -> None:
    """HiGHS takes NaN for any number, and then proves false bounds."""
    for name, value in options.items():
        if isinstance(value, float | np.floating) and math.isnan(value):
            raise arguments.wrong(name, value, "a number")
