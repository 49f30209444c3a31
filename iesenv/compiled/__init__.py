"""The tools with which the rules and the engine are compiled."""

from iesenv.compiled.bundle import Bundle, address, bundle_at
from iesenv.compiled.jit import (
    clear,
    clock_without_compiling,
    copy_into,
    entry,
    in_turn,
    is_kernel,
    kernel,
    lowest_bit,
    unrolled,
)

__all__ = [
    "Bundle",
    "address",
    "bundle_at",
    "clear",
    "clock_without_compiling",
    "copy_into",
    "entry",
    "in_turn",
    "is_kernel",
    "kernel",
    "lowest_bit",
    "unrolled",
]
