"""Demand management under surface and geological disasters (Xu et al., 2022).

Loads are paid a *subsidy* to reduce their demand. A *schedule* is the cheapest operation of one day
with given damage, in one of two emergency *schemes*. In reading order:

    formulation   the day's model, by equation number
    costs         its objective, by term
    scheduling    `schedule`: one day, and its result
    search        solving that model, hour by hour where no store links the hours
    ranking       stage 1: the importance of each line and pipe
    disasters     stage 2: Monte Carlo samples of damage
    study         `run_study`: both stages, scenario reduction, and the stochastic schedule
    tables        the study's tables; `figures` has its pictures, and `rounding` their decimals
"""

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
