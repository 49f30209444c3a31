"""The hand-made estimates, against the dispatch, closed forms and brute force."""

from itertools import combinations, permutations

import gymnasium as gym
import numpy as np
import pytest

from benchmarks.promise.cases import Dice, random_case
from benchmarks.promise.episodes import SUBSETS, make_env, random_scenario
from iesenv.attacker.sets import AttackSet
from iesenv.guidance.estimates.advisor import Advisor
from iesenv.guidance.estimates.protection import protect
from iesenv.guidance.estimates.tree_model import LEVELS, value_classes
from iesenv.rules.command import Command
from tiny import battery, bus, feeder, grid, line, load, spokes, start


def advice(env):
    advisor = Advisor(env.system, env.scenario.crews, "switching" in env.controls)
    return advisor.advise(env.flat_observation()[None])


def cost_of(env, **changes):
    command = Command.passive(env.network)
    vars(command).update(changes)
    return env.fork().apply(command)["cost"]


@pytest.mark.parametrize("seed", range(20))
def test_on_a_tree_with_ratings_alone_the_estimate_is_the_dispatch(seed):
    rng, names = np.random.default_rng(seed), "abcdefgh"
    branches = [
        line(names[rng.integers(i)], names[i], capacity_mw=rng.uniform(0.3, 3)) for i in range(1, 8)
    ]
    unit = {"id": "unit", "kind": "generator", "capacity_mw": 1.2, "forms_island": seed % 2 == 0}
    case = feeder(
        power_flow="transport",
        nodes=[bus(n) for n in names],
        branches=branches,
        loads=[load(n, rng.uniform(0.2, 1), rng.choice([100, 400, 900, 5000])) for n in names],
        sources=[grid(capacity_mw=3, voltage_pu=None), unit | {"node": names[rng.integers(8)]}],
    )
    env = start(case, [(branches[rng.integers(7)]["id"], 0, 9)])
    assert advice(env).totals[0, 0] == pytest.approx(cost_of(env), rel=1e-5)


def test_a_voltage_limit_sheds_what_the_law_says():
    nodes = [bus("a"), bus("b", voltage_pu=(0.95, 1.05))]
    env = start(feeder(nodes=nodes, branches=[line("a", "b", r_ohm=8)]))
    served = (1 - 0.95**2) * 10**2 / (2 * 8)
    assert advice(env).totals[0, 0] == pytest.approx(1000 * (1 - served))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Windstorm33", "Earthquake33"])
def test_the_estimate_is_within_five_percent_of_the_dispatch_on_the_bundled_case(name):
    env, pairs = gym.make(f"iesenv/{name}-v0", split="validation").unwrapped, []
    for number in range(10):
        env.reset(seed=number)
        env.state.stored = np.zeros(3)
        while env.state.t < 24:
            found, command = advice(env), Command.passive(env.network)
            command.switching, command.storage = found.with_ties[0], np.zeros(3)
            pairs.append((found.totals[0, 1], env.apply(command)["cost"]))
    estimated, actual = np.array(pairs).T
    assert np.abs(estimated - actual).sum() < 0.05 * actual.sum()


def test_branch_exchange_finds_the_best_open_point_of_a_ring():
    ring = [line(*ends, capacity_mw=2, switchable=True) for ends in ("ab", "bc", "cd", "de")]
    ring.append(line("a", "e", capacity_mw=2, switchable=True, normally_open=True))
    nodes, loads = [bus(n) for n in "abcde"], [load(n, 1) for n in "bcde"]
    env = start(feeder(nodes=nodes, branches=ring, loads=loads))
    costs = [cost_of(env, switching=np.arange(5) != opened) for opened in range(5)]
    assert np.flatnonzero(~advice(env).balanced[0]).tolist() == [np.argmin(costs)] == [2]


@pytest.mark.parametrize("seed", range(5))
def test_the_planned_repairs_are_the_best_order_on_spokes(seed):
    rng = np.random.default_rng(seed)
    damage = [(f"a-{n}", 0, int(rng.integers(1, 6))) for n in rng.permutation(list("bcdefg"))[:4]]
    env = start(spokes(), damage, horizon=24, env={"hazard": {"kind": "windstorm", "crews": 1}})

    def played(order):
        twin, command = env.fork(), Command.passive(env.network)
        command.repair_in_order(order)
        return sum(twin.apply(command)["cost"] for _ in range(24))

    found = advice(env)
    listed, starts, regrets = found.shortlist[0, :4], *found.jobs[0, :4, 1:3].T
    assert listed.tolist() == env.state.waiting
    order = listed[np.argsort(starts)].tolist()
    best = min(map(played, permutations(order)))
    assert played(order) == pytest.approx(best)
    for job, regret in zip(listed, regrets, strict=True):
        moved = [job, *(other for other in order if other != job)]
        assert regret == pytest.approx(played(moved) - best, abs=1e-6)


def test_a_store_serves_the_classes_from_its_level_up_and_charges_from_those_well_below():
    loads = [load("b", mw, value, id=f"x{value}") for mw, value in ((0.3, 1), (0.2, 10), (0.1, 99))]
    case = feeder(loads=loads, sources=[grid(capacity_mw=0.35)], storages=[battery("b")])
    rates = []
    for choice in range(1, 4):
        env = start(case, env={"actions": "guided", "controls": ["storage"]})
        env.step([choice])
        rates.append(1 - env.state.stored[0])
    # All need 0.25 MW more. The top two classes leave 0.05 MW, which only level 2 may take.
    assert rates == pytest.approx([0.25, 0, -0.05], abs=2e-3)


def test_the_reserve_is_the_energy_that_an_outage_needs():
    store = battery("b", forms_island=True, capacity_mwh=9, discharge_efficiency=0.5)
    env = start(feeder(storages=[store]), [("a-b", 0, 3)], horizon=12)
    assert advice(env).stores[0, 0, 0].tolist() == pytest.approx([1, 3 / 0.5])


def test_many_values_merge_into_classes_that_keep_their_order_and_total():
    values, sizes = np.geomspace(1, 1e4, 40), np.linspace(1, 2, 40)
    classes, worth = value_classes(values, sizes.tolist())
    assert (np.diff(classes) >= 0).all() and classes.max() == LEVELS - 1
    assert worth[classes] @ sizes == pytest.approx(values @ sizes)


def test_what_was_asked_before_changes_no_answer():
    env, seen = gym.make("iesenv/Earthquake33-v0").unwrapped, []
    for number in range(3):
        seen += [
            env.reset(seed=number)[0],
            *(env.step(np.zeros(env.view.size))[0] for _ in range(30)),
        ]
    together = Advisor(env.system, 2, True).advise(np.array(seen[::-1]))
    assert (together.shortlist >= 0).any()
    for row in range(0, len(seen), 2):
        alone = Advisor(env.system, 2, True).advise(seen[-1 - row][None])
        assert all(np.array_equal(a[0], b[row]) for a, b in zip(alone, together, strict=True))


@pytest.mark.slow
@pytest.mark.parametrize("number", range(40))
def test_any_case_gives_graphs_within_their_space_under_guided_actions(number):
    env = make_env(random_case(number), SUBSETS[-1])
    hazard = {"kind": "windstorm", "crews": 2, "hardening_budget": 1}
    env = type(env)(env.case, hazard, "guided", observations="graph") if env.case.branches else env
    env.action_space.seed(number)
    seen = [env.reset(options={"scenario": random_scenario(env.case, Dice(number, 9))})[0]]
    seen += [env.step(env.action_space.sample())[0] for _ in range(env.scenario.horizon)]
    assert all(observation in env.observation_space for observation in seen)


@pytest.mark.parametrize("seed", range(5))
def test_protection_is_the_best_plan_by_enumeration(seed):
    rng = np.random.default_rng(seed)
    harm, weights = rng.uniform(1, 9, 8), rng.choice([1.0, 2.0], (1, 8))

    def costs(rows):  # the first two branches do most harm together
        return rows @ harm + 10 * (rows[:, 0] & rows[:, 1])

    def worst(plan):
        attacks = AttackSet(weights, np.array([4.0]), np.ones(8, dtype=bool)).without(plan)
        return costs(np.array([np.isin(np.arange(8), attack) for attack in attacks])).max()

    found = protect(costs, AttackSet(weights, np.array([4.0]), np.ones(8, dtype=bool)), 2)
    assert worst(np.flatnonzero(found)) == pytest.approx(min(map(worst, combinations(range(8), 2))))
