"""Sequential restoration after a blackout (Chen, Lou and Guo, 2019).

The first stage, the *schedule*, switches and picks up loads. An *outcome* of the uncertainty set
then gives the loads and the renewables, and the second stage dispatches. In reading order:

    setting         any case as a black start, and its fault
    task            what is planned for, and the schedule
    uncertainty     the budgeted uncertainty set
    formulation     the master problem and the operator's problem, by equation number
    study           `restore`: plan, replay, and test by Monte Carlo
    robust          the best schedule that is proved robust, and that passes `validation`
    ccg             column-and-constraint generation
    master_search   solving one master problem, with `greedy` switching as a heuristic
    adversary       the subproblem: the worst outcome for a schedule
    recourse        the second stage's dispatch, as commands
    validation      whether the environment serves what a schedule picks up
    trials          episodes in sampled outcomes
    clairvoyant     the deterministic model as an environment's reference plan
    results         what `restore` returns
    figures         its tables and pictures
"""

from iesenv_baselines.restoration.results import Restoration
from iesenv_baselines.restoration.study import restore
from iesenv_baselines.restoration.uncertainty import Uncertainty

__all__ = ["Restoration", "Uncertainty", "restore"]
