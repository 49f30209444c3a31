"""Labels in the guided view, from any expert's command.

The guided view cannot express every command. So each of its choices is tried for one hour on a
fork of the environment, and its regret is how far it ends from where the expert does.
"""

from dataclasses import replace

import numpy as np

from iesenv.env.actions import Command
from iesenv.env.core import DisasterEnv
from iesenv.env.state import Phase
from iesenv.guidance.estimates.advisor import Advice
from iesenv.guidance.guided import LASTING, TOPOLOGIES, GuidedView
from iesenv_agents.rules.advice import advised
from iesenv_agents.training.labels import WRONG, Regrets

#: A difference that matters: as a share of a store's capacity, and of an hour's total blackout.
_STORED_UNIT = 0.02
_COST_UNIT = 1e-3
#: Stands in for the capacity of a carrier without stores, so that 0 / 0 gives 0.
_NO_CAPACITY = 1e-300


def imitate_guided(env: DisasterEnv, command: Command) -> Regrets:
    """The regret of each choice of the guided view, given the expert's command."""
    view = GuidedView(env.system, env.controls, env.hazard)
    layout = view.layout
    state = env.state
    observations = env.flat_observation()[None]
    advice = view.advisor.advise(observations)
    labels = {}
    if "switching" in layout:
        labels["switching"] = _topology_regrets(env, view, advice, command)
    if "rationing" in layout:
        labels["rationing"] = _rationing_regrets(env, view, command)
    if "coupling" in layout:
        prospect = view.prospect(observations)
        if prospect:
            labels["coupling"] = _coupling_regrets(prospect.converter_mw[0], command)
    if "fleet" in layout:
        labels["fleet"] = _fleet_regrets(env, view, command)
    if "storage" in layout and "rationing" not in layout:
        labels["storage"] = _level_regrets(env, view, advice, command)
    shortlist = advice.shortlist[0]
    if "repair" in layout and shortlist[0] >= 0:
        labels["repair"] = _repair_regrets(env, shortlist, command)
    if "hardening" in layout and state.phase == Phase.PREPARE and state.budget_left:
        first = env.system.constants.first_branch_asset
        exposed = ~state.hardened[first : first + len(command.hardening)]
        labels["hardening"] = _pick_regrets(command.hardening > 0, exposed)
    return labels


def _after(env: DisasterEnv, command: Command) -> DisasterEnv:
    """A fork that has played the command for one hour."""
    twin = env.fork()
    twin.apply(command)
    return twin


def _topology_regrets(
    env: DisasterEnv, view: GuidedView, advice: Advice, command: Command
) -> np.ndarray:
    """A topology is as good as its hour is cheap, with automatic stores."""
    closed = view.topologies(advice)[0] | ~env.network.switchable
    costs = []
    for topology in range(len(TOPOLOGIES)):
        trial = replace(command, switching=closed[topology], storage=view.passive.storage)
        costs.append(env.fork().apply(trial)["cost"])
    return (np.array([costs]) - min(costs)) / (_COST_UNIT * env.cost_scale)


def _level_regrets(
    env: DisasterEnv, view: GuidedView, advice: Advice, command: Command
) -> np.ndarray:
    """A level is as good as it leaves the store as full as the expert does."""
    count = view.counts[view.layout["storage"].start]
    stores = env.case.storages
    # Row k has choice k for every store.
    observations = advice.observations.repeat(count, 0)
    closed = command.switching[None].repeat(count, 0)
    choices = np.indices((count, len(stores)))[0]
    set_points = view.advisor.set_points(observations, closed, choices)
    stored = [_after(env, replace(command, storage=row)).state.stored for row in set_points]
    missed = np.abs(np.array(stored) - _after(env, command).state.stored).T
    missed /= _STORED_UNIT * np.array([[store.capacity_mwh or 1.0] for store in stores])
    regrets = missed - missed.min(axis=1, keepdims=True)
    return regrets[env.system.constants.settable]


def _rationing_regrets(env: DisasterEnv, view: GuidedView, command: Command) -> np.ndarray:
    """A time to last is as good as it leaves a carrier's stores as full as the expert does."""
    network = env.network
    observation = env.flat_observation()
    experts_stored = _after(env, command).state.stored
    action = advised(view, observation[None])[0]
    differences = []
    for choice in range(len(LASTING)):
        action[view.layout["rationing"]] = choice
        guided = view.decode(action, observation)
        shares = {name: getattr(guided, name) for name in ("storage", "coupling", "rationing")}
        trial = replace(command, **shares)
        differences.append(_after(env, trial).state.stored - experts_stored)
    carriers = np.unique(network.carrier[network.loads])
    has_store = carriers[:, None] == network.carrier[network.storages]
    capacity = has_store @ [store.capacity_mwh for store in env.case.storages]
    unit = _STORED_UNIT * capacity[:, None].clip(min=_NO_CAPACITY)
    missed = np.abs(has_store @ np.transpose(differences)) / unit
    missed[:, 0] = WRONG  # no cuts at all is no time to last
    return missed - missed.min(axis=1, keepdims=True)


def _coupling_regrets(planned_mw: np.ndarray, command: Command) -> np.ndarray:
    """A converter's choice is right if it runs exactly when the expert's does."""
    expert_runs = ~(command.coupling <= 0)  # NaN is automatic, which may run
    always = np.ones(len(expert_runs), dtype=bool)
    runs_by_choice = np.column_stack([always, planned_mw > 0, ~always, always])
    return np.where(runs_by_choice == expert_runs[:, None], 0.0, WRONG)


def _fleet_regrets(env: DisasterEnv, view: GuidedView, command: Command) -> np.ndarray:
    """A mobile generator's choice is right if it goes the same way as the expert's."""
    first_hookup = env.system.constants.routes.first[:-1]
    sent_to = _after(env, command).state.sent_to
    right = np.where(sent_to == env.state.sent_to, 0, 1 + sent_to - first_hookup)
    choices = np.arange(view.counts[view.layout["fleet"].start])
    return np.where(choices == right[:, None], 0.0, WRONG)


def _repair_regrets(env: DisasterEnv, shortlist: np.ndarray, command: Command) -> np.ndarray:
    """A job is right if the expert starts it in this hour."""
    still_waiting = _after(env, command).state.waiting
    started = [asset for asset in env.state.waiting if asset not in still_waiting]
    return _pick_regrets(np.isin(shortlist, started), shortlist >= 0)


def _pick_regrets(picked: np.ndarray, is_open: np.ndarray) -> np.ndarray:
    """One row of labels. Its first is for choice 0, which picks nothing and has no label."""
    regrets = np.where(picked, 0.0, WRONG)
    regrets[~is_open] = np.nan
    return np.append(np.nan, regrets)[None]
