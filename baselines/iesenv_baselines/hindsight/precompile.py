"""Compiles the search, or loads it from the cache, so that this does not count against a limit."""

from functools import cache

import numpy as np

from iesenv.env.core import DisasterEnv
from iesenv_baselines.hindsight.bounds import dynamic_programme as beam
from iesenv_baselines.hindsight.bounds.relaxation import Relaxation
from iesenv_baselines.hindsight.clock import TimeLimit
from iesenv_baselines.hindsight.heuristics.annealing import anneal
from iesenv_baselines.hindsight.heuristics.realise import passive
from iesenv_baselines.hindsight.problem import Problem
from iesenv_baselines.hindsight.schedule_pool import Schedules
from iesenv_baselines.plan import replay


@cache
def compile_search() -> None:
    """Call each compiled part once, on two broken lines."""
    lines = [{"id": bus, "from_node": "a", "to_node": f"{bus}-end"} for bus in "bc"]
    parts = {
        "nodes": [{"id": bus, "carrier": "electricity"} for bus in ("a", "b-end", "c-end")],
        "branches": [line | {"kind": "line", "capacity_mw": 1} for line in lines],
        "loads": [{"id": f"{bus}-load", "node": f"{bus}-end", "peak_mw": 1} for bus in "bc"],
        "sources": [{"id": "grid", "node": "a", "kind": "grid", "capacity_mw": 1}],
    }
    damage = [{"part": bus, "step": 0, "repair_steps": 1} for bus in "bc"]
    times = {"horizon": 3, "event_start": 0, "event_end": 0, "restore_start": 0}
    env = DisasterEnv({"name": "two lines", "power_flow": "transport"} | parts)
    env.reset(options={"scenario": times | {"crews": 1, "damage": damage}})
    replay(env, [env.view.encode(env.view.passive)])
    passive(Problem.clairvoyant(env))
    schedules = Schedules(Problem.clairvoyant(env), TimeLimit(np.inf, 0))
    problem = schedules.problem
    prices = schedules.prices
    anneal(problem, prices, schedules.best, 0, 1, np.inf, np.random.default_rng(0))
    relaxation = Relaxation(problem, schedules.timeline)
    relaxation.lp.solve(1, np.inf, np.inf)
    beam.search(problem, (prices, prices), relaxation.guide(), np.inf, 1, np.inf)
