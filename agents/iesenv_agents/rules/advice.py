"""The advised action: the one in the guided view that follows the estimates in everything.

A store's *level* says which loads it serves. Loads are classed by value: at level 1 a store serves
all classes, and each higher level leaves out the cheapest one that remains.
"""

import numpy as np

from iesenv.guidance.estimates.advice import JOB_FIGURES, TOTALS
from iesenv.guidance.estimates.tree_model import LEVELS
from iesenv.guidance.guided import HEDGED, TOPOLOGIES, GuidedView

_STARTS_IN = JOB_FIGURES.index("starts_in")
_WORK_HOURS = TOTALS.index("work_hours")
#: Chosen on the validation split: the lowest level that a store serves, and how many times the
#: estimated shortfall it is to cover.
_LOWEST_LEVEL = 2
_COVER = 2.0


def advised(view: GuidedView, observations: np.ndarray) -> np.ndarray:
    """The advised action for each row of flat observations."""
    actions = np.tile(view.as_planned, (len(observations), 1))
    layout = view.layout
    if "switching" in layout:
        actions[:, layout["switching"]] = TOPOLOGIES.index("balanced")
    if "storage" in layout and "rationing" not in layout:
        # Without cuts, the stores themselves keep their energy from the least valuable loads.
        if len(view.network.switches):
            actions[:, layout["storage"]] = _LOWEST_LEVEL
        else:
            actions[:, layout["storage"]] = _sustainable_levels(view, observations)
    if "agreement" in layout:
        actions[:, layout["agreement"]] = HEDGED
    if "repair" in layout:
        actions[:, layout["repair"]] = _jobs_due(view, observations)
    if "fleet" in layout:
        _send_generators(view, observations, actions[:, layout["fleet"]])
    return actions


def _jobs_due(view: GuidedView, observations: np.ndarray) -> np.ndarray:
    """By row and crew, the shortlisted job that the estimated schedule starts now, or 0."""
    entries = view.layout["repair"]
    crews = entries.stop - entries.start
    advice = view.advisor.advise(observations)
    starts_in = np.where(advice.shortlist >= 0, advice.jobs[..., _STARTS_IN], np.inf)
    earliest = np.argsort(starts_in, axis=1, kind="stable")[:, :crews]
    starts_now = np.take_along_axis(starts_in, earliest, axis=1) == 0
    return np.where(starts_now, 1 + earliest, 0)


def _send_generators(view: GuidedView, observations: np.ndarray, choices: np.ndarray) -> None:
    """Write each mobile generator's advised hook-up into `choices`. With 0 it stays."""
    prospect = view.prospect(observations)
    if not prospect:
        return
    routes = view.system.constants.routes
    by_generator = np.split(prospect.advised, routes.first[1:-1], axis=1)
    for generator, is_advised in enumerate(by_generator):
        hookups = 1 + np.arange(is_advised.shape[1])
        choices[:, generator] = is_advised @ hookups


def _sustainable_levels(view: GuidedView, observations: np.ndarray) -> np.ndarray:
    """By row and store, the lowest level that its carrier's stores can sustain during the repairs.

    That pools a carrier's stores, which suits a hub. On a feeder they end up in different islands.
    """
    network = view.network
    observer = view.system.observer
    advice = view.advisor.advise(observations)
    store_carrier = network.carrier[network.storages]
    load_carrier = network.carrier[network.loads]

    # By store, level and load: whether the store serves that load at that level.
    is_in_level = view.advisor.load_class >= np.arange(LEVELS)[:, None]
    serves = (store_carrier[:, None, None] == load_carrier) & is_in_level
    demand = observations[:, observer.layout["demand"]] * observer.full_scale[: len(load_carrier)]
    short_mw = demand * advice.short[:, network.node_of[network.loads]]
    work_hours = advice.totals[:, _WORK_HOURS]
    # The indices are s: store, k: level, l: load, r: row.
    needed_mwh = _COVER * np.einsum("skl,rl,r->rsk", serves, short_mw, work_hours)

    capacity = [store.capacity_mwh for store in network.case.storages]
    stored_mwh = observations[:, observer.layout["stored"]] * capacity
    pooled_mwh = stored_mwh @ (store_carrier[:, None] == store_carrier)
    unsustainable = (needed_mwh > pooled_mwh[..., None]).sum(axis=2)
    highest_with_loads = serves.any(axis=2).sum(axis=1)
    level = np.minimum(1 + unsustainable, highest_with_loads)
    return np.maximum(level, _LOWEST_LEVEL)[:, view.system.constants.settable]
