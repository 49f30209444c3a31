"""The checked mode, in which compiled code refuses what it would otherwise do without a word.

Set the environment variable IESENV_CHECKED=1 before Python starts. Then an index or a slice
outside a bundle's array raises IndexError, and so does a negative one. An assignment that would
not keep its value, such as 0.7 to a whole number, raises ValueError. Checked code is slower,
and has its own cache.
"""

import os
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types

CHECKED = os.environ.get("IESENV_CHECKED", "0") not in ("", "0")


def check_index(context: Any, builder: Any, index: Any, length: Any) -> None:
    """Emit code that raises unless 0 ≤ index < length."""
    # Read as unsigned, a negative index is past any length.
    stray = builder.icmp_unsigned(">=", index, length)
    _raise_if(context, builder, stray, IndexError, "an index is negative or past its array's end")


def check_slice(context: Any, builder: Any, start: Any, stop: Any) -> None:
    """Emit code that raises unless 0 ≤ start ≤ stop. `stop` is already cut to the array's end."""
    negative = builder.icmp_signed("<", start, start.type(0))
    backwards = builder.icmp_signed(">", start, stop)
    stray = builder.or_(negative, backwards)
    _raise_if(context, builder, stray, IndexError, "a slice is negative or starts past its end")


def check_conversion(context: Any, builder: Any, value: Any, given: Any, field: Any) -> None:
    """Emit code that raises if a value of type `given` would be lost in one of type `field`."""
    given = types.unliteral(given)
    if given == field or isinstance(given, types.Boolean):
        return
    if isinstance(given, types.Float) and isinstance(field, types.Float):
        lost = _overflows(builder, context.cast(builder, value, given, types.float64), field)
    elif isinstance(given, types.Float):
        lost = _is_no_whole_number(context, builder, value, given, field)
    else:
        stored = context.cast(builder, value, given, field)
        lost = builder.icmp_signed("!=", context.cast(builder, stored, field, given), value)
    _raise_if(context, builder, lost, ValueError, f"a {given} loses its value as a {field}")


def check_assignment(name: str, value: Any, dtype: np.dtype[Any]) -> None:
    """The same for an assignment to a bundle's field from Python."""
    given = np.asarray(value)
    with np.errstate(invalid="ignore", over="ignore"):
        stored = given.astype(dtype)
    if given.dtype.kind == "f" and dtype.kind == "f":
        kept = np.array_equal(np.isfinite(given), np.isfinite(stored))
    else:
        kept = np.array_equal(given, stored.astype(given.dtype))
    if not kept:
        raise ValueError(f"{name}: {value!r:.60} loses its value as {dtype}.")


def _overflows(builder: Any, value: Any, field: Any) -> Any:
    """Whether a finite number is too large for a narrower float. Rounding is what that is for."""
    size = builder.call(builder.module.declare_intrinsic("llvm.fabs", [value.type]), [value])
    too_large = builder.fcmp_ordered(">", size, value.type(float(np.finfo(str(field)).max)))
    finite = builder.fcmp_ordered("<", size, value.type(np.inf))
    return builder.and_(too_large, finite)


def _is_no_whole_number(context: Any, builder: Any, value: Any, given: Any, field: Any) -> Any:
    """Whether a float is none of the values of an integer or Boolean field."""
    if isinstance(field, types.Boolean):
        lowest = 0.0
        past_highest = 2.0
    else:
        lowest = float(field.minval)
        past_highest = float(field.maxval + 1)
    # Converting a float that is out of range has no defined result, so only floats are compared.
    value = context.cast(builder, value, given, types.float64)
    floor = builder.module.declare_intrinsic("llvm.floor", [ir.DoubleType()])
    fractional = builder.fcmp_unordered("!=", builder.call(floor, [value]), value)
    too_low = builder.fcmp_ordered("<", value, value.type(lowest))
    too_high = builder.fcmp_ordered(">=", value, value.type(past_highest))
    return builder.or_(fractional, builder.or_(too_low, too_high))


def _raise_if(context: Any, builder: Any, faulty: Any, error: type[Exception], what: str) -> None:
    kernel = f"{context.fndesc.modname}.{context.fndesc.qualname}"
    with cgutils.if_unlikely(builder, faulty):
        context.call_conv.return_user_exc(builder, error, (f"{kernel}: {what}.",))
