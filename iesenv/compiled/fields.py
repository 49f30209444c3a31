"""The kinds of field that a bundle can declare, besides `int`, `float`, `bool` and bundles."""

import typing
from functools import cache
from typing import Annotated, Any, NamedTuple

import numpy as np


class ArrayKind(NamedTuple):
    """What a field holds. A number has no dimensions."""

    dtype: np.dtype[Any]
    dimensions: int


Floats = Annotated[np.ndarray, ArrayKind(np.dtype(np.float64), 1)]
Ints = Annotated[np.ndarray, ArrayKind(np.dtype(np.int64), 1)]
Bools = Annotated[np.ndarray, ArrayKind(np.dtype(bool), 1)]
#: Narrower arrays: for observations, and for indices in loops that the CPU's cache limits.
Floats32 = Annotated[np.ndarray, ArrayKind(np.dtype(np.float32), 1)]
Ints32 = Annotated[np.ndarray, ArrayKind(np.dtype(np.int32), 1)]
#: Arrays of two dimensions. Compiled code indexes them as `table[row][column]`.
FloatTable = Annotated[np.ndarray, ArrayKind(np.dtype(np.float64), 2)]
IntTable = Annotated[np.ndarray, ArrayKind(np.dtype(np.int64), 2)]
BoolTable = Annotated[np.ndarray, ArrayKind(np.dtype(bool), 2)]
FloatTable32 = Annotated[np.ndarray, ArrayKind(np.dtype(np.float32), 2)]
IntTable32 = Annotated[np.ndarray, ArrayKind(np.dtype(np.int32), 2)]

_NUMBERS = {int: np.int64, float: np.float64, bool: np.bool_}


@cache
def declared_fields(bundle_class: type) -> dict[str, ArrayKind | type]:
    """Each field's kind, or the class of the bundle that it holds."""
    fields: dict[str, ArrayKind | type] = {}
    for name, annotation in typing.get_type_hints(bundle_class, include_extras=True).items():
        if annotation in _NUMBERS:
            fields[name] = ArrayKind(np.dtype(_NUMBERS[annotation]), 0)
        elif typing.get_origin(annotation) is Annotated:
            fields[name] = annotation.__metadata__[0]
        else:
            fields[name] = annotation
    return fields


def check_field(place: str, array: np.ndarray, kind: ArrayKind) -> None:
    """Refuse a first value that does not fit its field's declaration."""
    if array.ndim != kind.dimensions:
        raise TypeError(f"{place}: has {array.ndim} dimensions, and not {kind.dimensions}.")
    if array.size and not np.can_cast(array.dtype, kind.dtype, "same_kind"):
        raise TypeError(f"{place}: holds {array.dtype}, but is declared as {kind.dtype}.")
