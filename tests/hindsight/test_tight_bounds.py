"""The parts of hindsight's search, each against enumeration through the environment's dispatch."""

import itertools
import time
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.promise.cases import Dice
from benchmarks.promise.episodes import make_env
from benchmarks.promise.feeders import random_feeder, random_storm
from iesenv_baselines import hindsight, replay
from iesenv_baselines.hindsight.bounds.dynamic_programme import beam_search
from iesenv_baselines.hindsight.bounds.radial_milp import solve_hour
from iesenv_baselines.hindsight.bounds.relaxation import Relaxation
from iesenv_baselines.hindsight.bounds.relaxed_dispatch import relaxed_dispatch
from iesenv_baselines.hindsight.bounds.storage_prices import packed
from iesenv_baselines.hindsight.clock import TimeLimit
from iesenv_baselines.hindsight.heuristics.annealing import anneal
from iesenv_baselines.hindsight.problem import foreseen
from iesenv_baselines.hindsight.schedule_pool import SchedulePool
from tiny import battery, bus, feeder, grid, line, load, spokes, start


def storm(seed, stores=False):
    case = random_feeder(seed, stores)
    env = make_env(case, ("switching", "repair", "storage"))
    env.reset(options={"scenario": random_storm(case, Dice(seed, 11))})
    return env


def schedules_of(env):
    return SchedulePool(replace(foreseen(env), islanding=True), TimeLimit(np.inf, time.monotonic()))


def every_topology(problem, t, usable):
    """The cost of an hour without stores under each state of the usable switches."""
    env, nothing = problem.env, np.zeros(0)
    dispatcher, network = env.dispatcher.for_search(), env.network
    switches = [b for b in network.switches if usable[network.branches][b]]
    for closed in itertools.product([False, True], repeat=len(switches)):
        wanted = ~network.switchable
        wanted[switches] = closed
        x = dispatcher.settle(problem.timeline, t, usable, wanted, None, nothing, nothing, nothing)[
            1
        ]
        yield problem.timeline.cost[t] @ x + problem.timeline.constant[t]


def every_order(problem):
    """One order for each schedule."""
    orders = map(list, itertools.permutations(outage.asset for outage in problem.work.outages))
    return list({problem.back(order).tobytes(): order for order in orders}.values())


@pytest.mark.slow
def test_trees_and_the_milp_price_a_state_as_enumeration_does():
    binding = 0
    for seed in range(30):
        schedules = schedules_of(storm(seed))
        problem, scale = schedules.problem, schedules.problem.env.cost_scale
        out = np.arange(len(problem.jobs)) < seed % 3
        network = problem.env.network
        usable = network.usable(
            np.isin(np.arange(len(network.assets)), np.compress(out, problem.jobs))
        )
        least = pytest.approx(min(every_topology(problem, 0, usable)), abs=1e-6 * scale)
        exact = solve_hour(problem, problem.timeline, 0, usable, network.normally_closed, 60, 0)
        if trees := schedules.make_radial_prices(tolerance=0):
            price, closed = trees.search(0, 0, out, seconds=60)
            assert [price, exact.bound] == [least, least], seed
            again = solve_hour(
                problem, problem.timeline, 0, usable & _parts(network, closed), closed, 60, 0
            )
            assert again.cost == least, seed
            binding += schedules.prices.at(0, 0, packed(out[None]))[0] != least
        else:
            assert exact.bound <= least.expected + 1e-6 * scale, seed
    assert binding >= 10


@pytest.mark.parametrize("voltage_pu", [1.0, None])
@pytest.mark.parametrize("kinds", list(itertools.product(["line", "feeder"], repeat=3)))
def test_trees_reach_the_buses_behind_feeders(kinds, voltage_pu):
    """A bus that only feeders touch has no voltage column in the contracted model."""
    branches = []
    for near, far, kind in zip("abc", "bcd", kinds, strict=True):
        if kind == "line":
            branches.append(line(near, far, switchable=True))
        else:
            branches.append(line(near, far, kind="feeder", r_ohm=0, x_ohm=0))
    case = feeder(
        nodes=[bus(name) for name in "abcd"],
        branches=branches,
        loads=[load("d", 1)],
        sources=[grid(voltage_pu=voltage_pu)],
    )
    schedules = schedules_of(start(case, [("b-c", 2, 1)]))
    problem = schedules.problem
    price, _ = schedules.make_radial_prices(tolerance=0).search(0, 0, np.array([False]), seconds=60)
    assert price == pytest.approx(min(every_topology(problem, 0, problem.usable()[0])), abs=1e-6)


def _parts(network, closed):
    parts = np.ones(len(network.parts), dtype=bool)
    parts[network.branches] = closed
    return parts


@pytest.mark.parametrize("seed", range(8))
def test_a_search_over_trees_that_is_cut_short_is_still_a_bound(seed):
    schedules = schedules_of(storm(seed))
    nothing_out = np.zeros(len(schedules.problem.jobs), dtype=bool)
    if trees := schedules.make_radial_prices(tolerance=0):
        prices = []
        for effort in (2, 3, 5, 9, 10_000):
            trees.pricing.trees.effort = effort
            prices.append(trees.search(0, 0, nothing_out)[0])
        assert (np.diff(prices) >= -1e-7 * schedules.problem.env.cost_scale).all()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_no_order_beats_the_lp_or_a_pass_of_any_width(seed):
    schedules = schedules_of(storm(seed, stores=seed % 2))
    problem, slack = schedules.problem, 1e-5 * schedules.problem.env.cost_scale
    found = [relaxed_dispatch(problem, order, []) for order in every_order(problem)[:60]]
    best = min(found, key=lambda relaxed: relaxed.cost)
    relaxation = Relaxation(problem, schedules.timeline)
    root = relaxation.lp.solve(20, np.inf, np.inf)
    schedules.storage_prices.learn(best, exactly=True)
    prices, duals = (schedules.prices,) * 2, relaxation.duals()
    passes = [beam_search(problem, prices, duals, np.inf, w, np.inf) for w in (1, 3, 10_000)]
    assert all(root - slack <= each.bound <= best.cost + slack for each in passes)
    assert not passes[-1].too_narrow and passes[-1].bound == passes[-1].total


def test_a_pass_orders_spokes_by_value_for_each_crew_hour():
    """That is Smith's rule, and so optimal for one crew."""
    hours, values = (2, 3, 1, 2, 5, 1), (1, 30, 2, 3, 100, 1)
    damage = [(f"a-{n}", 0, steps) for n, steps in zip("bcdefg", hours, strict=True)]
    schedules = schedules_of(start(spokes(), damage, horizon=16))
    smith = sorted(range(6), key=lambda job: hours[job] / values[job])
    least = np.cumsum(np.take(hours, smith)) @ np.take(values, smith)
    problem, relaxation = schedules.problem, Relaxation(schedules.problem, schedules.timeline)
    relaxation.lp.solve(0, np.inf, np.inf)
    found = beam_search(problem, (schedules.prices,) * 2, relaxation.duals(), np.inf, 1000, np.inf)
    assert found.order == smith and found.bound == pytest.approx(least)
    worst = relaxed_dispatch(problem, smith[::-1], [])
    assert (
        anneal(problem, schedules.prices, worst, 0.1, 2000, np.inf, np.random.default_rng(0))
        == smith
    )


def test_several_valuations_keep_a_cut_off_store_from_giving_without_end():
    """The battery carries b for two hours. Mending a-c first then loses 1 MWh at b, and 3 at c.

    Under one valuation, b looks supplied for as long as the battery is cut off.
    """
    case = feeder(
        nodes=[bus(n) for n in "abcd"],
        branches=[line("a", n) for n in "bcd"],
        loads=[load("b", 1, 1000), load("c", 1, 400), load("d", 1, 300)],
        storages=[battery("b", forms_island=True, initial_mwh=2)],
    )
    env = start(case, [("a-b", 0, 1), ("a-c", 0, 2), ("a-d", 0, 3)], horizon=7)
    schedules = schedules_of(env)
    problem = schedules.problem
    found = [relaxed_dispatch(problem, order, []) for order in every_order(problem)]
    least = min(relaxed.cost for relaxed in found)
    relaxation = Relaxation(problem, schedules.timeline)
    relaxation.lp.solve(0, np.inf, np.inf)
    given = problem, (schedules.prices,) * 2, relaxation.duals(), np.inf, 100, np.inf
    alone = beam_search(*given).bound
    for relaxed in found:
        schedules.storage_prices.learn(relaxed, exactly=True)
    assert alone < 0.99 * least and beam_search(*given).bound == pytest.approx(least, rel=1e-4)


def test_a_voltage_limit_that_only_a_long_way_round_meets():
    """Over the tie, 2·(4 + 4) Ω·P / (10 kV)² may take 1 − 0.9² of the squared voltage."""
    far = {"r_ohm": 4, "x_ohm": 0, "switchable": True}
    branches = [line("a", "b", switchable=True), line("a", "c", **far)]
    branches += [line("c", "b", normally_open=True, **far), line("a", "d", **far)]
    branches += [line("d", "b", normally_open=True, **far)]
    case = feeder(nodes=[bus(n) for n in "abcd"], branches=branches, loads=[load("b", 2)])
    plan = hindsight(start(case, [("a-b", 0, 3)], horizon=30), gap=1e-6)
    assert [plan.cost, plan.bound] == pytest.approx([3 * 1000 * (2 - 0.19 / 0.16)] * 2, rel=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_a_solve_that_is_cut_off_anywhere_gives_a_plan_and_a_valid_bound(seed, monkeypatch):
    env, ticks = storm(seed, stores=True), itertools.count(step=0.1 * 3**seed)
    best = hindsight(env, gap=1e-6)
    monkeypatch.setattr(time, "monotonic", lambda: next(ticks))
    plan = hindsight(env, time_limit=1)
    assert plan.bound <= best.cost * (1 + 1e-9) and best.bound <= plan.cost * (1 + 1e-9)
    assert replay(env, plan.actions) == pytest.approx(plan.objective, rel=1e-6)
    assert plan.status != "feasible"
