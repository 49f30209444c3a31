"""The perfect-foresight baseline: a plan, and a bound that no agent can beat."""

import time
from dataclasses import replace
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from iesenv.env.core import unwrap
from iesenv.errors import InputError
from iesenv.physics import relative_gap
from iesenv_baselines.foresight.ordering import OrderSearch
from iesenv_baselines.foresight.problem import POWER_LAWS, Problem
from iesenv_baselines.foresight.realise import (
    Candidate,
    commands,
    realise,
    relaxed_dispatch,
    step_costs,
)
from iesenv_baselines.foresight.relaxation import Relaxation
from iesenv_baselines.foresight.schedules import Schedules
from iesenv_baselines.plan import Plan, make_plan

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

    def start(posed: Problem, cuts_end: float) -> Schedules:
        return Schedules(Relaxation(posed, (), cuts_end), time.monotonic() + spare)

    def deadline() -> float:
        return max(search_end, time.monotonic() + spare)

    schedules = start(replace(problem, gap=gap), began + 0.35 * time_limit)
    if (problem := _tightened(schedules)) is not schedules.problem:
        schedules = start(problem, time.monotonic() + spare)
    found, bound, best = schedules.search(search_end), schedules.relaxation.bound, None
    exact: set[int] = set()
    while True:
        bound, until = max(bound, found.bound), deadline()
        relaxed = step_costs(problem, found.guide)
        candidate = realise(problem, *found.decisions, found.guide, found.hints, until)
        if relative_gap(candidate.cost, relaxed.sum()) > gap / 2:
            candidate = _polish(problem, candidate, until)
        if relative_gap(candidate.cost, relaxed.sum()) > 0.01 and not exact:
            candidate = _reorder(problem, candidate, deadline())
        best = min(best or candidate, candidate, key=lambda c: c.cost)
        timed_out = not found.finished or time.monotonic() > search_end
        if timed_out or relative_gap(best.cost, bound) <= gap:
            return Result(best, bound, timed_out)
        if not (hours := _loose_hours(problem, candidate.costs - relaxed, exact)):
            return Result(best, bound, False)
        exact.update(hours)
        found = schedules.search_milp(Relaxation(problem, exact, search_end), search_end)


def _tightened(schedules: Schedules) -> Problem:
    """The problem with islanding, and with the laws that need no binaries, each if it binds."""
    problem, env, cost = schedules.problem, schedules.problem.env, schedules.costs.sum()
    changes: list[dict[str, Any]] = [{"islanding": True}] if env.topology.followers else []
    # With valves or segments, the gas laws would need binaries of their own.
    valves = any(env.network.carrier_of(b.id) == "gas" and b.switchable for b in env.case.branches)
    if not (valves or env.topology.stepwise or env.period.integer.any()):
        fixed = "switching" not in env.controls or not len(env.network.switches)
        changes.append({"dropped": () if fixed else POWER_LAWS})
    for change in changes:
        tighter = replace(problem, **change)
        raised = step_costs(tighter, relaxed_dispatch(tighter, *schedules.decisions)).sum()
        if relative_gap(raised, cost) > problem.gap / 2:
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


def _reorder(problem: Problem, candidate: Candidate, deadline: float) -> Candidate:
    """Where voltage or radiality bind, search the order of repairs again with them in force."""
    hardened = candidate.hardened
    search = OrderSearch(replace(problem, dropped=()), hardened)
    order = min(
        (search.improve(s, deadline) for s in (candidate.order, search.greedy())), key=search.price
    )
    if problem.schedule(order, hardened) == problem.schedule(candidate.order, hardened):
        return candidate
    other = realise(
        problem, order, hardened, relaxed_dispatch(problem, order, hardened), {}, deadline
    )
    return min(candidate, _polish(problem, other, deadline), key=lambda c: c.cost)


def _polish(problem: Problem, candidate: Candidate, deadline: float) -> Candidate:
    """Search the topologies again under the candidate's own storage schedule."""
    branches = problem.env.network.branches
    hints = {t: x.active[branches] for t, x in zip(problem.steps, candidate.layouts, strict=True)}
    better = realise(
        problem, candidate.order, candidate.hardened, candidate.x, hints, deadline, improve=True
    )
    return min(candidate, better, key=lambda c: c.cost)
