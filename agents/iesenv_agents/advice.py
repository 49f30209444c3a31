"""The guided action that follows the estimates in everything."""

import numpy as np

from iesenv.guidance.estimates.reading import JOB_FIGURES, TOTALS
from iesenv.guidance.estimates.sketch import LEVELS
from iesenv.guidance.guided import TOPOLOGIES, GuidedView

_STARTS_IN = JOB_FIGURES.index("starts_in")
_WORK_HOURS = TOTALS.index("work_hours")
#: Chosen on the validation split: the lowest level that a store serves, how many times the
#: estimated shortfall it is to cover, and the choice of agreement that hedges at the warned risk.
_LOWEST_LEVEL = 2
_COVER = 2.0
_HEDGED = 4


def advised(view: GuidedView, observations: np.ndarray) -> np.ndarray:
    """That action, for rows of flat observations."""
    actions = np.tile(view.as_planned, (len(observations), 1))
    at = view.layout
    if "switching" in at:
        actions[:, at["switching"]] = TOPOLOGIES.index("balanced")
    if "storage" in at and "rationing" not in at:
        # Without cuts, the stores themselves keep their energy from the least valuable loads.
        switched = len(view.network.switches) > 0
        actions[:, at["storage"]] = _LOWEST_LEVEL if switched else _lasting(view, observations)
    if "agreement" in at:
        actions[:, at["agreement"]] = _HEDGED
    if "repair" in at:
        advice = view.advisor.advise(observations)
        crews = actions[:, at["repair"]]
        starts = np.where(advice.shortlist >= 0, advice.jobs[..., _STARTS_IN], np.inf)
        first = np.argsort(starts, axis=1, kind="stable")[:, : crews.shape[1]]
        crews[:] = (1 + first) * (np.take_along_axis(starts, first, axis=1) == 0)
    if "fleet" in at and (prospect := view.prospect(observations)):
        routes = view.system.constants.routes
        for k, own in enumerate(np.split(prospect.advised, routes.first[1:-1], axis=1)):
            actions[:, at["fleet"].start + k] = own @ (1 + np.arange(own.shape[1]))
    return actions


def _lasting(view: GuidedView, observations: np.ndarray) -> np.ndarray:
    """By row and store, the lowest level that its carrier's stores can keep up until all is mended.

    That pools a carrier's stores, which suits a hub. On a feeder they end up in different islands.
    """
    network = view.network
    observer = view.system.observer
    advice = view.advisor.advise(observations)
    classes = view.advisor.load_class
    stores = network.carrier[network.storages]
    loads = network.carrier[network.loads]
    # By store, level and load: whether the store serves that load at that level.
    serves = (stores[:, None, None] == loads) & (classes >= np.arange(LEVELS)[:, None])
    demand = observations[:, observer.layout["demand"]] * observer.full_scale[: len(loads)]
    short_mw = demand * advice.short[:, network.node_of[network.loads]]
    needed = _COVER * np.einsum("skl,rl,r->rsk", serves, short_mw, advice.totals[:, _WORK_HOURS])
    capacity = [store.capacity_mwh for store in network.case.storages]
    pooled = (observations[:, observer.layout["stored"]] * capacity) @ (stores[:, None] == stores)
    level = np.minimum(1 + (needed > pooled[..., None]).sum(axis=2), serves.any(axis=2).sum(axis=1))
    return np.maximum(level, _LOWEST_LEVEL)[:, view.system.constants.settable]
