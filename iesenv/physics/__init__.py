"""The physics of one period, written once and shared by the environment and every baseline."""

import importlib
from typing import Any

from iesenv.model import Solution, relative_gap
from iesenv.physics.period import Period, compile_period
from iesenv.physics.timeline import Timeline, TimelineBuilder

__all__ = [
    "Period",
    "Program",
    "Solution",
    "Timeline",
    "TimelineBuilder",
    "compile_period",
    "relative_gap",
]


def __getattr__(name: str) -> Any:
    """`Program` is built on the rules, which are built on this package. So it comes on demand."""
    if name == "Program":
        return importlib.import_module("iesenv.program").Program
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
