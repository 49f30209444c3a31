"""The perfect-foresight baseline: a plan, and a bound that no agent can beat."""

import time
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from iesenv.env.core import unwrap
from iesenv.errors import InputError
from iesenv.physics import relative_gap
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
#: Hours are made exact only while they hold at most this many switch binaries in all. Beyond that
#: HiGHS does not raise the bound in any useful time.
_EXACT_SWITCHES = 120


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


def solve(problem: Problem, time_limit: float, gap: float, branch: bool = True) -> Result:
    """Bound the cost with a relaxation, realise its schedule, and tighten where the two differ.

    Without `branch`, the schedule is read off the LP relaxation: a good plan in a second or two.
    """
    deadline = time.monotonic() + time_limit
    spare = 0.1 * time_limit  # for realising the last schedule
    exact: set[int] = set()
    relaxation = Relaxation(problem, exact, deadline - 0.6 * time_limit)
    bound, decisions = relaxation.root.bound, relaxation.read(relaxation.root.x)
    guide = relaxed_dispatch(problem, *decisions)
    hints: dict[int, np.ndarray] = {}
    best: Candidate | None = None
    while True:
        finished = True
        if branch and (exact or relative_gap(step_costs(problem, guide).sum(), bound) > gap / 2):
            left = deadline - spare - time.monotonic()
            found = relaxation.program.solve(left, gap / 2, relaxation.start(*decisions), **_SEARCH)
            finished = found.status == "optimal"
            if found.status != "infeasible":
                bound = max(bound, found.bound)
            if exact and len(found.x):
                decisions, guide = relaxation.read(found.x), found.x[relaxation.x]
                hints = {t: found.x[closed] > 0.5 for t, closed in relaxation.closed.items()}
            elif found.cost < step_costs(problem, guide).sum():
                decisions = relaxation.read(found.x)
                guide = relaxed_dispatch(problem, *decisions)
        candidate = realise(problem, *decisions, guide, hints, deadline)
        excess = candidate.costs - step_costs(problem, guide)
        if branch and finished and relative_gap(candidate.cost, bound) > gap:
            candidate = _polish(problem, candidate, deadline)
        best = min(best or candidate, candidate, key=lambda c: c.cost)
        timed_out = not finished or time.monotonic() > deadline - spare
        room = _EXACT_SWITCHES // max(len(problem.env.network.switches), 1) - len(exact)
        loose = [problem.steps[i] for i in np.argsort(-excess) if problem.steps[i] not in exact]
        if not branch or timed_out or relative_gap(best.cost, bound) <= gap or not loose[:room]:
            return Result(best, bound, timed_out)
        exact.update(loose[:room])
        relaxation = Relaxation(problem, exact, deadline - spare)


def _polish(problem: Problem, candidate: Candidate, deadline: float) -> Candidate:
    """Search the topologies again under the candidate's own storage schedule."""
    branches = problem.env.network.branches
    hints = {t: x.active[branches] for t, x in zip(problem.steps, candidate.layouts, strict=True)}
    better = realise(
        problem, candidate.order, candidate.hardened, candidate.x, hints, deadline, improve=True
    )
    return min(candidate, better, key=lambda c: c.cost)
