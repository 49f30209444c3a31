"""Replay and bound, against brute force and on the bundled system."""

import itertools
import pickle

import gymnasium as gym
import numpy as np
import pytest

from iesenv.analysis.episodes import run_episode
from iesenv.env.actions import Command
from iesenv_agents import load_agent
from iesenv_baselines import hindsight, replay
from tiny import battery, feeder, grid, load, start, three_carriers


def brute_force(env, storage=(np.nan,)):
    """The least cost over all switch states, repair choices and these storage set-points."""
    frontier = {None: (0.0, env.fork())}
    for _ in range(env.state.t, env.scenario.horizon):
        reached = {}
        for cost, here in frontier.values():
            jobs = here.state.waiting if here.free_crews else []
            for closed, order, share in itertools.product(
                itertools.product([False, True], repeat=len(env.network.switches)),
                itertools.permutations(jobs, min(here.free_crews, len(jobs))),
                storage,
            ):
                command, twin = Command.passive(env.network), here.fork()
                command.switching[env.network.switches] = closed
                command.repair_in_order(order)
                command.storage[:] = share
                total, state = cost + twin.apply(command)["cost"], twin.state
                key = (*sorted(state.jobs.items()), *state.waiting, *state.stored.round(7))
                if total < reached.get(key, (np.inf,))[0]:
                    reached[key] = total, twin
        frontier = reached
    return min(cost for cost, _ in frontier.values())


def disaster(seed, storage=False, **env):
    rng = np.random.default_rng(seed)
    case = three_carriers(seed, storage)
    parts = rng.choice([*(b.id for b in case.branches), "grid"], 3, replace=False)
    damage = [(part, int(rng.integers(2)), int(rng.integers(1, 3))) for part in parts]
    return start(case, damage, 6, env, event_end=1, restore_start=1, crews=1 + seed % 2)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_equals_brute_force_on_tiny_cases(seed):
    env = disaster(seed)
    plan, best = hindsight(env, time_limit=300, gap=1e-7), brute_force(env)
    assert plan.status == "optimal"
    assert [plan.cost, plan.bound, plan.objective] == pytest.approx([best] * 3, rel=1e-6)


def test_equals_brute_force_with_storage():
    """The data are whole numbers and the store is lossless, so whole set-points are optimal."""
    case = feeder(
        profiles={"day": [1, 1, 1, 2, 1, 2]},
        loads=[load("b", 1, 100, profile="day"), load("b", 1, 10, id="cheap")],
        sources=[grid(capacity_mw=3)],
        storages=[battery("b", forms_island=True, capacity_mwh=3, power_mw=2)],
    )
    env = start(case, [("a-b", 2, 3)], horizon=6, event_start=2, event_end=2, restore_start=2)
    plan = hindsight(env, time_limit=300, gap=1e-7)
    assert plan.cost == pytest.approx(brute_force(env, (-1, -0.5, 0, 0.5, 1))) == 130
    assert plan.bound == pytest.approx(130)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_no_grid_of_set_points_beats_the_plan(seed):
    env = disaster(seed, storage=True)
    for _ in range(3):
        env.step(np.zeros(env.action_space.shape))
    plan = hindsight(env, time_limit=300, gap=1e-7)
    assert plan.cost == pytest.approx(plan.objective, rel=1e-6)
    assert plan.bound <= plan.cost <= brute_force(env, (np.nan, 0, 0.3)) + 1e-3


def test_hardening_equals_the_best_single_branch():
    case, damage = three_carriers(1), [("a-b", 1, 3), ("g1-g2", 1, 3), ("h1-h2", 1, 2)]
    times = {"event_start": 1, "event_end": 2, "restore_start": 2, "horizon": 6}
    spared = [brute_force(start(case, damage[:i] + damage[i + 1 :], **times)) for i in range(3)]
    controls = {"controls": ["switching", "repair", "hardening"]}
    plan = hindsight(start(case, damage, env=controls, hardening_budget=1, **times), 300, 1e-7)
    assert [plan.cost, plan.bound] == pytest.approx([min(spared)] * 2, rel=1e-6)


@pytest.mark.parametrize(
    "options",
    [{"actions": "dict"}, {"controls": ["switching"]}, {"controls": ["repair", "storage"]}],
)
def test_plans_replay_at_the_solvers_objective_with_any_controls(options):
    env = disaster(2, storage=True, **options)
    idle = replay(env, [env.view.encode(env.view.passive)] * 6)
    plan = hindsight(env, time_limit=300)
    assert all(action in env.action_space for action in plan.actions)
    stepped = sum(env.step(action)[4]["cost"] for action in plan.actions)
    assert stepped == pytest.approx(plan.objective, rel=1e-6)
    assert plan.bound <= stepped < 0.99 * idle


def test_a_plan_without_stores_loses_nothing_in_the_discrete_view():
    env = disaster(2, actions="discrete")
    best, idle = brute_force(env), replay(env, [np.zeros(env.view.size, int)] * 6)
    plan = hindsight(env, time_limit=300, gap=1e-7)
    assert sum(env.step(action)[4]["cost"] for action in plan.actions) == pytest.approx(best)
    assert best < 0.99 * idle


@pytest.mark.slow
@pytest.mark.parametrize(("name", "seed"), [("Windstorm", 1), ("Windstorm", 6), ("Earthquake", 4)])
def test_replay_and_bound_on_the_bundled_system(name, seed):
    env = gym.make(f"iesenv/{name}33-v0")
    env.reset(seed=seed)
    before = pickle.dumps(env.unwrapped.state)
    plan = hindsight(env, time_limit=300)
    assert pickle.dumps(env.unwrapped.state) == before
    assert plan.status == "optimal" and plan.gap <= 1e-3 and plan.cost > 0
    twin = env.unwrapped.fork()
    exact = sum(twin.apply(command)["cost"] for command in plan.commands)
    stepped = sum(env.step(action)[4]["cost"] for action in plan.actions)
    assert [exact, stepped] == pytest.approx([plan.objective] * 2, rel=1e-6)
    for agent in ("passive", "random", "priority"):
        assert run_episode(env, load_agent(agent), seed)["cost"] >= plan.bound


def test_out_of_time_it_still_gives_a_plan_and_a_valid_bound():
    env = gym.make("iesenv/Windstorm33-v0")
    env.reset(seed=4)
    plan = hindsight(env, time_limit=0)
    assert plan.status == "time_limit" and 0 < plan.bound < plan.cost
    assert replay(env, plan.actions) == pytest.approx(plan.objective, rel=1e-6)
