"""The perfect-foresight baseline: a plan, and a bound that no agent can beat."""

import time
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from iesenv.env.core import unwrap
from iesenv.errors import InputError
from iesenv.physics import relative_gap
from iesenv_baselines.foresight.ordering import OrderSearch
from iesenv_baselines.foresight.problem import Problem
from iesenv_baselines.foresight.realise import (
    Candidate,
    commands,
    realise,
    relaxed_dispatch,
    step_costs,
)
from iesenv_baselines.foresight.relaxation import Relaxation
from iesenv_baselines.plan import Plan, make_plan

# The zone cuts leave a small tree of large LPs. There, HiGHS's sub-MIP heuristics, restarts and
# strong branching cost more than they save.
_SEARCH = {
    "mip_allow_cut_separation_at_nodes": False,
    "mip_allow_restart": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_lp_age_limit": 3,
    "mip_pool_soft_limit": 100,
    "mip_pscost_minreliable": 0,
}
#: Hours are made exact only if they hold at most this many switch binaries, each and in all.
#: Beyond that HiGHS does not raise the bound in any useful time.
_EXACT_SWITCHES = (20, 120)


class Result(NamedTuple):
    candidate: Candidate
    bound: float
    timed_out: bool


def hindsight(env: gym.Env[Any, Any], time_limit: float = 20.0, gap: float = 1e-3) -> Plan:
    """The best plan for the rest of the episode, knowing all of it. `env` is left untouched.

    The search ends at a relative `gap`, or after about `time_limit` seconds: the LPs that give a
    first plan and bound always run to their end.
    """
    began, twin = time.monotonic(), unwrap(env).fork()
    if twin.state.t == twin.scenario.horizon:
        raise gym.error.ResetNeeded("The episode is over. Call reset() first.")
    if twin.scenario.adaptive and twin.state.t < twin.scenario.event_start:
        raise InputError(
            "This scenario's damage is not chosen yet, so hindsight cannot know it. "
            "Use iesenv_baselines.reference(env), or call hindsight once the event has begun."
        )
    problem = Problem.clairvoyant(twin)
    best, bound, timed_out = solve(problem, time_limit, gap)
    return make_plan(twin, commands(problem, best), best.cost, bound, gap, timed_out, began)


def solve(problem: Problem, time_limit: float, gap: float) -> Result:
    """Bound the cost with a relaxation, realise its schedule, and tighten where the two differ."""
    began = time.monotonic()
    search_end, spare = began + 0.9 * time_limit, 0.2 * time_limit
    exact: set[int] = set()
    relaxation = Relaxation(problem, exact, began + 0.35 * time_limit)
    bound = relaxation.root.bound
    decisions, guide = _first_schedule(problem, relaxation, gap, time.monotonic() + spare)
    hints: dict[int, np.ndarray] = {}
    best: Candidate | None = None
    while True:
        finished, left = True, search_end - time.monotonic()
        if exact or relative_gap(step_costs(problem, guide).sum(), bound) > gap / 2:
            found = relaxation.program.solve(left, gap / 2, relaxation.start(*decisions), **_SEARCH)
            finished = found.status == "optimal"
            if found.status != "infeasible":
                bound = max(bound, found.bound)
            if exact and len(found.x):
                decisions, guide = relaxation.read(found.x), found.x[relaxation.x]
                hints = {t: found.x[closed] > 0.5 for t, closed in relaxation.closed.items()}
            elif found.cost < step_costs(problem, guide).sum() - 1e-6:
                decisions = relaxation.read(found.x)
                guide = relaxed_dispatch(problem, *decisions)
        deadline = max(search_end, time.monotonic() + spare)
        candidate = realise(problem, *decisions, guide, hints, deadline)
        relaxed = step_costs(problem, guide)
        if relative_gap(candidate.cost, relaxed.sum()) > gap / 2:
            candidate = _polish(problem, candidate, deadline)
        best = min(best or candidate, candidate, key=lambda c: c.cost)
        timed_out = not finished or time.monotonic() > search_end
        if timed_out or relative_gap(best.cost, bound) <= gap:
            return Result(best, bound, timed_out)
        if not (hours := _loose_hours(problem, candidate.costs - relaxed, exact)):
            return Result(best, bound, False)
        exact.update(hours)
        relaxation = Relaxation(problem, exact, search_end)


def _first_schedule(
    problem: Problem, relaxation: Relaxation, gap: float, deadline: float
) -> tuple[tuple[list[int], list[int]], np.ndarray]:
    """The best of the LP's own order of repairs and of local searches, with its dispatch."""
    order, hardened = relaxation.read(relaxation.root.x)
    guides = {tuple(order): relaxed_dispatch(problem, order, hardened)}

    def cost(order: tuple[int, ...]) -> float:
        return float(step_costs(problem, guides[order]).sum())

    if (
        "repair" in problem.env.controls
        and relative_gap(cost(*guides), relaxation.root.bound) > gap
    ):
        search = OrderSearch(problem, hardened)
        for start in (search.greedy(), order):
            if (found := tuple(search.improve(start, deadline))) not in guides:
                guides[found] = relaxed_dispatch(problem, list(found), hardened)
    chosen = min(guides, key=cost)
    return (list(chosen), hardened), guides[chosen]


def _loose_hours(problem: Problem, excess: np.ndarray, exact: set[int]) -> list[int]:
    """The hours to make exact next: all that fit, or else those where the plan costs more."""
    switches = max(len(problem.env.network.switches), 1)
    room = _EXACT_SWITCHES[1] // switches - len(exact) if switches <= _EXACT_SWITCHES[0] else 0
    hours = [t for t in problem.steps if t not in exact]
    if len(hours) > min(room, 24):
        hours = [t for t in hours if excess[t - problem.steps.start] > 1e-3 * excess.max()]
    return hours if len(hours) <= room else []


def _polish(problem: Problem, candidate: Candidate, deadline: float) -> Candidate:
    """Search the topologies again under the candidate's own storage schedule."""
    branches = problem.env.network.branches
    hints = {t: x.active[branches] for t, x in zip(problem.steps, candidate.layouts, strict=True)}
    better = realise(
        problem, candidate.order, candidate.hardened, candidate.x, hints, deadline, improve=True
    )
    return min(candidate, better, key=lambda c: c.cost)
