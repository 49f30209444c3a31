"""Demand management under surface and geological disasters (Xu et al., 2022)."""

from iesenv_baselines.demand.costs import SUBSIDIES, TERMS, cost_terms, step_terms
from iesenv_baselines.demand.disasters import sample_damage
from iesenv_baselines.demand.ranking import rank
from iesenv_baselines.demand.scheduling import SCHEMES, Schedule, schedule
from iesenv_baselines.demand.study import Settings, Study, run_study

__all__ = [
    "SCHEMES",
    "SUBSIDIES",
    "TERMS",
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
