"""Exact optimisation baselines on the environment's own physics."""

from iesenv_baselines.benchmark import reference
from iesenv_baselines.foresight.solve import hindsight
from iesenv_baselines.plan import Plan, replay

__all__ = ["Plan", "hindsight", "reference", "replay"]
