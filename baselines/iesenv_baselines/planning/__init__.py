"""Resilience-oriented planning with generalised energy storage (Huang et al., 2022)."""

from iesenv_baselines.planning.dispatch import expert
from iesenv_baselines.planning.limits import Limits, LimitsWarning, load_limits
from iesenv_baselines.planning.options import PlanningOptions
from iesenv_baselines.planning.study import PlanningStudy, plan

#: An earlier name.
Study = PlanningStudy

__all__ = [
    "Limits",
    "LimitsWarning",
    "PlanningOptions",
    "PlanningStudy",
    "Study",
    "expert",
    "load_limits",
    "plan",
]
