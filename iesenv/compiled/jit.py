"""How the step is compiled: Numba's decorators and their cache.

With the environment variable NUMBA_DISABLE_JIT=1 all of it runs as plain Python, for a debugger.
With IESENV_CHECKED=1 it is compiled with the checks of `checking.py`.
"""

import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import is_jitted, overload

from iesenv.compiled.cache import ForgivingCache
from iesenv.compiled.checking import CHECKED
from iesenv.compiled.fingerprint import fingerprint_of

Function = TypeVar("Function", bound=Callable[..., Any])
# Without fast-math, results are the same bits wherever a kernel is inlined. Without Numba's runtime
# a kernel counts no references, which is much quicker, and cannot make arrays.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_OPTIONS["no_rewrites"] = True  # they are for array expressions, and take long to find none
_OPTIONS["boundscheck"] = CHECKED  # for NumPy's arrays, which a few entries get
_njit: Any = numba.njit
#: What a first run says it is compiling, by the start of a module's name.
_PARTS = {"iesenv.guidance": "estimates", "iesenv_baselines": "search", "iesenv.": "engine"}


def kernel(function: Function) -> Function:
    """Compile a function that only other compiled functions call."""
    return _njit(function, no_cpython_wrapper=True, **_OPTIONS)  # type: ignore[no-any-return]


def is_kernel(function: Any) -> bool:
    """Whether compiled code can call this function. With NUMBA_DISABLE_JIT it can call any."""
    return bool(numba.config.DISABLE_JIT or is_jitted(function))  # type: ignore[attr-defined]


def entry(function: Function) -> Function:
    """Compile a function that Python calls, with all that it calls, and keep it on disk.

    Numba keeps it beside the source, or in the user's cache folder if that is read-only.
    """
    compiled = _njit(function, nogil=True, **_OPTIONS)
    if compiled is not function:  # as it is with NUMBA_DISABLE_JIT
        with suppress(RuntimeError):  # no folder can be written to
            compiled._cache = ForgivingCache(function)
    return compiled  # type: ignore[no-any-return]


class _Announcer(event.Listener):
    """Says once what is being compiled. Loading it from the cache is no such event."""

    said: frozenset[str] = frozenset()

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__
        what = next((part for start, part in _PARTS.items() if module.startswith(start)), None)
        if what and module != __name__ and what not in self.said:
            self.said |= {what}
            print(f"iesenv: compiling the {what}, which is done only once ...", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


class _Stopwatch(event.Listener):
    """Adds up the time in which Numba holds its lock, to compile or to load from the cache."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self._depth = 0
        self._began = 0.0

    def on_start(self, started: Any) -> None:
        if self._depth == 0:
            self._began = time.perf_counter()
        self._depth += 1

    def on_end(self, ended: Any) -> None:
        self._depth -= 1
        if self._depth == 0:
            self.seconds += time.perf_counter() - self._began


_stopwatch = _Stopwatch()
event.register("numba:compile", _Announcer())
event.register("numba:compiler_lock", _stopwatch)


def clock_without_compiling() -> float:
    """Seconds on a clock that stands still while code is compiled or loaded from the cache."""
    return time.perf_counter() - _stopwatch.seconds


def in_turn(kernels: Sequence[Callable[..., None]], parameters: str) -> Callable[..., None]:
    """One kernel that calls each of these, in order, with its own parameters."""
    return unrolled(parameters, [f"{{kernel}}({parameters})"] * len(kernels), kernels)


def unrolled(
    parameters: str, lines: Sequence[str], kernels: Sequence[Callable[..., None]]
) -> Callable[..., None]:
    """A kernel with one line for each of some kernels, since Numba cannot loop over functions."""
    scope: dict[str, Any] = {f"kernel_{i}": function for i, function in enumerate(kernels)}
    body = [f"    {line.format(kernel=name)}" for line, name in zip(lines, scope, strict=True)]
    scope["__name__"] = __name__
    exec("\n".join([f"def unrolled({parameters}):", *body, "    return"]), scope)
    function = scope["unrolled"]
    # Compiled code is linked by name, so two different kernels must not share one.
    function.__qualname__ += f"_{fingerprint_of(function)[:12]}"
    return kernel(function)


@kernel
def copy_into(target: Any, source: Any) -> None:
    """Write an array's values to the start of another."""
    for i in range(len(source)):
        target[i] = source[i]


@kernel
def clear(array: Any) -> None:
    """Set all of an array to zero."""
    for i in range(len(array)):
        array[i] = 0


def lowest_bit(word: int) -> int:
    """The place of the lowest bit that is set. Compiled, this is one instruction."""
    return int(word & -word).bit_length() - 1


@overload(lowest_bit, jit_options={"_nrt": False})  # type: ignore[typeddict-unknown-key]
def _lowest_bit(word):  # type: ignore[no-untyped-def]  # Numba wants the lambda's signature
    return lambda word: trailing_zeros(word)
