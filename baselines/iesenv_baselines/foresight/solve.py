"""The perfect-foresight baseline: a plan, and a bound that no agent can beat."""

import time
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from iesenv.env.core import unwrap
from iesenv.errors import InputError
from iesenv.physics import relative_gap
from iesenv_baselines.foresight.branching import branch_and_cut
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
    exact: set[int] = set()
    relaxation = Relaxation(problem, exact, began + 0.35 * time_limit)
    schedules = Schedules(problem, relaxation, gap)
    schedules.consider(relaxation.lp.values, time.monotonic() + spare)
    if (tighter := _tightened(problem, schedules, gap)) is not problem:
        problem, relaxation = tighter, Relaxation(tighter, exact, time.monotonic() + spare)
        schedules = Schedules(problem, relaxation, gap)
        schedules.consider(relaxation.lp.values, time.monotonic() + spare)
    bound, best = relaxation.bound, None
    while True:
        hints: dict[int, np.ndarray] = {}
        if not exact and (jobs := relaxation.jobs(schedules.costs)) is not None:
            consider = partial(schedules.consider, deadline=search_end)
            raised, finished = branch_and_cut(
                relaxation.lp, jobs, bound, consider, gap / 2, search_end
            )
            decisions, guide = schedules.decisions, schedules.guide
        else:
            decisions, guide = schedules.decisions, schedules.guide
            start, left = relaxation.start(*decisions), search_end - time.monotonic()
            found = relaxation.program.solve(left, gap / 2, start)
            raised, finished = found.bound if len(found.x) else bound, found.status == "optimal"
            if len(found.x):
                decisions, guide = relaxation.read(found.x), found.x[relaxation.x]
                hints = {t: found.x[closed] > 0.5 for t, closed in relaxation.closed.items()}
        bound, deadline = max(bound, raised), max(search_end, time.monotonic() + spare)
        candidate = realise(problem, *decisions, guide, hints, deadline)
        relaxed = step_costs(problem, guide)
        if relative_gap(candidate.cost, relaxed.sum()) > gap / 2:
            candidate = _polish(problem, candidate, deadline)
        if relative_gap(candidate.cost, relaxed.sum()) > 0.01 and not exact:
            candidate = _reorder(problem, candidate, max(search_end, time.monotonic() + spare))
        best = min(best or candidate, candidate, key=lambda c: c.cost)
        timed_out = not finished or time.monotonic() > search_end
        if timed_out or relative_gap(best.cost, bound) <= gap:
            return Result(best, bound, timed_out)
        if not (hours := _loose_hours(problem, candidate.costs - relaxed, exact)):
            return Result(best, bound, False)
        exact.update(hours)
        relaxation = Relaxation(problem, exact, search_end)


class Schedules:
    """The best schedule tried so far, priced by its relaxed dispatch."""

    def __init__(self, problem: Problem, relaxation: Relaxation, gap: float) -> None:
        self.problem, self._relaxation, self._gap = problem, relaxation, gap
        self._tried: set[frozenset[tuple[int, int]]] = set()
        self._searches: dict[tuple[int, ...], OrderSearch] = {}
        self.decisions: tuple[list[int], list[int]] = ([], [])
        self.guide, self.costs = np.zeros(0), np.array([np.inf])

    def consider(self, values: np.ndarray | None, deadline: float) -> float:
        """Try the order in an LP solution, and local searches. Returns the lowest cost so far."""
        if values is not None:
            order, hardened = self._relaxation.read(values)
            self._price(order, hardened)
            open_ = relative_gap(self.costs.sum(), self._relaxation.bound) > self._gap / 2
            if open_ and "repair" in self.problem.env.controls:
                starts = [order]
                if (key := tuple(hardened)) not in self._searches:
                    self._searches[key] = OrderSearch(self.problem, hardened)
                    starts.insert(0, self._searches[key].greedy())
                for start in starts:
                    self._price(self._searches[key].improve(start, deadline), hardened)
        return float(self.costs.sum())

    def _price(self, order: list[int], hardened: list[int]) -> None:
        starts = self.problem.schedule(order, hardened) | dict.fromkeys(hardened, -1)
        if (key := frozenset(starts.items())) not in self._tried:
            self._tried.add(key)
            guide = relaxed_dispatch(self.problem, order, hardened)
            if (costs := step_costs(self.problem, guide)).sum() < self.costs.sum():
                self.decisions, self.guide, self.costs = (order, hardened), guide, costs


def _tightened(problem: Problem, schedules: Schedules, gap: float) -> Problem:
    """The problem with islanding, and with the laws that need no binaries, each if it binds."""
    env, cost = problem.env, schedules.costs.sum()
    changes: list[dict[str, Any]] = [{"islanding": True}] if env.topology.followers else []
    # With valves or segments, the gas laws would need binaries of their own.
    valves = any(env.network.carrier_of(b.id) == "gas" and b.switchable for b in env.case.branches)
    if not (valves or env.topology.stepwise or env.period.integer.any()):
        fixed = "switching" not in env.controls or not len(env.network.switches)
        changes.append({"dropped": () if fixed else POWER_LAWS})
    for change in changes:
        tighter = replace(problem, **change)
        raised = step_costs(tighter, relaxed_dispatch(tighter, *schedules.decisions)).sum()
        if relative_gap(raised, cost) > gap / 2:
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
    search, hardened = (
        OrderSearch(replace(problem, dropped=()), candidate.hardened),
        candidate.hardened,
    )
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
