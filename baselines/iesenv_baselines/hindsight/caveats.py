"""Why a plan does not cost what its model says.

A caveat is given only for something that is seen to happen in the replay, no later than the first
step whose cost is not the model's, and only if the model prices the replay's own dispatch rightly.
Any other difference is a fault, of the model or of the step.
"""

from dataclasses import replace

import numpy as np

from iesenv.env.core import DisasterEnv
from iesenv.rules.needs import Need
from iesenv_baselines.hindsight.problem import Problem
from iesenv_baselines.plan import Caveat, Plan, costs_agree

#: In units of power. A smaller difference from the plan is rounding.
NOTICEABLE = 1e-6


def with_objective(plan: Plan, problem: Problem, planned: np.ndarray | None) -> Plan:
    """The plan with the model's value of this dispatch, and a caveat if one applies.

    Without a dispatch no model has priced the plan, and its objective is only its replay.
    """
    if planned is None:
        return replace(plan, objective=plan.cost, caveat="replayed")
    objective = float(problem.costs(planned).sum())
    if costs_agree(problem.env, plan.cost, objective):
        return replace(plan, objective=objective, caveat=None)
    if problem.env.view.arrays.discrete:
        return replace(plan, objective=objective, caveat="rounded")
    return replace(plan, objective=objective, caveat=_first_departure(plan, problem, planned))


def _first_departure(plan: Plan, problem: Problem, planned: np.ndarray) -> Caveat | None:
    """The reason, if one is known, why the replay first leaves the planned dispatch."""
    env = problem.env.fork()
    relit = env.network.relit
    reasons: list[Caveat | None] = []
    played = []
    for action, x, planned_cost in zip(plan.actions, planned, problem.costs(planned), strict=True):
        damaged = env.state.damaged[relit]
        cost = env.apply(env.decode(action))["cost"]
        played.append(env.state.x)
        lost_pressure = (env.state.damaged[relit] > damaged).any()
        reason: Caveat | None = "relighting" if lost_pressure else _departure(env, x)
        if reason:
            reasons.append(reason)
        elif not costs_agree(env, cost, planned_cost):
            reasons.append("protection" if env.dispatcher.protection.trippable.any() else None)
    prices_rightly = costs_agree(env, problem.costs(np.array(played)).sum(), plan.cost)
    return reasons[0] if reasons and prices_rightly else None


def _departure(env: DisasterEnv, planned: np.ndarray) -> Caveat | None:
    """The known reason, if any, why the step just taken was not this solution."""
    case = env.case
    dispatcher = env.dispatcher
    controls = env.controls
    excess = (env.state.x - planned) / env.period.units.mw
    differs = np.abs(excess) > NOTICEABLE
    settable = np.array([store.has_set_point for store in case.storages], dtype=bool)
    if "storage" not in controls and differs[dispatcher.stored[settable]].any():
        return "missing control"
    if Need.COMMITMENT in env.system.needs:
        if "coupling" not in controls and differs[dispatcher.throughput].any():
            return "missing control"
        limits_loads = "rationing" in controls or (case.whole_loads and "pickup" in controls)
        if not limits_loads and (excess[dispatcher.draw] > NOTICEABLE).any():
            return "missing control"
        units = env.period.column("throughput")[env.network.units]
        if (differs[units] & ~env.state.episode().ready[env.network.units]).any():
            return "unit"
        if differs[dispatcher.stored[~settable]].any():
            return "automatic store"
    if (case.drop_hours or case.notice) and differs[dispatcher.draw].any():
        return "unseen cost" if _is_preferred(env, planned) else None
    return None


def _is_preferred(env: DisasterEnv, planned: np.ndarray) -> bool:
    """Whether the step just taken is no dearer than this solution, as the dispatch sees it."""
    dispatcher = env.dispatcher
    prices = env.timeline.cost[env.state.t - 1] / dispatcher.scale
    prices += dispatcher.system.constants.preference
    return bool(prices @ (env.state.x - planned) <= NOTICEABLE * env.period.units.mw)
