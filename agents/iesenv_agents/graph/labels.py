"""Labels in the guided view, from any expert's command."""

from dataclasses import replace

import numpy as np

from iesenv.env.actions import Command
from iesenv.env.core import DisasterEnv
from iesenv.env.state import Phase
from iesenv.guidance.guided import LASTING, TOPOLOGIES, GuidedView
from iesenv_agents.advice import advised
from iesenv_agents.learning.labels import WRONG, Regrets

#: A difference that matters: as a share of a store's capacity, and of an hour's total blackout.
_STORED = 0.02
_COST = 1e-3


def imitate_guided(env: DisasterEnv, command: Command) -> Regrets:
    """The regret of each choice. Topologies and levels are tried for one hour on a fork.

    A topology is as good as its hour is cheap, and a level as it leaves the store as full as the
    expert does. Picks are right if the expert makes them.
    """
    view = GuidedView(env.system, env.controls, env.hazard)
    state = env.state
    advice = view.advisor.advise(env.flat_observation()[None])
    labels = {}

    def after(**changes: np.ndarray) -> tuple[float, np.ndarray]:
        twin = env.fork()
        return twin.apply(replace(command, **changes))["cost"], twin.state.stored

    if "switching" in view.layout:
        wanted = view.topologies(advice)[0]
        automatic = view.passive.storage
        wanted = wanted | ~env.network.switchable
        costs = [after(switching=wanted[k], storage=automatic)[0] for k in range(len(TOPOLOGIES))]
        labels["switching"] = (np.array([costs]) - min(costs)) / (_COST * env.cost_scale)
    if view.layout.keys() & {"rationing", "coupling", "fleet"}:
        labels |= _imitate_plan(env, view, command)
    if "storage" in view.layout and "rationing" not in view.layout:
        count = view.counts[view.layout["storage"].start]
        stores = env.case.storages
        seen, closed = (x.repeat(count, 0) for x in (advice.observations, command.switching[None]))
        shares = view.advisor.set_points(seen, closed, np.indices((count, len(stores)))[0])
        missed = np.abs([after(storage=own)[1] for own in shares] - after()[1]).T
        missed /= _STORED * np.array([[store.capacity_mwh or 1.0] for store in stores])
        labels["storage"] = (missed - missed.min(axis=1, keepdims=True))[
            env.system.constants.settable
        ]
    if "repair" in view.layout and (listed := advice.shortlist[0])[0] >= 0:
        (twin := env.fork()).apply(command)
        taken = [asset for asset in state.waiting if asset not in twin.state.waiting]
        labels["repair"] = _picks(np.isin(listed, taken), listed >= 0)
    if "hardening" in view.layout and state.phase == Phase.PREPARE and state.budget_left:
        first = env.system.constants.first_branch_asset
        exposed = ~state.hardened[first : first + len(command.hardening)]
        labels["hardening"] = _picks(command.hardening > 0, exposed)
    return labels


def _imitate_plan(env: DisasterEnv, view: GuidedView, command: Command) -> Regrets:
    """A time to last is as good as it leaves the stores as full as the expert does.

    Converters are right if they run when the expert's do, and generators if they go the same way.
    """
    network = env.network
    at = view.layout
    seen = env.flat_observation()
    labels = {}
    (expert := env.fork()).apply(command)
    prospect = view.prospect(seen[None])
    usual = advised(view, seen[None])[0]
    if "rationing" in at:
        left = []
        for choice in range(len(LASTING)):
            usual[at["rationing"]] = choice
            shares = {
                k: getattr(view.decode(usual, seen), k)
                for k in ("storage", "coupling", "rationing")
            }
            (twin := env.fork()).apply(replace(command, **shares))
            left.append(twin.state.stored - expert.state.stored)
        own = (
            np.unique(network.carrier[network.loads])[:, None] == network.carrier[network.storages]
        )
        capacity = own @ [store.capacity_mwh for store in env.case.storages]
        missed = np.abs(own @ np.transpose(left)) / (_STORED * capacity[:, None].clip(min=1e-300))
        missed[:, 0] = WRONG  # no cuts at all is no time to last
        labels["rationing"] = missed - missed.min(axis=1, keepdims=True)
    if "coupling" in at and prospect:
        runs = ~(command.coupling[:, None] <= 0)
        planned = prospect.converter_mw[0] > 0
        always = np.ones(len(runs), dtype=bool)
        labels["coupling"] = WRONG * (np.column_stack([always, planned, ~always, always]) != runs)
    if "fleet" in at:
        routes = env.system.constants.routes
        sent = expert.state.sent_to
        right = np.where(sent == env.state.sent_to, 0, 1 + sent - routes.first[:-1])
        labels["fleet"] = WRONG * (np.arange(view.counts[at["fleet"].start]) != right[:, None])
    return labels


def _picks(taken: np.ndarray, is_open: np.ndarray) -> np.ndarray:
    return np.append(np.nan, np.where(is_open, WRONG * ~taken, np.nan))[None]
