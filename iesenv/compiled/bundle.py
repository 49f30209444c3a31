"""Named arrays and numbers in one block of memory, which Python and compiled code share.

A step works on about a hundred arrays, which Numba would have to unpack at every call. A bundle is
passed as one address, and is copied or pickled as one array.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple, Self, TypeVar
from weakref import WeakValueDictionary

import numba
import numpy as np
from numba.extending import overload

from iesenv.compiled.checking import CHECKED, check_assignment
from iesenv.compiled.fields import ArrayKind, check_field, declared_fields
from iesenv.compiled.lowering import WORDS, bundle_type, from_address
from iesenv.memo import Memo

_WORD_BYTES = 8


class _Field(NamedTuple):
    """Where a field lies in the block, in bytes, and what it is."""

    start: int
    dtype: np.dtype[Any]
    shape: tuple[int, ...]
    #: If it is a bundle itself, its class, its fields and its compiled type.
    inner: tuple[type["Bundle"], dict[str, "_Field"], Any] | None = None


class _Layout(NamedTuple):
    """What all bundles of one class and shape have in common."""

    fields: dict[str, _Field]
    compiled_type: Any
    #: The block's first words, which tell compiled code each field's place and lengths.
    header: np.ndarray
    words: int


class Bundle:
    """Its fields are attributes, in Python and in compiled code alike.

    A field is a number, an array of up to two dimensions, or a bundle. Its type and shape are those
    that it was made with: assigning to it copies the values in.

    A subclass declares its fields as annotations, of the kinds in `fields.py`. It is then made with
    exactly those, and each has its declared type. A method of it can be called only from Python.

    Example:
        >>> hour = Bundle(t=0, stored=np.zeros(2))
        >>> hour.t += 1
        >>> hour.stored = [0.5, 2]
        >>> hour.copy().stored.tolist()
        [0.5, 2.0]
    """

    def __init__(self, **values: Any) -> None:
        arrays = {
            name: value._block if isinstance(value, Bundle) else np.asarray(value)
            for name, value in values.items()
        }
        bundle_class = type(self)
        if any(isinstance(value, Bundle) for value in values.values()):
            layout = _lay_out(bundle_class, values, arrays)
        else:  # each reset makes one, and nearly always of the same shape
            shapes = [(array.dtype, array.shape) for array in arrays.values()]
            key = (bundle_class, *values, *shapes)
            layout = _layouts.get(key, lambda: _lay_out(bundle_class, values, arrays))
        block = np.empty(layout.words, dtype=np.int64)
        block[: len(layout.header)] = layout.header
        self._attach(block, layout.fields, layout.compiled_type)
        for name, (start, dtype, shape, inner) in layout.fields.items():
            if CHECKED and not inner:
                check_assignment(name, arrays[name], dtype)
            np.ndarray(shape, dtype, block, start)[...] = arrays[name]

    def _attach(self, block: np.ndarray, fields: dict[str, _Field], compiled_type: Any) -> None:
        self.__dict__.update(
            _block=block,
            _address=block.ctypes.data,
            _fields=fields,
            _numba_type_=compiled_type,
            _numbers={},
        )

    def _view(self, field: _Field) -> np.ndarray:
        return np.ndarray(field.shape, field.dtype, self._block, field.start)

    def __getattr__(self, name: str) -> Any:
        if name[0] == "_" or name not in self._fields:
            raise AttributeError(name)
        number = self._numbers.get(name)
        if number is not None:
            return number.item()
        field = self._fields[name]
        view = self._view(field)
        if not field.shape:
            self._numbers[name] = view
            return view.item()
        # From now on Python finds it without calling this method.
        self.__dict__[name] = _on_block(view, *field.inner) if field.inner else view
        return self.__dict__[name]

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in self._fields:
            raise AttributeError(name)
        field = self._fields[name]
        if field.inner:
            # Its block begins with the places and lengths that compiled code trusts.
            _, inner_fields, _ = field.inner
            if not (isinstance(value, Bundle) and value._fields == inner_fields):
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
        return bool(self._fields is other._fields or self._fields == other._fields)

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

    def copy(self) -> Self:
        """An independent bundle with the same values."""
        return _on_block(self._block.copy(), type(self), self._fields, self._numba_type_)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self._block, type(self), self._fields, self._numba_type_)


AnyBundle = TypeVar("AnyBundle", bound=Bundle)
_layouts = Memo[_Layout](64)


def _lay_out(
    bundle_class: type[Bundle], values: dict[str, Any], arrays: dict[str, np.ndarray]
) -> _Layout:
    """Place the fields one after another, behind the header."""
    declared = _declarations(bundle_class, values)
    fields = {}
    compiled_fields = []
    end = _WORD_BYTES * WORDS * len(values)
    for name in declared or values:
        value = values[name]
        array = arrays[name]
        kind = declared.get(name)
        place = f"{bundle_class.__name__}.{name}"
        if isinstance(kind, type) and not isinstance(value, kind):
            raise TypeError(f"{place}: is {value!r:.60}, but is declared as a {kind.__name__}.")
        if isinstance(value, Bundle) and not isinstance(kind, ArrayKind):
            inner = (type(value), value._fields, value._numba_type_)
            fields[name] = _Field(end, array.dtype, array.shape, inner)
            compiled_fields.append((name, value._numba_type_))
        else:
            dtype = array.dtype
            if isinstance(kind, ArrayKind):
                check_field(place, array, kind)
                dtype = kind.dtype
            fields[name] = _Field(end, dtype, array.shape)
            compiled_fields.append((name, (dtype.char, array.ndim)))
        size = array.size * fields[name].dtype.itemsize
        end += math.ceil(size / _WORD_BYTES) * _WORD_BYTES
    header = [(field.start, *field.shape, 0, 0)[:WORDS] for field in fields.values()]
    compiled_type = bundle_type(tuple(compiled_fields))
    return _Layout(fields, compiled_type, np.ravel(header), end // _WORD_BYTES)


def _declarations(bundle_class: type[Bundle], values: dict[str, Any]) -> dict[str, Any]:
    """The fields that a class declares, which must be those that it is given. `Bundle` has none."""
    declared = declared_fields(bundle_class)  # type: ignore[arg-type]
    for name in values if declared else ():
        if name not in declared:
            raise TypeError(
                f"{bundle_class.__name__}.{name}: is not declared. Add it to the class."
            )
    for name in declared:
        if name not in values:
            raise TypeError(f"{bundle_class.__name__}.{name}: is declared, but got no value.")
    return declared


def _on_block(
    block: np.ndarray, bundle_class: type[AnyBundle], fields: dict[str, _Field], compiled_type: Any
) -> AnyBundle:
    """A bundle that shows the values in this block."""
    bundle = object.__new__(bundle_class)
    bundle._attach(block, fields, compiled_type)
    return bundle


def _unpickled(block: np.ndarray, *description: Any) -> Bundle:
    return _on_block(block.copy(), *description)  # type: ignore[no-any-return]


def address(bundle: Bundle) -> int:
    """What `bundle_at` finds a bundle by. The caller must keep it alive."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        _by_address[bundle._address] = bundle
    return bundle._address  # type: ignore[no-any-return]


def bundle_at(place: int, like: AnyBundle) -> AnyBundle:
    """The bundle at this `address`, which must have the fields of `like`."""
    return _by_address[place]  # type: ignore[return-value]


_by_address: WeakValueDictionary[int, Bundle] = WeakValueDictionary()


@overload(bundle_at, inline="always")
def _compiled_bundle_at(place, like):  # type: ignore[no-untyped-def]
    return lambda place, like: from_address(place, like)
