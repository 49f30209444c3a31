"""The guided action that follows the estimates in everything."""

import numpy as np

from iesenv.env.guided import TOPOLOGIES, GuidedView
from iesenv.estimates.reading import JOB_FIGURES

_STARTS_IN = JOB_FIGURES.index("starts_in")


def advised(view: GuidedView, observations: np.ndarray) -> np.ndarray:
    """That action, for rows of flat observations."""
    actions, at = np.tile(view.as_planned, (len(observations), 1)), view.layout
    if "switching" in at:
        actions[:, at["switching"]] = TOPOLOGIES.index("balanced")
    if "storage" in at and "rationing" not in at:
        # Without cuts, the stores themselves keep their energy from the least valuable loads.
        actions[:, at["storage"]] = 2
    if "repair" in at:
        advice, crews = view.advisor.advise(observations), actions[:, at["repair"]]
        starts = np.where(advice.shortlist >= 0, advice.jobs[..., _STARTS_IN], np.inf)
        first = np.argsort(starts, axis=1, kind="stable")[:, : crews.shape[1]]
        crews[:] = (1 + first) * (np.take_along_axis(starts, first, axis=1) == 0)
    if "fleet" in at and (prospect := view.prospect(observations)):
        routes = view.system.constants.routes
        for k, own in enumerate(np.split(prospect.advised, routes.first[1:-1], axis=1)):
            actions[:, at["fleet"].start + k] = own @ (1 + np.arange(own.shape[1]))
    return actions
