"""Named arrays and numbers in one block of memory, which Python and compiled code share.

A step works on about a hundred arrays, which Numba would have to unpack at every call. A bundle is
passed as one address, and is copied or pickled as one array.
"""

from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import numba
import numpy as np
from numba.extending import overload

from iesenv.compiled.lowering import WORDS, bundle_type, from_address


class _Field(NamedTuple):
    """Where a field lies in the block, in bytes, and what it is."""

    start: int
    dtype: np.dtype[Any]
    shape: tuple[int, ...]
    #: If it is a bundle itself, its fields and its compiled type.
    inner: tuple[dict[str, "_Field"], Any] | None = None


class Bundle:
    """Its fields are attributes, in Python and in compiled code alike.

    A field is a number, an array of up to two dimensions, or a bundle. Its type and shape are those
    that it was made with: assigning to it copies the values in.

    Example:
        >>> hour = Bundle(t=0, stored=np.zeros(2))
        >>> hour.t += 1
        >>> hour.stored = [0.5, 2]
        >>> hour.copy().stored.tolist()
        [0.5, 2.0]
    """

    def __init__(self, **values: Any) -> None:
        fields, kinds, end = {}, [], 8 * WORDS * len(values)
        arrays = [v._block if isinstance(v, Bundle) else np.asarray(v) for v in values.values()]
        for (name, value), array in zip(values.items(), arrays, strict=True):
            inner = (value._fields, value._numba_type_) if isinstance(value, Bundle) else None
            fields[name] = _Field(end, array.dtype, array.shape, inner)
            kinds.append((name, inner[1] if inner else (array.dtype.char, array.ndim)))
            end += -(-array.nbytes // 8) * 8
        block = np.empty(end // 8, dtype=np.int64)
        header = [(field.start, *field.shape, 0, 0)[:WORDS] for field in fields.values()]
        block[: WORDS * len(values)] = np.ravel(header)
        self._attach(block, fields, bundle_type(tuple(kinds)))
        for field, array in zip(fields.values(), arrays, strict=True):
            self._view(field)[...] = array

    def _attach(self, block: np.ndarray, fields: dict[str, _Field], kind: Any) -> "Bundle":
        self.__dict__.update(_block=block, _fields=fields, _numba_type_=kind, _numbers={})
        self.__dict__["_address"] = block.ctypes.data
        return self

    def _view(self, field: _Field) -> np.ndarray:
        return np.ndarray(field.shape, field.dtype, self._block, field.start)

    def __getattr__(self, name: str) -> Any:
        if name[0] == "_" or name not in self._fields:
            raise AttributeError(name)
        if (number := self._numbers.get(name)) is not None:
            return number.item()
        view = self._view(field := self._fields[name])
        if not field.shape:
            self._numbers[name] = view
            return view.item()
        self.__dict__[name] = _blank()._attach(view, *field.inner) if field.inner else view
        return self.__dict__[name]

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in self._fields:
            raise AttributeError(name)
        target = self.__dict__.get(name)
        if type(target) is not np.ndarray:
            target = self._view(self._fields[name])
        target[...] = value._block if isinstance(value, Bundle) else value

    def copy(self) -> "Bundle":
        """An independent bundle with the same values."""
        return _blank()._attach(self._block.copy(), self._fields, self._numba_type_)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self._block, self._fields, self._numba_type_)


def _blank() -> Bundle:
    return object.__new__(Bundle)


def _unpickled(block: np.ndarray, fields: dict[str, _Field], kind: Any) -> Bundle:
    return _blank()._attach(block.copy(), fields, kind)


def address(bundle: Bundle) -> int:
    """What `bundle_at` finds a bundle by. The caller must keep it alive."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        _by_address[bundle._address] = bundle
    return bundle._address  # type: ignore[no-any-return]


def bundle_at(place: int, like: Bundle) -> Bundle:
    """The bundle at this `address`, which must have the fields of `like`."""
    return _by_address[place]


_by_address: WeakValueDictionary[int, Bundle] = WeakValueDictionary()


@overload(bundle_at, inline="always")
def _compiled_bundle_at(place, like):  # type: ignore[no-untyped-def]
    return lambda place, like: from_address(place, like)
