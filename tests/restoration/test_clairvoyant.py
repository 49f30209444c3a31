"""The reference's bound holds for every action sequence, and its plan replays."""

from itertools import product

import gymnasium as gym
import numpy as np
import pytest

from iesenv.env.actions import Command
from iesenv_baselines import hindsight, reference, replay
from iesenv_baselines.restoration.clairvoyant import clairvoyant
from restoration.black_starts import begin, coupled, one_bus
from tiny import battery, load, start


def cheapest(env):
    """The least cost over every switching and every pick-up, with automatic dispatch."""
    states = {None: (0.0, env)}
    for _ in range(env.scenario.horizon):
        following = {}
        for (cost, now), choice in product(states.values(), product([False, True], repeat=6)):
            twin, command = now.fork(), Command.passive(env.network)
            command.switching, command.pickup = np.array(choice).reshape(2, 3)
            cost += twin.apply(command)["cost"]
            key = twin.state.layout.live.tobytes(), twin.state.stored.round(9).tobytes()
            if cost < following.get(key, (np.inf,))[0]:
                following[key] = (cost, twin)
        states = following
    return min(cost for cost, _ in states.values())


@pytest.mark.parametrize("seed", range(3))
def test_without_stores_the_bound_is_the_brute_force_optimum(seed):
    def former(node, kind, mw):
        return {"id": kind, "node": node, "kind": kind, "capacity_mw": mw, "forms_island": True}

    sources = [*coupled(seed).sources, former("a", "generator", 0.4), former("x", "gas", 0.6)]
    env = begin(coupled(seed, storages=[], sources=sources), 3, damage=[("a-c", 2)])
    plan = clairvoyant(env, np.inf, 1e-9)
    assert [plan.cost, plan.bound] == pytest.approx([cheapest(env)] * 2)


def test_with_stores_brute_force_does_not_beat_the_bound():
    env = begin(coupled(3), 2)
    plan = clairvoyant(env, np.inf, 1e-9)
    assert plan.bound <= cheapest(env) + 1e-6
    assert plan.bound == pytest.approx(replay(env, plan.actions))  # A bound of 0 is never beaten.


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_plans_replay_and_no_change_to_them_beats_the_bound(seed):
    rng = np.random.default_rng(seed)
    wind = coupled(seed).sources[0].replace(price_per_mwh=40 * (seed % 2), curtailment_per_mwh=seed)
    case = coupled(seed, sources=[wind], whole_loads=seed < 6)
    env = begin(case, 4, factors={"wind": rng.uniform(0.5, 1.5, 4).tolist()})
    if seed % 4 == 3:
        env.step(rng.uniform(-1, 1, env.action_space.shape))
    plan = clairvoyant(env, np.inf, 1e-9)
    assert plan.status == "optimal"
    assert replay(env, plan.actions) == pytest.approx(plan.objective, rel=1e-6)
    for share in np.repeat([0.05, 0.2, 1], 5):
        actions = np.array(plan.actions)
        changed = rng.random(actions.shape) < share
        actions[changed] = rng.uniform(-1, 1, changed.sum())
        assert replay(env, actions) >= plan.bound - 1e-4


def test_repairs_are_counted_whether_or_not_they_are_chosen():
    hits = [("a-b", 0, 1), ("a-c", 0, 2)]
    fixed = start(coupled(0), hits, 5, {"controls": "switching,storage,pickup"}, blackout=True)
    chosen = start(coupled(0), hits, 5, blackout=True)
    plan = clairvoyant(fixed, np.inf, 1e-9)
    never = clairvoyant(begin(coupled(0), 5, [hit[:2] for hit in hits]), np.inf, 1e-9)
    assert plan.status == "optimal" and plan.cost < never.bound
    assert 0 < clairvoyant(chosen).bound <= plan.cost + 1e-6


@pytest.mark.slow
def test_restore13_has_a_tighter_reference_than_hindsight():
    env = gym.make("iesenv/Restore13-v0", split="validation")
    env.reset(seed=0)
    plan = reference(env, time_limit=np.inf)
    assert plan.status == "optimal" and plan.cost == pytest.approx(plan.objective)
    assert hindsight(env, time_limit=0).bound < 0.99 * plan.bound


def test_a_plan_that_all_but_empties_both_stores_survives_the_rounding_of_its_actions():
    env = gym.make("iesenv/Restore13-v0", split="test")
    env.reset(seed=54)
    plan = reference(env, stored=False, time_limit=np.inf)
    assert plan.cost == pytest.approx(plan.objective) and plan.status == "optimal"


def test_a_store_that_saves_purchases_keeps_enough_for_the_last_hour():
    """Each set-point of 0.7 is rounded up, and the last hour needs all that is left."""
    hours = 48
    generator = {"id": "set", "node": "a", "kind": "generator", "capacity_mw": 0.7}
    sun = {"id": "sun", "node": "a", "kind": "pv", "capacity_mw": 0.3, "profile": "day"}
    store = battery("a", capacity_mwh=40, initial_mwh=0.7 * (hours - 1) + 0.3, forms_island=True)
    case = one_bus(
        loads=[load("a", 1)],
        sources=[generator | {"price_per_mwh": 100, "price_profile": "tariff"}, sun],
        storages=[store],
        profiles={"day": [1] * (hours - 1) + [0], "tariff": [1] * (hours - 1) + [0.5]},
    )
    env = begin(case, hours)
    assert replay(env, clairvoyant(env).actions) == pytest.approx(0.7 * 50, abs=0.01)


@pytest.mark.parametrize("others", ["", "storage", "pickup", "coupling,pickup", "storage,coupling"])
@pytest.mark.parametrize("whole", [True, False])
def test_the_objective_is_the_replay_under_any_controls(others, whole):
    controls = ["switching", *filter(None, others.split(","))]
    case = coupled(1, whole_loads=whole)
    env = start(case, (), 4, {"controls": controls}, crews=0, blackout=True)
    plan, free = clairvoyant(env, np.inf, 1e-9), clairvoyant(begin(case, 4), np.inf, 1e-9)
    assert replay(env, plan.actions) == pytest.approx(plan.objective, rel=1e-6)
    assert plan.bound == pytest.approx(free.cost, rel=1e-6)
    assert (plan.status == "optimal") == (plan.cost < free.cost * (1 + 1e-6))
    assert plan.status == "optimal" or "storage" not in controls
