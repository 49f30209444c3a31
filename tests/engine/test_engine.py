"""The compiled engine: its answers, its fallback, its state, and how it is cached."""

import copy
import os
import pickle
import subprocess
import sys
from itertools import pairwise

import gymnasium as gym
import numpy as np
import pytest

from benchmarks import agreement
from benchmarks.promise.cases import Dice, random_case
from benchmarks.promise.episodes import SUBSETS, make_env, random_scenario
from iesenv import ENVIRONMENTS, InputError
from iesenv.compiled import Bundle
from iesenv.env.core import DisasterEnv
from iesenv.simplex import dual as simplex
from tiny import battery, bus, feeder, grid, line, load, start


@pytest.mark.slow
@pytest.mark.parametrize("env_id", ENVIRONMENTS)
def test_each_objective_is_that_of_highs(env_id):
    env = gym.make(env_id).unwrapped
    for seed in range(4):
        env.reset(seed=seed)
        found = agreement.compare(env, bool(seed % 2), Dice(seed))
        assert found["worst"] <= agreement.TOLERANCE
        assert found["by_highs"] == 0 or env.case.whole_loads


@pytest.mark.slow
def test_each_objective_is_that_of_highs_on_random_cases():
    compiled = 0
    for number in range(150):
        env, dice = make_env(random_case(number), SUBSETS[-1]), Dice(number)
        env.reset(options={"scenario": random_scenario(env.case, dice)})
        found = agreement.compare(env, False, dice)
        assert found["worst"] <= agreement.TOLERANCE, number
        compiled += found["steps"] - found["by_highs"]
    assert compiled > 300


def solved_hour():
    system = DisasterEnv().system
    e = system.blank.copy()
    assert simplex.solve(system.constants.matrix, e.basis, e.lp)
    return system.constants.matrix, e


@pytest.mark.parametrize("field", ["move_factor", "per_pivot", "reduced", "dual"])
def test_a_damaged_basis_gives_no_wrong_answer(field):
    matrix, e = solved_hour()
    e.lp.upper *= 0.999
    e.lp.lower = np.minimum(e.lp.lower, e.lp.upper)
    sound = e.copy()
    assert simplex.solve(matrix, sound.basis, sound.lp)
    array = getattr(e.basis, field)
    array += np.random.default_rng(0).normal(0, 0.01, array.shape)
    assert simplex.solve(matrix, e.basis, e.lp)
    assert e.lp.cost @ e.lp.found == pytest.approx(sound.lp.cost @ sound.lp.found, abs=1e-8)


def test_an_answer_that_is_not_optimal_or_not_feasible_fails_the_check():
    matrix, e = solved_hour()
    check = getattr(simplex._check, "py_func", simplex._check)
    with pytest.MonkeyPatch.context() as patch:
        for name in ("_compute_residual", "_compute_reduced_costs", "clear", "copy_into"):
            patch.setattr(simplex, name, getattr(simplex, name).py_func)
        assert check(matrix, e.basis.copy())
        for field in ("value", "cost"):
            wrong = e.basis.copy()
            getattr(wrong, field)[0] += 1e-5
            assert not check(matrix, wrong)


def test_binaries_and_the_highs_engine_go_to_highs():
    whole = feeder(whole_loads=True, loads=[load("b", 3), load("b", 3, 500, id="second")])
    for case, engine, by_highs in (
        (feeder(), "compiled", 0),
        (feeder(), "highs", 4),
        (whole, "compiled", 4),
    ):
        env = start(case, env={"engine": engine})
        cost = sum(env.step(np.zeros(env.view.size))[4]["cost"] for _ in range(4))
        assert (cost, env.state.steps_by_highs) == (
            pytest.approx(6000 * case.whole_loads),
            by_highs,
        )
    with pytest.raises(InputError, match="Did you mean 'highs'"):
        DisasterEnv(engine="higs")


def lattice(size):
    names = [[f"n{i}-{j}" for j in range(size)] for i in range(size)]
    pairs = [
        pair for rows in (names, zip(*names, strict=True)) for row in rows for pair in pairwise(row)
    ]
    nodes = [name for row in names for name in row]
    return feeder(
        power_flow="dc",
        nodes=[bus(name) for name in nodes],
        branches=[line(*pair) for pair in pairs],
        loads=[load(name, 0.05) for name in nodes],
        sources=[grid(nodes[0], capacity_mw=100)],
    )


@pytest.mark.slow
def test_a_small_mesh_is_ours_and_a_large_one_is_left_to_highs():
    for size, by_simplex in ((5, True), (25, False)):
        envs = [
            start(lattice(size), [("n0-0-n0-1", 0, 9)], env={"engine": e})
            for e in ("compiled", "highs")
        ]
        costs = [env.step(np.zeros(env.view.size))[4]["cost"] for env in envs]
        assert envs[0].by_simplex == by_simplex and costs[0] == pytest.approx(costs[1], rel=1e-9)


def test_what_was_read_from_the_state_stays_and_what_is_written_counts():
    env = start(feeder(storages=[battery("b", forms_island=True)]), [("a-b", 0, 3)])
    before = env.state.stored
    before[0] = 0.25
    assert env.step(np.zeros(env.view.size))[4]["cost"] == pytest.approx(750)
    assert (before[0], env.state.stored[0]) == (0.25, 0)
    assert (env.state.waiting, env.state.jobs, env.state.repair_steps) == ([], {0: 3}, {0: 3})
    env.state.jobs[0] = 2
    assert [env.step(np.zeros(env.view.size))[4]["cost"] for _ in range(2)] == pytest.approx(
        [1000, 0]
    )


def test_a_bundle_is_copied_and_pickled_whole():
    bundle = Bundle(count=1, table=np.eye(2), inner=Bundle(on=np.array([True, False])))
    for twin in (bundle.copy(), copy.deepcopy(bundle), pickle.loads(pickle.dumps(bundle))):
        twin.count, twin.inner.on, twin.table[0] = twin.count + 1, False, 5
        assert (twin.count, twin.inner.on.tolist(), twin.table.sum()) == (2, [False, False], 11)
    assert (bundle.count, bundle.inner.on.tolist(), bundle.table.sum()) == (1, [True, False], 2)
    with pytest.raises(ValueError, match="broadcast"):
        bundle.table = np.eye(3)


ONE_RULE = """
import tempfile

def refuse(dir=None, real=tempfile.TemporaryFile):  # permissions would not stop root
    if dir.endswith("__pycache__"):
        raise PermissionError(dir)
    return real(dir=dir)

tempfile.TemporaryFile = refuse

from iesenv.case import load_case
from iesenv.case.network import Network
from iesenv.rules.crews import Outage, Workload

print(Workload(Network(load_case("iegs-13-6")), range(5), 1, 2, {}, (Outage(0, 0, 1),)).starts())
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the cache folder is named in Linux's way")
def test_compiling_says_so_and_is_cached_where_the_package_is_read_only(tmp_path):
    settings = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-c", ONE_RULE]
    options = {
        "env": settings | {"XDG_CACHE_HOME": str(tmp_path)},
        "capture_output": True,
        "text": True,
    }
    first, second = (subprocess.run(command, check=True, **options) for _ in range(2))
    assert first.stdout == second.stdout == "{0: 2}\n"
    assert "compiling" in first.stderr and not second.stderr and list(tmp_path.rglob("*.nbc"))
