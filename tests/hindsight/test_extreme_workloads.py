"""The searches with endless repairs, countless crews or none, no faults, and very many.

On a star of lines with one hour of work each, the best order is by falling value.
"""

import numpy as np
import pytest

from iesenv_baselines import hindsight, replay
from iesenv_baselines.hindsight.bounds.dynamic_programme import beam_search
from iesenv_baselines.hindsight.bounds.relaxation import Relaxation
from iesenv_baselines.hindsight.bounds.storage_prices import JOBS_PER_WORD
from iesenv_baselines.hindsight.clock import TimeLimit
from iesenv_baselines.hindsight.heuristics.annealing import anneal
from iesenv_baselines.hindsight.problem import foreseen
from iesenv_baselines.hindsight.schedule_pool import SchedulePool
from iesenv_baselines.rolling import Rolling
from shortages import crew
from tiny import battery, bus, feeder, grid, line, load, start

pytestmark = pytest.mark.checked

ENDLESS = 10**9
HORIZON = 4


def star(spokes, **changes):
    """Spoke k has a load of 1 MW that is worth k + 1."""
    names = [f"n{k}" for k in range(spokes)]
    return feeder(
        nodes=[bus(name, position=(0, 0)) for name in ("a", *names)],
        branches=[line("a", name, switchable=True) for name in names],
        loads=[load(name, 1, k + 1) for k, name in enumerate(names)],
        sources=[grid(capacity_mw=2 * spokes)],
        loss_margin=0,
        **changes,
    )


def broken_star(lengths, crews, **changes):
    damage = [(f"a-n{k}", 0, length) for k, length in enumerate(lengths)]
    return start(star(max(len(lengths), 1), **changes), damage, HORIZON, crews=crews)


def least_cost(lengths, crews):
    """With repairs of one hour, and endless ones that are best left to the last."""
    values = sorted((k + 1 for k, length in enumerate(lengths) if length == 1), reverse=True)
    hours = [min(place // crews + 1, HORIZON) if crews else HORIZON for place in range(len(values))]
    never = sum(k + 1 for k, length in enumerate(lengths) if length > 1)
    return np.dot(values, hours) + HORIZON * never


WORKLOADS = [
    ([], 0),
    ([], 1),
    ([1, 1, 1], 0),
    ([ENDLESS], 1),
    ([ENDLESS] * 5, 2),
    ([1, ENDLESS, 1, ENDLESS, ENDLESS], 1),
    ([1, ENDLESS, 1, ENDLESS, ENDLESS], 10**9),
    ([1, ENDLESS, 1], 10**18),
    ([1] * JOBS_PER_WORD, 1),
    ([1] * 64, 2),
    ([1, 1, ENDLESS] * 43, 1),
]
EACH_WORKLOAD = pytest.mark.parametrize(("lengths", "crews"), WORKLOADS)


@pytest.mark.slow
@EACH_WORKLOAD
def test_hindsight_finds_the_known_optimum(lengths, crews):
    plan = hindsight(broken_star(lengths, crews), np.inf, gap=1e-7)
    assert [plan.cost, plan.objective, plan.bound] == pytest.approx(
        [least_cost(lengths, crews)] * 3, abs=1e-3
    )


@pytest.mark.slow
@EACH_WORKLOAD
def test_so_does_each_compiled_search_by_itself(lengths, crews):
    schedules = SchedulePool(foreseen(broken_star(lengths, crews)), TimeLimit(np.inf, 0))
    problem, prices, least = schedules.problem, schedules.prices, least_cost(lengths, crews)
    out = problem.out(problem.back(schedules.best.order))
    for each in (prices, schedules.make_radial_prices(1e-6)):
        assert each.along(0, out).sum() == pytest.approx(least)

    worst = schedules.consider(sorted(problem.jobs), [])
    order = anneal(problem, prices, worst, 0.1, 500, np.inf, np.random.default_rng(0))
    annealed = schedules.consider(order, []).cost
    assert sorted(order) == sorted(problem.jobs)
    assert least - 1e-6 <= annealed <= worst.cost - 0.5 * (worst.cost - least) + 1e-6

    relaxation = Relaxation(problem, schedules.timeline)
    assert relaxation.lp.solve(3, np.inf, np.inf) <= least + 1e-6
    found = beam_search(problem, (prices, prices), relaxation.duals(), np.inf, 50, np.inf)
    assert found.bound == pytest.approx(least)
    assert found.total == pytest.approx(schedules.consider(found.order, []).cost)


def test_cuts_hold_among_more_zones_than_a_word_has_bits():
    """A battery at the hub can feed half a load, so it counts as a small source."""
    lengths = [1, ENDLESS] * 35
    env = broken_star(lengths, 1, storages=[battery("a", power_mw=0.5)])
    plan = hindsight(env, np.inf, gap=1e-7)
    assert [plan.cost, plan.bound] == pytest.approx([least_cost(lengths, 1)] * 2)


@pytest.mark.parametrize("by_trade", [False, True])
def test_a_crew_that_is_on_an_endless_repair_is_gone(by_trade):
    crews = [crew("line", number) for number in (1, 2)] * by_trade
    env = start(
        star(3, crews=crews), [("a-n0", 0, ENDLESS), ("a-n1", 0, 1), ("a-n2", 0, 1)], 5, crews=2
    )
    env.step(np.zeros(env.view.size))
    plan = hindsight(env, np.inf, gap=1e-7)
    assert [plan.cost, plan.objective, plan.bound] == pytest.approx([4 * 1 + 3] * 3)
    assert replay(env, plan.actions) == plan.cost


@pytest.mark.parametrize("time_limit", [0, np.inf])
@pytest.mark.parametrize(("lengths", "crews"), WORKLOADS[:8])
def test_rolling_finds_it_too(lengths, crews, time_limit):
    env = broken_star(lengths, crews)
    policy = Rolling(env, time_limit, gap=1e-7)
    cost = sum(env.step(policy(env.observe()))[4]["cost"] for _ in range(HORIZON))
    assert cost == pytest.approx(least_cost(lengths, crews))
