"""The rule, the rolling planner and the search for plans, in cases with states."""

from itertools import pairwise, product

import numpy as np
import pyomo.environ as pyo
import pytest

from benchmarks.promise.states import random_stateful_case
from iesenv.env.core import DisasterEnv
from iesenv.hazards import load_hazard
from iesenv_agents import load_agent
from iesenv_baselines import benchmark, build_model, hindsight, plan_from, replay
from iesenv_baselines.hindsight.commitment.rounding import best_route
from shortages import crew, gas_area, plant, two_sites, with_generator
from tiny import start


def cost_of(name, env):
    policy = load_agent(name).start(env)
    cost = 0.0
    while env.state.t < env.scenario.horizon:
        cost += env.step(policy(env.observe()))[4]["cost"]
    return cost


def dry_well(hours=8, **options):
    """The well gives 0.75 MW throughout, so the line pack just tops up the dear load."""
    hazard = {"kind": "cold_wave", "supply_loss": {"gas": 0.625}, "demand_rise": {}}
    hazard |= dict.fromkeys(("severity_error", "timing_error_h"), 0) | {"severity": [1, 1]}
    given = {"warning": {"severity": 1, "end": hours + 9}, "factors": {"well": [0.375] * hours}}
    case = gas_area(supply=[1], relight=3)
    return start(case, horizon=hours, env={"hazard": load_hazard(hazard), **options}, **given)


@pytest.mark.slow
def test_the_rule_keeps_the_line_pack_for_the_dear_load():
    assert hindsight(dry_well()).cost == pytest.approx(8 * 100)
    assert cost_of("passive", dry_well()) > 6 * 250
    assert 8 * 100 <= cost_of("rationing", dry_well()) < 1.5 * 8 * 100


def test_the_guided_view_cuts_more_the_longer_the_stores_are_to_last():
    env = dry_well(hours=4, actions="guided")
    cuts = []
    for choice in range(6):
        cuts.append(env.decode([0, choice]).rationing.sum())
    assert cuts[0] == 0 and cuts[1] < cuts[2] < cuts[3] <= cuts[5] < 1


def test_the_rule_leaves_no_gas_area_without_pressure_for_want_of_supply():
    env = start(gas_area(supply=(0.1, 0.1, 0.1, 1), relight=3), horizon=4)
    cost_of("rationing", env)
    assert not env.state.damaged.any()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["rationing", "rolling", "rolling-quick"])
def test_agents_send_a_generator_to_the_dear_island(name):
    env = start(with_generator(fuel=3), [("a-b", 0, 9), ("a-c", 0, 9)], horizon=8, crews=0)
    assert cost_of(name, env) == pytest.approx(8 * 1100 - 3 * 1000, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["priority", "rationing", "rolling"])
def test_agents_choose_a_job_for_the_crew_that_is_free(name):
    """The gas crew has no choice, and must not use up the line crew's."""
    case = two_sites(crews=[crew("line"), crew("gas")])
    env = start(case, [("g-h", 0, 1), ("a-b", 0, 1), ("a-c", 0, 1)], horizon=9)
    assert cost_of(name, env) == pytest.approx(2 * 10 + 7 * 100 + 4 * 1000)


def test_rolling_stops_a_unit_whose_minimum_wastes_gas():
    """The turbine would burn 2 MW of gas for 1 MW of power, and both are worth the same."""
    case = plant(gas_mw=2, minimum=0.5)
    case = case.replace(loads=[*case.loads, {"id": "homes", "node": "g", "peak_mw": 2}])
    assert cost_of("passive", start(case)) == pytest.approx(4 * 2500)
    assert cost_of("rolling", start(case)) == pytest.approx(4 * 1500)


@pytest.mark.slow
@pytest.mark.parametrize("number", range(12))
def test_every_agent_plays_a_random_case_with_states_at_no_less_than_the_bound(number):
    env = DisasterEnv(
        random_stateful_case(number), {"kind": "cold_wave", "horizon": 7, "start": [1, 2]}
    )
    env.reset(seed=number)
    bound = hindsight(env, 1).bound
    for name in ("priority", "rationing", "learned", "search", "rolling"):
        assert cost_of(name, env.fork()) >= bound - 1e-6 * (abs(bound) + env.cost_scale), name


@pytest.mark.parametrize("seed", range(5))
def test_a_generators_best_route_is_the_best_of_all(seed):
    rng = np.random.default_rng(seed)
    worth = rng.random((6, 3))
    hours = rng.integers(1, 3, (3, 3))
    soonest = rng.integers(3, size=3)

    def is_possible(way):
        stops = [(t, place) for t, place in enumerate(way) if place >= 0]
        drives = [(a, b) for a, b in pairwise(stops) if a[1] != b[1]]
        in_time = all(t >= soonest[place] for t, place in stops)
        return in_time and all(b[0] - a[0] > hours[a[1], b[1]] for a, b in drives)

    ways = filter(is_possible, product(range(-1, 3), repeat=6))
    best = max(sum(worth[t, place] for t, place in enumerate(way) if place >= 0) for way in ways)
    assert worth[best_route(worth, hours, soonest)].sum() == pytest.approx(best)


@pytest.mark.parametrize(
    ("make", "cost"),
    [
        (lambda: start(gas_area(supply=(0, 0, 1, 1))), 200),
        (lambda: start(plant(start_hours=2, running=False)), 2 * 1500),
        (lambda: start(with_generator(3), [("a-b", 0, 9), ("a-c", 0, 9)], horizon=8), 5800),
    ],
)
def test_a_solved_pyomo_model_and_a_stored_plan_replay(make, cost):
    env = make()
    model = build_model(env)
    pyo.SolverFactory("appsi_highs").solve(model)
    plan = plan_from(env, model)
    stored = benchmark.StoredPlan.model_validate_json(benchmark.pack(env, plan).model_dump_json())
    costs = plan.objective, replay(env, plan.actions), benchmark.unpack(env, stored).cost
    assert costs == pytest.approx([cost] * 3, rel=1e-5)
