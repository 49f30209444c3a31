"""Compiles the search, or loads it from the cache, so that this does not count against a limit."""

from functools import cache

import numpy as np

from iesenv.env.core import DisasterEnv
from iesenv.rules import fleet
from iesenv_baselines.hindsight.bounds.dynamic_programme import beam_search
from iesenv_baselines.hindsight.bounds.relaxation import Relaxation
from iesenv_baselines.hindsight.clock import TimeLimit
from iesenv_baselines.hindsight.heuristics.annealing import anneal
from iesenv_baselines.hindsight.heuristics.realise import passive
from iesenv_baselines.hindsight.problem import Problem
from iesenv_baselines.hindsight.schedule_pool import SchedulePool
from iesenv_baselines.plan import replay


@cache
def compile_search() -> None:
    """Call each compiled part once, on two broken lines."""
    env = _two_broken_lines()
    replay(env, [env.view.encode(env.view.passive)])
    passive(Problem.clairvoyant(env))
    schedules = SchedulePool(Problem.clairvoyant(env), TimeLimit(np.inf, 0))
    problem = schedules.problem
    prices = schedules.prices
    rng = np.random.default_rng(0)
    anneal(problem, prices, schedules.best, heat=0, moves=1, deadline=np.inf, rng=rng)
    relaxation = Relaxation(problem, schedules.timeline)
    relaxation.lp.solve(rounds=1, deadline=np.inf, last=np.inf)
    duals = relaxation.duals()
    beam_search(problem, (prices, prices), duals, cutoff=np.inf, width=1, deadline=np.inf)


def compile_commitment(env: DisasterEnv) -> None:
    """The same for the mobile generators' and the crews' rules, on a time-coupled case itself."""
    routes = fleet.routes_of(env.network)
    no_orders = np.full((1, len(routes.generators)), fleet.DEPOT)
    fleet.look_ahead(routes, env.state, no_orders)
    Problem.clairvoyant(env).usable()


def _two_broken_lines() -> DisasterEnv:
    """The least that needs every part: two jobs to order, and a source too small for both loads."""
    lines = [{"id": bus, "from_node": "a", "to_node": f"{bus}-end"} for bus in "bc"]
    case = {
        "name": "two lines",
        "power_flow": "transport",
        "nodes": [{"id": bus, "carrier": "electricity"} for bus in ("a", "b-end", "c-end")],
        "branches": [line | {"kind": "line", "capacity_mw": 1} for line in lines],
        "loads": [{"id": f"{bus}-load", "node": f"{bus}-end", "peak_mw": 1} for bus in "bc"],
        "sources": [{"id": "grid", "node": "a", "kind": "grid", "capacity_mw": 1}],
    }
    damage = [{"part": bus, "step": 0, "repair_steps": 1} for bus in "bc"]
    times = {"horizon": 3, "event_start": 0, "event_end": 0, "restore_start": 0}
    env = DisasterEnv(case)
    env.reset(options={"scenario": times | {"crews": 1, "damage": damage}})
    return env
