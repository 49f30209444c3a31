"""One suite for every registered environment."""

import copy
import hashlib
import pickle
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import iesenv
from benchmarks.promise.cases import Dice
from benchmarks.promise.episodes import other_future
from iesenv.analysis.episodes import Setup
from iesenv.case import Converter
from iesenv.hazards import Damage
from iesenv_baselines import benchmark, reference, replay

pytestmark = pytest.mark.parametrize("env_id", iesenv.ENVIRONMENTS)


def arbitrary(env, rng):
    """Random actions, from nearly passive to wild, and now and then outside the space."""
    action = rng.uniform(-1.2, 1.2, env.action_space.shape)
    return action * (rng.random(action.shape) < rng.choice([0.05, 0.3, 1.0]))


def play(env, steps, seed=0):
    """A hash of everything that the next steps return."""
    rng, digest = np.random.default_rng(seed), hashlib.sha256()
    for _ in range(steps):
        observation, reward, done, _, info = env.step(arbitrary(env, rng))
        for value in (observation, reward, *info.values()):
            digest.update(np.asarray(value).tobytes())
        if done:
            break
    return digest.hexdigest()


def episode(env, seed):
    return env.reset(seed=seed)[0].tobytes().hex()[:64] + play(env, 60)


@pytest.mark.slow
def test_gymnasium_accepts_every_view(env_id):
    for view in ("box", "discrete", "dict"):
        check_env(gym.make(env_id, actions=view).unwrapped, skip_render_check=True)


def test_stable_baselines_accepts_it(env_id):
    checker = pytest.importorskip("stable_baselines3.common.env_checker")
    checker.check_env(gym.make(env_id))


@pytest.mark.slow
def test_a_seed_gives_the_same_bits_in_a_new_process_and_after_other_episodes(env_id):
    env = gym.make(env_id)
    other = episode(env, 4)
    code = (
        f"import sys; sys.path[:0] = {[str(folder) for folder in Path(__file__).parents[:2]]};"
        f"from test_every_environment import *; print(episode(gym.make({env_id!r}), 3))"
    )
    fresh = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert episode(env, 3) == fresh.stdout.strip() != other


@pytest.mark.slow
def test_copies_continue_identically(env_id):
    env = gym.make(env_id)
    env.reset(seed=5)
    play(env, env.unwrapped.scenario.horizon // 3)
    twins = [copy.deepcopy(env), pickle.loads(pickle.dumps(env)), env.unwrapped.fork()]
    assert {play(twin, 40, seed=1) for twin in twins} == {play(env, 40, seed=1)}


def imbalance(env):
    """The largest mismatch at any node, added up from the case's data and not from its matrix."""
    case, period, x = env.case, env.period, env.state.x
    net = dict.fromkeys((node.id for node in case.nodes), 0.0)
    got = {f: period.values(x, f) for f in ("flow", "draw", "output", "throughput", "vent")}
    got |= {f: period.values(x, f) for f in ("charge", "discharge")}
    delivered = got["output"] | got["discharge"]
    for branch in case.branches:
        net[branch.from_node] -= got["flow"][branch.id]
        net[branch.to_node] += got["flow"][branch.id] * branch.efficiency
    for part in (*case.loads, *case.sources, *case.storages):
        net[part.node] += delivered.get(part.id, 0) - (got["draw"] | got["charge"]).get(part.id, 0)
    for part in case.converters:
        used = got["throughput"][part.id]
        for node, ratio in (*part.outputs.items(), *((n, -r) for n, r in part.inputs.items())):
            net[node] += ratio * used
        pumped = [r for n, r in part.outputs.items() if env.network.carrier_of(n) != "electricity"]
        delivered[part.id] = sum(pumped) * used
    for part in (*case.sources, *case.converters, *case.storages):
        if part.drive:
            net[part.drive.bus] -= part.drive.mw_per_mw * delivered[part.id]
    return max(abs(value - got["vent"].get(node, 0)) for node, value in net.items())


def assert_safe_topology(env, usable):
    case, network = env.case, env.network
    closed = env.state.layout.active[network.branches]
    assert not (closed & ~usable[network.branches]).any()
    graph = nx.MultiGraph()
    graph.add_nodes_from(n.id for n in case.nodes if n.carrier == "electricity")
    for branch in np.array(case.branches)[closed]:
        if branch.from_node in graph:
            graph.add_edge(*branch.terminals)
    assert case.power_flow != "lindistflow" or nx.is_forest(graph)
    formed = {
        node
        for part in (*case.sources, *case.converters, *case.storages)
        if usable[network.index[part.id]] and (part.forms_island or part.kind == "grid")
        for node in (part.outputs if isinstance(part, Converter) else [part.node])
    }
    dead = {n for island in nx.connected_components(graph) if not island & formed for n in island}
    assert all(s == 0 for x, s in zip(case.loads, env.state.served, strict=True) if x.node in dead)


@pytest.mark.slow
@pytest.mark.parametrize("blackout", [False, True])
def test_invariants_hold_under_arbitrary_actions(env_id, blackout):
    env, rng = gym.make(env_id).unwrapped, np.random.default_rng(0)
    env.reset(seed=1)
    if blackout:
        step = env.scenario.event_start
        breakable = np.delete(list(env.network.asset_index), env.network.relit).tolist()
        everything = [Damage(part=p, step=step, repair_steps=2) for p in breakable]
        env.reset(options={"scenario": env.scenario.replace(damage=everything, adaptive=False)})
    done = False
    while not done:
        before, usable = env.state.stored.copy(), env.state.usable.copy()
        observation, reward, done, truncated, info = env.step(arbitrary(env, rng))
        assert observation in env.observation_space and not truncated
        assert reward == -info["cost"] / env.cost_scale <= 0
        assert np.all(info["served_mwh"] <= info["demand_mwh"] + 1e-7)
        assert imbalance(env) < 1e-6
        assert len(env.state.jobs) <= env.scenario.crews
        assert_safe_topology(env, usable)
        flows = [env.period.values(env.state.x, f) for f in ("charge", "discharge", "spill")]
        for store, old, new in zip(env.case.storages, before, env.state.stored, strict=True):
            charge, discharge, spill = (flow.get(store.id, 0) for flow in flows)
            assert 0 <= new <= store.capacity_mwh and min(charge, discharge) < 1e-8
            change = charge * store.charge_efficiency - discharge / store.discharge_efficiency
            kept = old * (1 - store.self_discharge_per_h) - spill
            assert new == pytest.approx(kept + change, abs=1e-6)
    assert env.state.t == env.scenario.horizon
    assert len(set(env.observation_names)) == len(observation)


@pytest.mark.slow
def test_observations_reveal_nothing_of_the_future(env_id):
    """Two scenarios that differ only after a step look the same up to it."""
    env = gym.make(env_id).unwrapped
    env.reset(seed=2)
    real = env.scenario.replace(adaptive=False)
    marks = (real.event_start, real.event_end, real.restore_start, real.restore_start + 2)
    for now in sorted({0} | {min(max(t - 1, 0), real.horizon - 2) for t in marks}):
        past = [hit for hit in real.damage if hit.step <= now]
        if now < real.restore_start:
            past = [hit.replace(repair_steps=hit.repair_steps + 3) for hit in past]
        times = {
            key: getattr(real, key) + (getattr(real, key) > now)
            for key in ("event_start", "event_end", "restore_start")
        }
        spare = [p for p in env.network.asset_index if p not in {hit.part for hit in past}]
        later = max(now + 1, times["event_start"])
        coming = [Damage(part=p, step=later, repair_steps=5) for p in spare[:3]]
        names = {*real.factors, env.case.loads[0].id}
        factors = {name: real.factors.get(name, (1.0,) * real.horizon) for name in names}
        changed = {
            n: (*v[: now + 1], *[0.5] * (real.horizon - now - 1)) for n, v in factors.items()
        }
        seen = []
        for scenario in (real, real.replace(damage=past + coming, factors=changed, **times)):
            first = env.reset(options={"scenario": scenario})[0].tobytes()
            seen.append((first, play(env, now), play(env, 1)))
        assert seen[0][:2] == seen[1][:2]
        assert seen[0][2] != seen[1][2]


@pytest.mark.parametrize("view", ["box", "discrete", "dict"])
def test_a_malformed_action_is_refused_and_changes_nothing(env_id, view):
    env = gym.make(env_id, actions=view).unwrapped
    env.reset(seed=0)
    good = env.view.encode(env.view.passive)
    env.step(good)
    twin = env.fork()
    if view == "dict":
        key = next(iter(good))
        bad = [{key: good[key] * np.nan}, {key: np.append(good[key], 0)}, {"swiching": [0]}, [1]]
    else:
        bad = [good * np.nan, np.append(good, 0), good[None], "close all", good + np.inf]
        bad += [good - 1, good + 0.5] if view == "discrete" else []
    for action in bad:
        with pytest.raises(iesenv.InputError, match="action"):
            env.step(action)
    assert env.step(good)[0].tobytes() == twin.step(good)[0].tobytes()


@pytest.mark.slow
def test_splits_are_disjoint(env_id):
    drawn = [
        gym.make(env_id, split=split).unwrapped.split[number].replace(name="").model_dump_json()
        for split in ("train", "validation", "test")
        for number in range(5)
    ]
    assert len(set(drawn)) == len(drawn)


@pytest.mark.slow
def test_it_renders(env_id):
    for mode in ("rgb_array", "ansi"):
        env = gym.make(env_id, render_mode=mode)
        env.reset(seed=0)
        first = env.render()
        play(env, env.unwrapped.scenario.restore_start + 1)
        frame = env.render()
        assert not np.array_equal(first, frame)
        if mode == "ansi":
            assert all(node.carrier in frame for node in env.unwrapped.case.nodes)
        else:
            assert frame.dtype == np.uint8 and frame.shape == (*first.shape[:2], 3)


@pytest.mark.slow
def test_the_stored_benchmark_is_fresh_and_replays(env_id):
    env, stored = gym.make(env_id, split="test").unwrapped, benchmark.stored_plans(env_id)
    assert stored and env.split.stored_path.exists(), f"Run: iesenv benchmark {env_id} --write"
    assert len(stored.plans) == benchmark.SCENARIOS
    for number, plan in enumerate(stored.plans):
        env.reset(seed=number)
        assert plan.inputs == benchmark.inputs(env), f"Stale. Run: {stored.command}"
        assert plan.cost == pytest.approx(plan.objective, rel=1e-6, abs=1e-6)
    for number in range(0, len(stored.plans), 10):
        assert benchmark.verify(Setup(env_id), number) == []


@pytest.mark.slow
def test_no_change_to_a_plan_beats_its_bound(env_id):
    env, rng = gym.make(env_id, split="test"), np.random.default_rng(0)
    for number in range(2):
        env.reset(seed=number)
        plan = reference(env)
        for _ in range(4):
            actions = np.array(plan.actions)
            changed = rng.random(actions.shape) < rng.choice([0.001, 0.02])
            actions[changed] = rng.uniform(-1, 1, changed.sum())
            assert replay(env, actions) >= plan.bound * (1 - 1e-6) - 1e-6


@pytest.mark.slow
def test_imagined_futures_depend_on_nothing_unseen(env_id):
    env = gym.make(env_id).unwrapped
    env.reset(seed=2)
    real = env.scenario
    for now in sorted(
        {0, *(min(t, real.horizon - 2) for t in (real.event_start, real.restore_start))}
    ):
        futures = []
        for scenario in (real, other_future(env, real, now, Dice(now))):
            env.reset(options={"scenario": scenario})
            play(env, now)
            twin = env.imagine(seed=1)
            assert twin.observe() == pytest.approx(env.observe(), abs=1e-6)
            futures.append((twin.scenario, play(twin, 60)))
            assert env.state.t == now and env.scenario == scenario
        assert futures[0] == futures[1]
    env.reset(seed=2)
    all_is_known = real.restore_start == 0 and not real.factors
    assert (env.imagine(0).scenario == env.imagine(1).scenario) == all_is_known


@pytest.mark.slow
def test_vector_sizes_and_threads_change_no_bit(env_id):
    env, found = gym.make(env_id), set()
    actions = np.random.default_rng(0).uniform(-1, 1, (14, 5, *env.action_space.shape))
    for size, workers in ((5, 1), (2, 1), (5, 2)):
        envs = gym.make_vec(env_id, size, workers=workers, max_episode_steps=10)
        envs.reset(seed=3)
        steps = [envs.step(action[:size]) for action in actions]
        assert steps[9][3].all() and not steps[8][3].any()
        found.add(b"".join(step[0][1].tobytes() + step[1][1].tobytes() for step in steps))
        envs.close()
    env.reset(seed=4)
    alone = [env.step(action[1]) for action in actions[:10]]
    (together,) = found
    assert together.startswith(b"".join(x[0].tobytes() + np.float64(x[1]).tobytes() for x in alone))
