"""Resilience-oriented planning with generalised energy storage (Huang et al., 2022).

A *design* gives each candidate part a capacity. It must serve all load on normal days, and keep the
energy not served within *limits* in every disaster. In reading order:

    study         `plan`: draw disasters, size the system, and replay the design
    options       its options
    limits        the resilience requirement, by the `severity` class of a disaster
    sizing        the candidates, and the case that their capacities give
    days          the representative days, from a `year` of profiles
    disasters     the sampled disasters
    problem       all of those together, and the design
    formulation   the master problem and the operator's problem, by equation number
    solve         column-and-constraint generation over the disasters
    subproblem    how far a design exceeds the limits in one disaster
    warm_start    solving a model again from its last basis
    diagnosis     why there is no design, and the least relaxation of the limits
    dispatch      the dispatch of a built system, and `expert`
    outcomes      its replay in the environment; `reserves` has the shares of winter heat
    results       the study's files
    tolerances    what counts as noise, and how figures are rounded
"""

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
