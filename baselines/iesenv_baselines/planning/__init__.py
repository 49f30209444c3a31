"""Resilience-oriented planning with generalised energy storage (Huang et al., 2022)."""

from iesenv_baselines.planning.dispatch import expert
from iesenv_baselines.planning.limits import Limits, load_limits
from iesenv_baselines.planning.study import Study, plan

__all__ = ["Limits", "Study", "expert", "load_limits", "plan"]
