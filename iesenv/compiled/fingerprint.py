"""A fingerprint of all that goes into a compiled function, by which its cache is kept current.

Numba notices a change to a function's own file, but not to the kernels and constants that it takes
from other files. Comments, and code that runs only in Python, do not change this fingerprint.
"""

import hashlib
from collections.abc import Iterator
from enum import EnumType
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np


def fingerprint_of(function: FunctionType) -> str:
    """A hash of the function, of all that it refers to, and of how we compile."""
    digest = hashlib.sha256(_own_sources())
    for piece in _describe(function, set()):
        digest.update(piece.encode() + b"\0")
    return digest.hexdigest()


@cache
def _own_sources() -> bytes:
    return b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py")))


def _describe(value: Any, visited: set[int]) -> Iterator[str]:
    """Texts that change whenever this value would give other compiled code."""
    value = getattr(value, "py_func", value)  # a compiled function's source
    if isinstance(value, FunctionType):
        yield f"{value.__module__}.{value.__qualname__}"
        if id(value) not in visited:
            visited.add(id(value))
            yield from _describe_function(value, visited)
    elif isinstance(value, tuple):
        yield f"{type(value).__name__} of {len(value)}"
        for item in value:
            yield from _describe(item, visited)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.tolist()}"
    elif isinstance(value, EnumType):
        yield repr(value.__members__)
    elif isinstance(value, int | float | str | np.generic | None):
        yield repr(value)
    else:  # a library's function or class, or a module
        yield getattr(value, "__name__", type(value).__name__)


def _describe_function(function: FunctionType, visited: set[int]) -> Iterator[str]:
    enclosed = tuple(cell.cell_contents for cell in function.__closure__ or ())
    yield from _describe((function.__defaults__, enclosed), visited)
    for code in _with_inner_code(function.__code__):
        yield f"{code.co_code.hex()} {code.co_names}"
        literals = [literal for literal in code.co_consts if not isinstance(literal, CodeType)]
        yield from _describe(tuple(literals), visited)
        for name in code.co_names:
            if name in function.__globals__:
                for used in _with_attributes(function.__globals__[name], code.co_names):
                    yield from _describe(used, visited)


def _with_inner_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for literal in code.co_consts:
        if isinstance(literal, CodeType):
            yield from _with_inner_code(literal)


def _with_attributes(value: Any, names: tuple[str, ...]) -> Iterator[Any]:
    """A global value and, for a module or a class, its members that have one of these names."""
    yield value
    if isinstance(value, ModuleType | type) and not value.__name__.startswith("numpy"):
        for name in names:
            if name in vars(value):
                yield getattr(value, name)
