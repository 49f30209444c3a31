"""Labels in the guided view, from any expert's command."""

from dataclasses import replace

import numpy as np

from iesenv.env.actions import Command
from iesenv.env.core import DisasterEnv
from iesenv.env.guided import TOPOLOGIES, GuidedView
from iesenv.env.state import Phase
from iesenv_agents.learning.labels import WRONG, Regrets

#: A difference that matters: as a share of a store's capacity, and of an hour's total blackout.
_STORED, _COST = 0.02, 1e-3


def imitate_guided(env: DisasterEnv, command: Command) -> Regrets:
    """The regret of each choice. Topologies and levels are tried for one hour on a fork.

    A topology is as good as its hour is cheap, and a level as it leaves the store as full as the
    expert does. Picks are right if the expert makes them.
    """
    view, state = GuidedView(env.system, env.controls, env.hazard), env.state
    advice, labels = view.advisor.advise(env.flat_observation()[None]), {}

    def after(**changes: np.ndarray) -> tuple[float, np.ndarray]:
        twin = env.fork()
        return twin.apply(replace(command, **changes))["cost"], twin.state.stored

    if "switching" in view.layout:
        wanted, automatic = view.topologies(advice)[0], view.passive.storage
        wanted = wanted | ~env.network.switchable
        costs = [after(switching=wanted[k], storage=automatic)[0] for k in range(len(TOPOLOGIES))]
        labels["switching"] = (np.array([costs]) - min(costs)) / (_COST * env.cost_scale)
    if "storage" in view.layout:
        count, stores = view.counts[view.layout["storage"].start], env.case.storages
        seen, closed = (x.repeat(count, 0) for x in (advice.observations, command.switching[None]))
        shares = view.advisor.set_points(seen, closed, np.indices((count, len(stores)))[0])
        missed = np.abs([after(storage=own)[1] for own in shares] - after()[1]).T
        missed /= _STORED * np.array([[store.capacity_mwh or 1.0] for store in stores])
        labels["storage"] = (missed - missed.min(axis=1, keepdims=True))[
            env.system.constants.settable
        ]
    if "repair" in view.layout and (listed := advice.shortlist[0])[0] >= 0:
        taken = sorted(state.waiting, key=lambda asset: -command.repair[asset])[: env.free_crews]
        labels["repair"] = _picks(np.isin(listed, taken), listed >= 0)
    if "hardening" in view.layout and state.phase == Phase.PREPARE and state.budget_left:
        first = env.system.constants.first_branch_asset
        exposed = ~state.hardened[first : first + len(command.hardening)]
        labels["hardening"] = _picks(command.hardening > 0, exposed)
    return labels


def _picks(taken: np.ndarray, is_open: np.ndarray) -> np.ndarray:
    return np.append(np.nan, np.where(is_open, WRONG * ~taken, np.nan))[None]
