"""The physics of one period, written once and shared by the environment and every baseline."""

from iesenv.physics.period import Period, compile_period
from iesenv.physics.program import Program, Solution, relative_gap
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
