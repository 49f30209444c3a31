"""The entry point: read the scenario, search, and replay the best plan."""

import time
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from iesenv.model.search_limits import check_search
from iesenv.rules.needs import Need
from iesenv_baselines.hindsight.caveats import with_objective
from iesenv_baselines.hindsight.clock import OutOfTimeError, TimeLimit
from iesenv_baselines.hindsight.commitment.playthrough import Playthrough
from iesenv_baselines.hindsight.commitment.search import CommitmentSearch
from iesenv_baselines.hindsight.heuristics.realise import Realisation
from iesenv_baselines.hindsight.other_solver import solve_stated
from iesenv_baselines.hindsight.plan_pool import PlanPool
from iesenv_baselines.hindsight.precompile import compile_commitment, compile_search
from iesenv_baselines.hindsight.problem import Problem, foreseen
from iesenv_baselines.hindsight.schedule_pool import SchedulePool
from iesenv_baselines.hindsight.search import Search
from iesenv_baselines.hindsight.search_state import SearchState
from iesenv_baselines.plan import Plan, make_plan

#: A search counts as out of time if another plan would not be made by this share of the limit. Its
#: steps size their work to the time left, so one that is short of time ends a little early.
_TIMED_OUT_SHARE = 0.8


class Result(NamedTuple):
    """The best plan that a search has found, and the highest bound that it has proved."""

    best: Realisation | Playthrough
    bound: float
    timed_out: bool


def hindsight(
    env: gym.Env[Any, Any], time_limit: float = 20.0, gap: float = 1e-3, solver: str | None = None
) -> Plan:
    """The best plan for the rest of the episode, knowing all of it.

    Args:
        env: An environment at any step of an episode. It is left untouched.
        time_limit: In seconds. A solve takes at most a fifth and 2 s more, apart from compiling
            the search, which is done once. With too little time, plan and bound are simple ones.
        gap: The relative gap at which the search ends.
        solver: The name of a solver that Pyomo knows, which then gets the whole of `build_model`.
            By default our own search solves that model with HiGHS, which is much faster.

    Returns:
        The plan, with a bound that no actions can beat.

    Raises:
        InputError: If an argument is unusable, or the scenario's damage is not chosen yet.
        ResetNeeded: If the episode has not begun, or is over.

    Example:
        >>> env = gym.make("iesenv/Windstorm33-v0")
        >>> _ = env.reset(seed=1)
        >>> hindsight(env).status
        'optimal'
    """
    check_search(time_limit, gap, solver)
    problem = foreseen(env)
    compile_search()
    if Need.COMMITMENT in problem.env.system.needs:
        compile_commitment(problem.env)
    began = time.monotonic()
    if solver in (None, "highs"):
        best, bound, timed_out = solve(problem, time_limit, gap)
    else:
        best, bound, timed_out = solve_stated(problem, time_limit, gap, str(solver))
    plan = make_plan(problem.env, best.commands(), best.cost, bound, gap, timed_out, began)
    return with_objective(plan, problem, best.planned)


def solve(problem: Problem, time_limit: float, gap: float) -> Result:
    """The best plan and the highest bound that can be found in this time."""
    compile_search()
    clock = TimeLimit(time_limit, time.monotonic())
    problem = replace(problem, gap=gap, islanding=True)
    if Need.COMMITMENT in problem.env.system.needs:
        search = CommitmentSearch(problem, clock)
        search.run()
        return Result(search.best, search.bound, _timed_out(clock, search.seconds))

    # The first plan is the passive operator's, the first schedule is greedy, and the first bound is
    # the floor. Each holds from then on, so the search may be cut off anywhere.
    plans = PlanPool(problem, clock)
    try:
        schedules = SchedulePool(problem, clock)
    except OutOfTimeError:
        return Result(plans.best, -np.inf, _timed_out(clock, plans.last_seconds))
    state = SearchState(clock, schedules, plans, bound=schedules.floor())
    with suppress(OutOfTimeError):
        Search(state).run()
    return Result(plans.best, state.bound, _timed_out(clock, plans.last_seconds))


def _timed_out(clock: TimeLimit, seconds_per_plan: float) -> bool:
    return time.monotonic() + seconds_per_plan > clock.at(_TIMED_OUT_SHARE)
