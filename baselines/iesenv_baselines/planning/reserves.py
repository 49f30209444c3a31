"""How much heat the reserves give in winter disasters: Figure 10 of Huang et al. (2022)."""

from collections.abc import Sequence

import numpy as np

from iesenv.case import CARRIERS, Case
from iesenv.engine.planned import solve_dispatch
from iesenv.env.core import DisasterEnv
from iesenv.hazards import Scenario
from iesenv_baselines.hindsight.bounds.relaxed_dispatch import NUDGE
from iesenv_baselines.planning.disasters import outlook_of
from iesenv_baselines.planning.formulation import operator

#: The days of a year, from 0, that lie between February and December.
_NOT_WINTER = range(59, 334)
#: The kinds of store that are drawn on after the tanks, in this order.
_RESERVES = ("pipe", "inertia")
#: The charge on a tank's discharge, as a share of the model's scale. Each kind of reserve pays it
#: once more than the one before, and the differences must stand out from a solver's tolerance.
_DISCHARGE_CHARGE = 10 * NUDGE


def winter_shares(case: Case, scenarios: Sequence[Scenario]) -> dict[str, float]:
    """The disasters from December to February, and each reserve's mean share of their heat demand.

    Energy is taken as free, so that a reserve is used only where it saves load.
    """
    free = dict.fromkeys(("price_per_mwh", "price_per_mvarh", "curtailment_per_mwh"), 0)
    sources = [source.replace(**free) for source in case.sources]
    env = DisasterEnv(case.replace(sources=sources), "shock")
    network = env.network
    heat = env.network.carrier == CARRIERS.index("heat")
    kinds = np.array(
        [[store.kind == kind for kind in _RESERVES] for store in case.storages], dtype=float
    )
    kinds = kinds.reshape(-1, len(_RESERVES))
    shares = []
    for scenario in scenarios:
        if scenario.start_hour // 24 % 365 in _NOT_WINTER:
            continue
        env.reset(options={"scenario": scenario})
        model, hours = operator(env.timeline, outlook_of(env).energised(), ())
        model.minimise(_DISCHARGE_CHARGE * model.scale * (1 + kinds @ [1, 2]) * hours.discharge)
        demand = env.timeline.demand[:, heat[network.loads]].sum()
        x = solve_dispatch(model, hours).x
        if demand and len(x):
            given = hours.discharge.value(x).sum(axis=0) * heat[network.storages]
            shares.append(given @ kinds / demand)
    means = np.mean(shares or [np.zeros(len(_RESERVES))], axis=0).tolist()
    return {"disasters": len(shares)} | dict(zip(_RESERVES, means, strict=True))
