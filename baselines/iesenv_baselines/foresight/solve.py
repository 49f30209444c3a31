"""The perfect-foresight baseline: a plan, and a bound that no agent can beat."""

import time
from dataclasses import replace
from operator import attrgetter
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from iesenv.case import CARRIERS
from iesenv.physics.period import POWER_LAWS
from iesenv_baselines.foresight.ordering import OrderSearch
from iesenv_baselines.foresight.problem import Problem, foreseen
from iesenv_baselines.foresight.realise import Realisation, passive, realise, relaxed_dispatch
from iesenv_baselines.foresight.relaxation import Relaxation
from iesenv_baselines.foresight.schedules import CrewSearch
from iesenv_baselines.foresight.stated import solve_stated
from iesenv_baselines.plan import Plan, make_plan

#: Hours are made exact only if they hold at most this many switch binaries, each and in all.
#: Beyond that HiGHS does not raise the bound in any useful time.
_EXACT_SWITCHES = (20, 120)
_COST = attrgetter("cost")


class Result(NamedTuple):
    best: Realisation
    bound: float
    timed_out: bool


def hindsight(
    env: gym.Env[Any, Any], time_limit: float = 20.0, gap: float = 1e-3, solver: str | None = None
) -> Plan:
    """The best plan for the rest of the episode, knowing all of it.

    Args:
        env: An environment at any step of an episode. It is left untouched.
        time_limit: About so many seconds. The LPs that give a first plan and bound always run to
            their end.
        gap: The relative gap at which the search ends.
        solver: The name of a solver that Pyomo knows, which then gets the whole of `build_model`.
            By default our own search solves that model with HiGHS, which is much faster.

    Returns:
        The plan, with a bound that no actions can beat.

    Example:
        >>> env = gym.make("iesenv/Windstorm33-v0")
        >>> _ = env.reset(seed=1)
        >>> hindsight(env).status
        'optimal'
    """
    began, problem = time.monotonic(), foreseen(env)
    if solver in (None, "highs"):
        best, bound, timed_out = solve(problem, time_limit, gap)
    else:
        best, bound, timed_out = solve_stated(problem, time_limit, gap, str(solver))
    if problem.gap_between(best.cost, bound) > gap:
        best = min(best, passive(problem), key=_COST)
    return make_plan(problem.env, best.commands(), best.cost, bound, gap, timed_out, began)


def solve(problem: Problem, time_limit: float, gap: float) -> Result:
    """Bound the cost with a relaxation, realise its schedule, and tighten where the two differ."""
    began = time.monotonic()
    search_end, spare = began + 0.9 * time_limit, 0.2 * time_limit

    def start(posed: Problem, cuts_end: float) -> CrewSearch:
        return CrewSearch(Relaxation(posed, (), cuts_end), time.monotonic() + spare)

    def deadline() -> float:
        return max(search_end, time.monotonic() + spare)

    crews = start(replace(problem, gap=gap), began + 0.35 * time_limit)
    if (problem := _tightened(crews)) is not crews.problem:
        crews = start(problem, time.monotonic() + spare)
    found, bound, best = crews.search(search_end), crews.relaxation.bound, None
    exact: set[int] = set()
    while True:
        bound, until = max(bound, found.bound), deadline()
        relaxed = problem.timeline.costs(problem.steps, found.guide)
        latest = realise(problem, *found.decisions, found.guide, found.hints, until)
        if problem.gap_between(latest.cost, relaxed.sum()) > gap / 2:
            latest = _polish(latest, until)
        if problem.gap_between(latest.cost, relaxed.sum()) > 0.01 and not exact:
            latest = _reorder(latest, deadline())
        best = min(best or latest, latest, key=_COST)
        timed_out = not found.finished or time.monotonic() > search_end
        if timed_out or problem.gap_between(best.cost, bound) <= gap:
            return Result(best, bound, timed_out)
        if not (hours := _loose_hours(problem, latest.course.costs - relaxed, exact)):
            return Result(best, bound, False)
        exact.update(hours)
        found = crews.search_milp(Relaxation(problem, exact, search_end), exact, search_end)


def _tightened(crews: CrewSearch) -> Problem:
    """The problem with islanding, and with the laws that need no binaries, each if it binds."""
    problem, env, cost = crews.problem, crews.problem.env, crews.costs.sum()
    changes: list[dict[str, Any]] = [{"islanding": True}] if env.topology.followers else []
    # A law says nothing at a branch that may be open, and segments would need binaries.
    unsure = env.network.carrier[env.network.branches][problem.unsure[env.network.branches]]
    if not (CARRIERS.index("gas") in unsure or env.topology.stepwise or env.period.integer.any()):
        changes.append({"dropped": POWER_LAWS if CARRIERS.index("electricity") in unsure else ()})
    for change in changes:
        tighter = replace(problem, **change)
        x = relaxed_dispatch(tighter, *crews.decisions)
        raised = problem.timeline.costs(problem.steps, x).sum()
        if problem.gap_between(raised, cost) > problem.gap / 2:
            problem, cost = tighter, raised
    return problem


def _loose_hours(problem: Problem, excess: np.ndarray, exact: set[int]) -> list[int]:
    """The hours to make exact next: all that fit, or else those where the plan costs more."""
    switches = max(len(problem.env.network.switches), 1)
    room = _EXACT_SWITCHES[1] // switches - len(exact) if switches <= _EXACT_SWITCHES[0] else 0
    hours = [t for t in problem.steps if t not in exact]
    if len(hours) > min(room, 24):
        hours = [t for t in hours if excess[t - problem.steps.start] > 1e-3 * excess.max()]
    return hours if len(hours) <= room else []


def _reorder(found: Realisation, deadline: float) -> Realisation:
    """Where voltage or radiality bind, search the order of repairs again with them in force."""
    problem, hardened = found.problem, found.hardened
    search = OrderSearch(replace(problem, dropped=()), hardened)
    orders = (search.improve(start, deadline) for start in (found.order, search.greedy()))
    order = min(orders, key=search.price)
    if problem.starts(order, hardened) == problem.starts(found.order, hardened):
        return found
    guide = relaxed_dispatch(problem, order, hardened)
    other = realise(problem, order, hardened, guide, {}, deadline)
    return min(found, _polish(other, deadline), key=_COST)


def _polish(found: Realisation, deadline: float) -> Realisation:
    """Search the topologies again under the realisation's own storage schedule."""
    hints = dict(zip(found.problem.steps, found.outlook.wanted, strict=True))
    decisions = found.order, found.hardened
    better = realise(found.problem, *decisions, found.course.x, hints, deadline, improve=True)
    return min(found, better, key=_COST)
