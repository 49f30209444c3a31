import gymnasium as gym
import numpy as np
import pytest

from iesenv_agents.legacy.balancing import Balancer
from iesenv_agents.rules.priority import Priority
from iesenv_agents.rules.supply import SupplyEstimate
from iesenv_baselines import hindsight
from iesenv_baselines.rolling import Rolling
from tiny import battery, bus, feeder, line, load, start, three_carriers


def play(env, policy, steps=None):
    actions = []
    cost = 0.0
    for _ in range(steps or env.scenario.horizon):
        actions.append(policy(env.observe()))
        cost += env.step(actions[-1])[4]["cost"]
    return np.array(actions), cost


@pytest.mark.parametrize("seed", range(3))
def test_rolling_is_optimal_when_nothing_is_hidden(seed):
    damage = [("a-b", 0, 2), ("g1-g2", 0, 1), ("h1-h2", 0, 2)]
    env = start(three_carriers(seed), damage, horizon=6)
    plan = hindsight(env, time_limit=300, gap=1e-7)
    assert play(env, Rolling(env, 300, 1e-7))[1] == pytest.approx(plan.cost, rel=1e-6)


@pytest.mark.parametrize("agent", [lambda env: Rolling(env, 300), Priority])
def test_agents_know_nothing_of_the_future(agent):
    seen = []
    for later, hours, error, restore in (("b-c", 1, 1.0, 4), ("g1-g2", 4, 0.4, 6)):
        env = start(
            three_carriers(0, storage=True),
            [("a-b", 1, hours), (later, 3, 2)],
            horizon=9,
            event_start=1,
            event_end=restore,
            restore_start=restore,
            factors={"day": [1.1] * 3 + [error] * 6},
        )
        seen.append(play(env, agent(env))[0])
    assert np.array_equal(seen[0][:3], seen[1][:3]) and not np.array_equal(*seen)


def test_rolling_saves_a_store_for_the_valuable_load():
    loads = [load("b", 0.5, 100), load("b", 0.5, 10, id="cheap")]
    case = feeder(loads=loads, storages=[battery("b", forms_island=True)])
    env = start(case, [("a-b", 1, 4)], horizon=6, event_start=1, event_end=1, restore_start=1)
    assert play(env, Rolling(env))[1] == pytest.approx(4 * 0.5 * 10, rel=1e-5)


def test_priority_repairs_a_chain_for_the_load_behind_it():
    case = feeder(
        nodes=[bus(n) for n in "abcd"],
        branches=[line("a", "d"), line("a", "b"), line("b", "c")],
        loads=[load("c", 1, 100), load("d", 1, 10)],
    )
    env = start(case, [(b.id, 0, 1) for b in case.branches])
    assert play(env, Priority(env))[1] == pytest.approx(110 + 110 + 10)


def test_priority_charges_before_the_storm_without_shedding():
    env = gym.make("iesenv/Windstorm33-v0").unwrapped
    env.reset(seed=0)
    before = env.state.stored.copy()
    assert play(env, Priority(env), env.scenario.event_start)[1] == 0
    assert np.all(env.state.stored > before)


def test_the_supply_estimate_serves_each_island_by_value():
    unit = {
        "id": "unit",
        "node": "b",
        "kind": "generator",
        "capacity_mw": 1.5,
        "forms_island": True,
    }
    loads = [load("b", 1, 10), load("b", 1, 100, id="dear"), load("a", 1, 1)]
    env = start(feeder(loads=loads, sources=[*feeder().sources, unit]))
    assert SupplyEstimate(env).values([(), (0,), (0, 1)])[0] == pytest.approx([111, 106, 105])


def test_balancing_moves_load_off_an_overloaded_line():
    lines = [line("a", "b", capacity_mw=1.5), line("b", "c"), line("a", "c", normally_open=True)]
    case = feeder(
        nodes=[bus(n) for n in "abc"],
        branches=[b | {"switchable": True} for b in lines],
        loads=[load("b", 1), load("c", 1)],
    )
    env = start(case)
    first, balanced = Balancer(env).balanced(env.state.usable)
    assert first.flow.real == pytest.approx([2, 1, 0])
    assert balanced.flow.real == pytest.approx([1, 0, 1])
