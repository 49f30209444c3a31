"""The stated model in the user's hands: in Pyomo, in files, and on another solver."""

import gymnasium as gym
import highspy
import numpy as np
import pyomo.environ as pyo
import pytest

from benchmarks.promise.cases import Dice, random_case
from benchmarks.promise.episodes import SUBSETS, make_env, random_action, random_scenario
from iesenv import InputError
from iesenv.case import save_case
from iesenv.errors import MissingExtraError
from iesenv.model import Model
from iesenv.model.export import write_model
from iesenv_baselines import build_model, hindsight, plan_from
from tiny import battery, bus, feeder, line, load, start, three_carriers

pytest.importorskip("pyscipopt")


def solved(model):
    results = pyo.SolverFactory("scip_direct").solve(model)
    assert pyo.check_optimal_termination(results)
    return model


@pytest.mark.slow
@pytest.mark.parametrize("number", range(0, 63, 3))
def test_scip_agrees_with_our_search_and_its_solution_replays(number):
    dice, case = Dice(number), random_case(number)
    env = make_env(case, [*SUBSETS[number], "storage"])
    if env.dispatcher.protection.trippable.any():
        env = make_env(case := case.replace(power_flow="transport"), env.controls)
    env.reset(options={"scenario": random_scenario(case, dice)})
    if number % 2:
        env.step(random_action(env, dice))
    ours, model = hindsight(env, gap=1e-7), solved(build_model(env))
    theirs, named = plan_from(env, model), hindsight(env, gap=1e-7, solver="scip")
    stepped = sum(env.step(action)[4]["cost"] for action in theirs.actions)
    figures = [
        ours.bound,
        pyo.value(model.cost),
        theirs.objective,
        stepped,
        named.cost,
        named.bound,
    ]
    assert figures == pytest.approx([ours.cost] * 6, abs=1e-5 * (ours.cost + env.cost_scale))


def two_faults():
    """One crew, and two hours of work on each of the lines to loads of 1 and of 2 MW."""
    case = feeder(
        nodes=[bus(name) for name in "abc"],
        branches=[line("a", "b"), line("a", "c")],
        loads=[load("b", 1), load("c", 2)],
    )
    return start(case, [("a-b", 0, 2), ("a-c", 0, 2)], horizon=5)


def test_a_constraint_of_the_users_changes_the_plan():
    env = two_faults()
    model = solved(build_model(env))
    assert plan_from(env, model).cost == pytest.approx(2 * 3000 + 2 * 1000)
    model.b_comes_first = pyo.Constraint(expr=model.draw["load-b", 2] == 1)
    plan = plan_from(env, solved(model))
    assert [plan.cost, plan.objective] == pytest.approx([2 * 3000 + 2 * 2000] * 2)
    assert plan.status == "feasible" and plan.bound == 0


def test_a_limit_on_a_store_or_a_converter_is_kept_in_the_replay():
    env = start(three_carriers(1, storage=True), [("grid", 0, 4)])
    model = build_model(env)
    free = plan_from(env, solved(model)).cost
    model.reserve = pyo.Constraint(expr=model.stored["battery", 3] >= 0.8)
    model.quiet = pyo.Constraint(range(4), rule=lambda m, t: m.throughput["chp", t] <= 0.5)
    plan = plan_from(env, solved(model))
    for action in plan.actions:
        env.step(action)
        assert env.period.values(env.state.x, "throughput")["chp"] <= 0.5 + 1e-6
    assert env.state.stored[0] == pytest.approx(0.8, abs=1e-5)
    assert free < plan.cost == pytest.approx(pyo.value(model.cost), rel=1e-5)


def read_back(path):
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("mip_rel_gap", 1e-9)
    assert solver.readModel(str(path)) == highspy.HighsStatus.kOk
    solver.run()
    highspy.Highs.resetGlobalScheduler(True)
    return solver.getObjectiveValue()


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["mps", "lp"])
def test_an_exported_file_has_readable_names_and_the_same_optimum(suffix, cli_json, tmp_path):
    save_case(three_carriers(2, storage=True), case := tmp_path / "case.yaml")
    env = gym.make("iesenv/Earthquake33-v0", case=str(case))
    seed = next(n for n in range(50) if env.unwrapped.split[n].damage)
    env.reset(seed=seed)
    path, plan = tmp_path / f"model.{suffix}", hindsight(env, time_limit=120, gap=1e-6)
    data = cli_json("export", "Earthquake33", "--case", case, "--seed", seed, "--out", path)
    assert data["files"] == {"model": str(path)} and "flow(a_b,5)" in path.read_text()
    assert plan.status == "optimal" and plan.cost > 0
    assert read_back(path) == pytest.approx(plan.cost, rel=1e-5)


def test_ids_that_differ_only_in_letters_that_files_lack_stay_apart(tmp_path):
    loads = [load("b", 1, id="café"), load("b", 2, id="cafè"), load("b", 3, id="caf_")]
    env = start(feeder(loads=loads, storages=[battery("b")]), horizon=2)
    write_model(build_model(env), tmp_path / "model.lp")
    assert read_back(tmp_path / "model.lp") == pytest.approx(1000)  # 2 MWh short, 1 of it stored


def test_mistakes_are_named(cli):
    env = two_faults()
    model = build_model(env)
    with pytest.raises(InputError, match="holds no solution"):
        plan_from(env, model)
    env.step(np.zeros(env.view.size))
    with pytest.raises(InputError, match="not built from this environment"):
        plan_from(env, solved(model))
    with pytest.raises(InputError, match="Did you mean 'gurobi'"):
        hindsight(env, solver="gurobbi")
    status, _, message = cli("export", "--out", "model.txt")
    assert status == 2 and ".mps or .lp" in message


def test_a_missing_solver_names_its_install_command():
    if pyo.SolverFactory("xpress_direct").available(exception_flag=False):
        pytest.skip("it is installed")
    with pytest.raises(MissingExtraError, match="pip install xpress"):
        hindsight(two_faults(), solver="xpress")


@pytest.mark.slow
def test_another_solvers_time_limit_is_not_called_optimal():
    rng, model = np.random.default_rng(0), Model()
    weights = rng.integers(100, size=(60, 7))  # a market split problem, which no solver proves soon
    chosen = model.variables("chosen", range(60), binary=True)
    over, under = (model.variables(name, range(7), upper=np.inf) for name in ("over", "under"))
    model.require("split", chosen @ weights - over + under == weights.sum(axis=0) // 2, range(7))
    model.minimise(over + under)
    found = model.solve(time_limit=1, solver="scip")
    assert found.status == "limit" and found.bound < found.cost < np.inf


@pytest.mark.parametrize("seed", range(5))
def test_expressions_behave_like_arrays(seed):
    rng, model = np.random.default_rng(seed), Model()
    given = rng.normal(size=(3, 4))
    x = model.variables("x", range(3), "abcd", where=rng.random((3, 4)) < 0.7, otherwise=given)
    point, matrix = (
        rng.normal(size=model.size),
        rng.normal(size=(4, 2)) * (rng.random((4, 2)) < 0.6),
    )

    def formula(x):
        return (2 - x[1:] * given[0] + x[:-1, [0]]) @ matrix - x.sum(axis=0)[:2] + x.sum() * 3

    assert formula(x).value(point) == pytest.approx(formula(x.value(point)))
