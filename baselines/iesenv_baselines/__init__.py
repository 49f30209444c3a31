"""Optimisation baselines on the environment's own physics."""

from iesenv_baselines.benchmark import reference
from iesenv_baselines.hindsight.solve import hindsight
from iesenv_baselines.models import build_model, plan_from
from iesenv_baselines.plan import Plan, replay

__all__ = ["Plan", "build_model", "hindsight", "plan_from", "reference", "replay"]
