"""Tells Numba what a bundle is: an address, and for each field the code that reads it.

Its arrays are *spans*, which are just an address and lengths. They can be indexed from 0, sliced
without a step, and given to `len`. That is all that kernels need, and it compiles in half the time
of NumPy's arrays. Compiled code checks an index only in the mode that `checking.py` describes.
"""

import hashlib
import operator
from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global, signature
from numba.extending import (
    NativeValue,
    infer_getattr,
    intrinsic,
    lower_builtin,
    models,
    register_model,
    unbox,
)

from iesenv.compiled.checking import CHECKED, check_conversion, check_index, check_slice

#: A bundle's block starts with so many words for each field: where it lies, and up to two lengths.
WORDS = 3
_WORD = ir.IntType(64)


class BundleType(types.Type):
    def __init__(self, fields: tuple[tuple[str, Any], ...]) -> None:
        self.fields = dict(fields)
        super().__init__(f"bundle_{hashlib.sha256(repr(fields).encode()).hexdigest()[:12]}")


class _SpanType(types.Type):
    def __init__(self, item: Any, dimensions: int) -> None:
        self.item = item
        self.dimensions = dimensions
        super().__init__(f"span_{item}_{dimensions}")


@cache
def bundle_type(fields: tuple[tuple[str, Any], ...]) -> BundleType:
    """The type for fields that are each a bundle's type, or a dtype's letter and dimensions."""

    def compiled(kind: Any) -> Any:
        if isinstance(kind, BundleType):
            return kind
        item = numba.from_dtype(np.dtype(kind[0]))
        return _SpanType(item, kind[1]) if kind[1] else item

    return BundleType(tuple((name, compiled(kind)) for name, kind in fields))


register_model(BundleType)(models.OpaqueModel)


@register_model(_SpanType)
class _SpanModel(models.StructModel):
    def __init__(self, manager: Any, kind: _SpanType) -> None:
        members = [
            ("data", types.CPointer(kind.item)),
            ("length", types.int64),
            ("width", types.int64),
        ]
        super().__init__(manager, kind, members[: 1 + kind.dimensions])


@unbox(BundleType)
def _unbox(kind: Any, bundle: Any, c: Any) -> NativeValue:
    address = c.pyapi.object_getattr_string(bundle, "_address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return NativeValue(pointer)


@intrinsic
def from_address(context: Any, address: Any, like: Any) -> Any:
    """The bundle at an address, with the type of another."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], cgutils.voidptr_t)

    return like(address, like), generate


# A bundle's fields.


@infer_getattr
class _Attributes(AttributeTemplate):
    key = BundleType

    def generic_resolve(self, kind: BundleType, name: str) -> Any:  # type: ignore[override]
        return kind.fields.get(name)


def _keep_assigned_types() -> None:
    """Numba converts a value before it is assigned to a field. To be checked, it must not."""
    typing = cpu_target.typing_context
    resolve = typing.resolve_setattr

    def resolve_setattr(target: Any, name: str, value: Any) -> Any:
        found = resolve(target, name, value)
        if found is not None and isinstance(target, BundleType):
            return signature(types.void, target, value)
        return found

    typing.resolve_setattr = resolve_setattr


if CHECKED:
    _keep_assigned_types()


def _word(builder: Any, kind: BundleType, block: Any, name: str, word: int) -> Any:
    """One of a field's words. They never change, so LLVM may read them once for a whole loop."""
    place = _WORD(WORDS * list(kind.fields).index(name) + word)
    value = builder.load(builder.gep(builder.bitcast(block, _WORD.as_pointer()), [place]))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def _pointer(context: Any, builder: Any, kind: BundleType, block: Any, name: str) -> Any:
    field = kind.fields[name]
    place = builder.gep(block, [_word(builder, kind, block, name, 0)])
    if isinstance(field, BundleType):
        return place
    return builder.bitcast(place, context.get_data_type(getattr(field, "item", field)).as_pointer())


@lower_getattr_generic(BundleType)
def _get_field(context: Any, builder: Any, kind: BundleType, block: Any, name: str) -> Any:
    field = kind.fields[name]
    pointer = _pointer(context, builder, kind, block, name)
    if isinstance(field, _SpanType):
        lengths = [_word(builder, kind, block, name, 1 + axis) for axis in range(field.dimensions)]
        return cgutils.pack_struct(builder, [pointer, *lengths])
    return (
        pointer if isinstance(field, BundleType) else context.unpack_value(builder, field, pointer)
    )


@lower_setattr_generic(BundleType)
def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (kind, given) = signature.args
    (block, value) = arguments
    pointer = _pointer(context, builder, kind, block, name)
    _store(context, builder, value, given, kind.fields[name], pointer)


def _store(context: Any, builder: Any, value: Any, given: Any, field: Any, pointer: Any) -> None:
    """Write a value of type `given` to a place of type `field`."""
    if CHECKED:
        check_conversion(context, builder, value, given, field)
    context.pack_value(builder, field, context.cast(builder, value, given, field), pointer)


# Spans.


@infer_global(len)
class _Length(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        return signature(types.int64, *arguments) if isinstance(arguments[0], _SpanType) else None


@infer_global(operator.getitem)
class _GetItem(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        span, index = arguments
        if not isinstance(span, _SpanType):
            return None
        if isinstance(index, types.Integer):
            # Whole numbers are read as one type, so that no kernel is compiled for two.
            item = types.int64 if isinstance(span.item, types.Integer) else span.item
            found = item if span.dimensions == 1 else _SpanType(span.item, 1)
            return signature(found, span, types.int64)
        is_slice = isinstance(index, types.SliceType) and not index.has_step
        return (
            signature(span, span, types.slice2_type) if is_slice and span.dimensions == 1 else None
        )


@infer_global(operator.setitem)
class _SetItem(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        span, index, value = arguments
        fits = (
            isinstance(span, _SpanType)
            and span.dimensions == 1
            and isinstance(index, types.Integer)
        )
        if not fits:
            return None
        # To be checked, the value must arrive as it is.
        return signature(types.none, span, types.int64, value if CHECKED else span.item)


@lower_builtin(len, _SpanType)
def _length(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.extract_value(arguments[0], 1)


@lower_builtin(operator.getitem, _SpanType, types.Integer)
def _get_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (span, index) = arguments
    kind = signature.args[0]
    data = builder.extract_value(span, 0)
    if CHECKED:
        check_index(context, builder, index, builder.extract_value(span, 1))
    if kind.dimensions == 1:
        item = context.unpack_value(builder, kind.item, builder.gep(data, [index], inbounds=True))
        return context.cast(builder, item, kind.item, signature.return_type)
    width = builder.extract_value(span, 2)
    return cgutils.pack_struct(builder, [builder.gep(data, [builder.mul(index, width)]), width])


@lower_builtin(operator.getitem, _SpanType, types.SliceType)
def _get_slice(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data, length = (builder.extract_value(arguments[0], member) for member in (0, 1))
    start, stop = (builder.extract_value(arguments[1], member) for member in (0, 1))
    stop = builder.select(builder.icmp_signed("<", stop, length), stop, length)
    if CHECKED:
        check_slice(context, builder, start, stop)
    return cgutils.pack_struct(builder, [builder.gep(data, [start]), builder.sub(stop, start)])


@lower_builtin(operator.setitem, _SpanType, types.Integer, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    span, index, value = arguments
    if CHECKED:
        check_index(context, builder, index, builder.extract_value(span, 1))
    pointer = builder.gep(builder.extract_value(span, 0), [index], inbounds=True)
    _store(context, builder, value, signature.args[2], signature.args[0].item, pointer)
