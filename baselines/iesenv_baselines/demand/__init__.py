"""Demand management under surface and geological disasters (Xu et al., 2022)."""

from iesenv_baselines.demand.costs import SUBSIDIES, TERMS, cost_terms, step_terms
from iesenv_baselines.demand.disasters import sample_damage
from iesenv_baselines.demand.formulation import SCHEMES
from iesenv_baselines.demand.ranking import rank
from iesenv_baselines.demand.scheduling import Schedule, schedule
from iesenv_baselines.demand.study import DemandOptions, DemandStudy, run_study

#: Earlier names.
Settings = DemandOptions
Study = DemandStudy

__all__ = [
    "SCHEMES",
    "SUBSIDIES",
    "TERMS",
    "DemandOptions",
    "DemandStudy",
    "Schedule",
    "Settings",
    "Study",
    "cost_terms",
    "rank",
    "run_study",
    "sample_damage",
    "schedule",
    "step_terms",
]
