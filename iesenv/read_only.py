"""Data that environments share are read-only, so that no user of one can change the others."""

import operator
from collections.abc import Callable
from functools import cached_property
from typing import Any, NoReturn, TypeVar

import numpy as np
from pydantic import BaseModel
from scipy import sparse

from iesenv.errors import InputError

Value = TypeVar("Value")


def _refuse(self: Any, *arguments: Any, **keywords: Any) -> NoReturn:
    raise InputError("This is read-only, as all environments share it. Change a .copy() of it.")


class ReadOnlyList(list[Any]):
    """A list whose copies, slices and sums are plain lists."""

    __setitem__ = __delitem__ = __iadd__ = __imul__ = _refuse
    append = clear = extend = insert = pop = remove = reverse = sort = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)


class ReadOnlyDict(dict[Any, Any]):
    """A dict whose copies and unions are plain dicts."""

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


def read_only(value: Value) -> Value:
    """The same data, which can no longer be changed. Arrays and bundles are locked in place."""
    return _locked(value)


def _locked(value: Any) -> Any:
    if isinstance(value, ReadOnlyList | ReadOnlyDict):
        return value
    if isinstance(value, list):
        return ReadOnlyList(map(_locked, value))
    if isinstance(value, dict):
        return ReadOnlyDict({key: _locked(item) for key, item in value.items()})
    if isinstance(value, BaseModel):
        return _locked_record(value)
    if type(value) is tuple and value and isinstance(value[0], BaseModel):
        locked = tuple(map(_locked, value))
        return value if all(map(operator.is_, locked, value)) else locked
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
    elif isinstance(value, sparse.csc_array):
        value.sum_duplicates()  # which SciPy would otherwise do in place, when it first needs to
        for array in (value.data, value.indices, value.indptr):
            array.flags.writeable = False
    elif isinstance(value, tuple):
        for item in value:
            if isinstance(item, np.ndarray):
                item.flags.writeable = False
    elif hasattr(value, "lock"):
        value.lock()
    return value


def _locked_record(record: BaseModel) -> BaseModel:
    """A record is immutable but for its dicts. The caller's own record is left as it is."""
    changed = {}
    for name in type(record).model_fields:
        value = getattr(record, name)
        if isinstance(value, dict | tuple | BaseModel):
            locked = _locked(value)
            if locked is not value:
                changed[name] = locked
    if not changed:
        return record
    # `model_copy(update=...)` would count these fields as given.
    twin = record.model_copy()
    vars(twin).update(changed)
    for cached in vars(twin).keys() - type(record).model_fields.keys():
        del vars(twin)[cached]
    return twin


class Shared:
    """An object that is cached and shared. It calls `lock` once it is built."""

    _is_locked = False

    def lock(self) -> None:
        """Make every attribute read-only, and refuse new values for them."""
        if not self._is_locked:
            attributes = vars(self)
            attributes.update({name: _locked(value) for name, value in attributes.items()})
            attributes["_is_locked"] = True

    def __setattr__(self, name: str, value: Any) -> None:
        if self._is_locked:
            raise InputError(
                f"{type(self).__name__}.{name} is read-only, as all environments of the case share "
                "it. Make an environment from a changed case instead."
            )
        super().__setattr__(name, value)

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        """A copy may be shared in turn."""
        vars(self).update(attributes, _is_locked=False)
        self.lock()


class shared_property(cached_property[Value]):
    """A `cached_property` whose value is read-only."""

    def __init__(self, compute: Callable[[Any], Value]) -> None:
        super().__init__(lambda owner: _locked(compute(owner)))
        self.__doc__ = compute.__doc__
