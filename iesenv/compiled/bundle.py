"""Named arrays and numbers in one block of memory, which Python and compiled code share.

A step works on about a hundred arrays, which Numba would have to unpack at every call. A bundle is
passed as one address, and is copied or pickled as one array.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import numba
import numpy as np
from numba.extending import overload

from iesenv.compiled.checking import CHECKED, check_assignment
from iesenv.compiled.lowering import WORDS, bundle_type, from_address
from iesenv.memo import Memo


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
        arrays = [v._block if isinstance(v, Bundle) else np.asarray(v) for v in values.values()]
        if any(isinstance(value, Bundle) for value in values.values()):
            fields, kind, header, size = _lay_out(values, arrays)
        else:  # each reset makes one, and nearly always of the same shape
            key = (*values, *[(array.dtype, array.shape) for array in arrays])
            fields, kind, header, size = _layouts.get(key, lambda: _lay_out(values, arrays))
        block = np.empty(size, dtype=np.int64)
        block[: len(header)] = header
        self._attach(block, fields, kind)
        for (start, dtype, shape, _), array in zip(fields.values(), arrays, strict=True):
            np.ndarray(shape, dtype, block, start)[...] = array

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
        field = self._fields[name]
        if field.inner:
            # Its block begins with the places and lengths that compiled code trusts.
            if not (isinstance(value, Bundle) and value._fields == field.inner[0]):
                raise ValueError(f"{name}: give a bundle with the same fields and shapes.")
            value = value._block
        elif CHECKED:
            check_assignment(name, value, field.dtype)
        target = self.__dict__.get(name)
        if type(target) is not np.ndarray:
            target = self._view(field)
        target[...] = value

    def is_like(self, other: "Bundle") -> bool:
        """Whether both have the same fields and shapes, so that compiled code can take either."""
        return self._fields is other._fields or self._fields == other._fields

    def content(self) -> bytes:
        """All values, to tell whether any has changed."""
        return self._block.tobytes()  # type: ignore[no-any-return]

    def lock(self) -> None:
        """Refuse all changes from Python, to fields that are read from now on. Copies are free."""
        self._block.flags.writeable = False
        for name in self.__dict__.keys() & self._fields.keys():
            del self.__dict__[name]

    def unpack(self, names: Iterable[str]) -> list[np.ndarray]:
        """These fields at once, which is quicker than the first look at each attribute."""
        return [self._view(self._fields[name]) for name in names]

    def copy(self) -> "Bundle":
        """An independent bundle with the same values."""
        return _blank()._attach(self._block.copy(), self._fields, self._numba_type_)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self._block, self._fields, self._numba_type_)


_layouts = Memo[tuple[Any, ...]](64)


def _lay_out(values: dict[str, Any], arrays: list[np.ndarray]) -> tuple[Any, ...]:
    """A bundle's fields, its compiled type, the first words of its block, and all its words."""
    fields, kinds, end = {}, [], 8 * WORDS * len(values)
    for (name, value), array in zip(values.items(), arrays, strict=True):
        inner = (value._fields, value._numba_type_) if isinstance(value, Bundle) else None
        fields[name] = _Field(end, array.dtype, array.shape, inner)
        kinds.append((name, inner[1] if inner else (array.dtype.char, array.ndim)))
        end += -(-array.nbytes // 8) * 8
    header = [(field.start, *field.shape, 0, 0)[:WORDS] for field in fields.values()]
    return fields, bundle_type(tuple(kinds)), np.ravel(header), end // 8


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
