"""Small cases that once broke the promise, with their right values worked out by hand."""

import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest

from benchmarks.promise.cases import random_case, rescaled
from iesenv.case import Case
from iesenv.model import Model, Solution
from iesenv.model.highs import Solver
from iesenv_agents.builtin import priority, rolling
from iesenv_baselines import hindsight, replay
from tiny import battery, bus, feeder, grid, line, load, spokes, start

REPAIR_ONLY = {"controls": ["repair"]}


def passive_cost(env):
    return replay(env, np.zeros((env.scenario.horizon, env.view.size)))


def closed_loop():
    """While `main` works, the weak spare line beside it is refused."""
    spare = line("a", "b", id="spare", capacity_mw=0.5, switchable=True)
    return feeder(
        nodes=[bus(name) for name in "abc"],
        branches=[line("a", "b", id="main"), spare, line("a", "c", id="other")],
        loads=[load("b", 3), load("c", 2)],
    )


def test_the_bound_follows_the_loop_rule_without_the_switching_control():
    env = start(closed_loop(), [("main", 0, 3), ("other", 0, 3)], 6, REPAIR_ONLY)
    plan = hindsight(env)
    # For 3 hours 2.5 + 2 MW are lost, and for 3 more the 2 MW at c.
    assert [plan.cost, plan.bound, passive_cost(env)] == pytest.approx([19_500] * 3)
    assert plan.status == "optimal"


def test_an_intact_loop_and_two_infeeds_cost_nothing():
    infeeds = feeder(
        nodes=[bus(name) for name in "abc"],
        branches=[line("a", "b"), line("b", "c", switchable=True)],
        sources=[grid(), grid("c", id="second", voltage_pu=1.03)],
    )
    for case in (closed_loop(), infeeds):
        plan = hindsight(start(case, env=REPAIR_ONLY))
        assert (plan.status, plan.cost, plan.bound) == ("optimal", 0, 0)


def two_set_points(unit_pu=1.0):
    unit = {
        "id": "unit",
        "node": "c",
        "kind": "generator",
        "capacity_mw": 0.5,
        "capacity_mvar": 0.2,
    }
    return feeder(
        nodes=[bus(name) for name in "abc"],
        branches=[line("a", "b"), line("b", "c", switchable=True, normally_open=True)],
        loads=[load("b", 3), load("c", 0.2)],
        sources=[grid(voltage_pu=1.02), unit | {"voltage_pu": unit_pu, "forms_island": True}],
    )


@pytest.mark.parametrize("engine", ["compiled", "highs"])
def test_a_tie_between_two_voltage_set_points_is_refused(engine):
    env = start(two_set_points(), env={"engine": engine}, factors={"unit": [1, 0.2, 1, 1]})
    info = env.fork().step(np.ones(env.view.size))[4]
    assert info["cost"] == 0 and info["refused_switching"].tolist() == [True]
    assert env.fork().step(priority.agent(env)(None))[4]["cost"] == 0
    plan = hindsight(env)  # In the second hour the unit lacks 0.1 MW.
    assert [plan.cost, plan.bound] == pytest.approx([100, 100])


def test_set_points_that_a_flow_can_keep_apart_may_still_be_joined():
    env = start(two_set_points(unit_pu=1.017), factors={"unit": [0.2] * 4})
    info = env.step(np.ones(env.view.size))[4]
    assert info["cost"] == 0 and not info["refused_switching"].any()


def test_a_tap_that_needs_load_trips_without_it_and_comes_back():
    """Bus b is at 1 / 0.94 = 1.064 p.u. without load, at 1.016 with 1 MW, at 1.059 with 0.1."""
    case = feeder(
        profiles={"day": [1, 0.1, 1]},
        nodes=[bus("a"), bus("b", voltage_pu=(0.95, 1.05))],
        branches=[line("a", "b", kind="transformer", tap_ratio=0.94, r_ohm=5)],
        loads=[load("b", 1, profile="day")],
    )
    env = start(case, horizon=3)
    plan = hindsight(env)
    assert [env.step(np.zeros(env.view.size))[4]["cost"] for _ in range(3)] == pytest.approx(
        [0, 100, 0]
    )
    assert [plan.cost, plan.objective, plan.bound] == pytest.approx([100] * 3)


def test_pressure_limits_that_cannot_meet_close_only_their_own_pipe():
    def junction(name, *limits):
        return {"id": name, "carrier": "gas", "pressure_bar": limits}

    def pipe(end):
        return {
            "id": f"to-{end}",
            "from_node": "well",
            "to_node": end,
            "kind": "pipe",
            "capacity_mw": 5,
        }

    case = feeder(
        nodes=[
            bus("a"),
            bus("b"),
            junction("well", 4, 5),
            junction("high", 3, 5),
            junction("low", 1, 2),
        ],
        branches=[line("a", "b"), pipe("high"), pipe("low")],
        loads=[load("b", 1), load("high", 1), load("low", 0.25)],
        sources=[grid(), {"id": "gas", "node": "well", "kind": "gas", "capacity_mw": 5}],
    )
    assert passive_cost(start(case, horizon=1)) == pytest.approx(250)


def test_rolling_does_not_read_the_error_of_a_profile_that_is_zero_now():
    pv = {"id": "pv", "node": "b", "kind": "pv", "capacity_mw": 1, "profile": "sun"}
    case = feeder(
        profiles={"sun": [0, 1], "tariff": [1, 5]},
        sources=[grid(price_per_mwh=100, price_profile="tariff"), pv],
        storages=[battery("b", capacity_mwh=1, initial_mwh=0)],
    )
    controls = {"controls": ["storage"]}
    envs = [start(case, (), 2, controls, factors={"sun": [share] * 2}) for share in (1.0, 0.2)]
    assert np.array_equal(*(env.observe() for env in envs))
    assert np.array_equal(*(rolling.agent(env)(env.observe()) for env in envs))


@pytest.mark.slow
@pytest.mark.parametrize("number", range(6))
def test_a_plan_scales_with_its_case(number):
    data = random_case(number).replace(whole_loads=True).model_dump()
    damage = [(branch["id"], 1, 2) for branch in data["branches"][:2]]
    mw, found = max(load["peak_mw"] for load in data["loads"]), []
    for size, currency in ((1e-3, 1e-2), (1, 1), (1e3, 100)):
        plan = hindsight(start(Case(**rescaled(data, size / mw, currency)), damage), gap=1e-6)
        found.append(np.array([plan.cost, plan.objective, plan.bound]) / (size * currency))
        assert plan.status == "optimal"
    assert np.ravel(found) == pytest.approx(found[1][0], rel=1e-5)


def storm():
    return start(spokes(), [("a-b", 0, 2), ("a-c", 0, 2), ("a-f", 0, 1)], horizon=6)


def test_a_milp_that_is_wrongly_called_infeasible_gives_no_bound(monkeypatch):
    def storm():
        """Without the switching control, only a MILP knows which switch of the loop stays open."""
        branches = [line("a", "b"), line("a", "c", capacity_mw=1), line("b", "c", switchable=True)]
        case = feeder(nodes=[bus(n) for n in "abc"], branches=branches, loads=[load("c", 2)])
        return start(case, env={"controls": ["pickup"]})

    best, solve = hindsight(storm(), gap=1e-7), Model.solve
    failed, asked = Solution("infeasible", np.inf, np.inf, np.zeros(0)), []
    monkeypatch.setattr(
        Model,
        "solve",
        lambda m, *a, **k: asked.append(m) or failed if m.integer.any() else solve(m, *a, **k),
    )
    plan = hindsight(storm(), gap=1e-7)
    assert asked and plan.status == "feasible" and plan.bound <= best.cost * (1 + 1e-9)


def test_an_lp_that_is_wrongly_called_infeasible_gives_no_bound(monkeypatch):
    best, run, prepare = hindsight(storm(), gap=1e-7), Solver.run, Model.prepare
    relaxations = []

    def noting(model, *given, **options):
        solver = prepare(model, *given, **options)
        if len(model.rows_of("enough_crews")) and len(model.rows_of("works_if_fed")):
            relaxations.append(solver)
        return solver

    def failing(solver):
        return "infeasible" if solver in relaxations else run(solver)

    monkeypatch.setattr(Model, "prepare", noting)
    monkeypatch.setattr(Solver, "run", failing)
    plan = hindsight(storm(), gap=1e-7)
    assert plan.status == "feasible" and plan.bound < best.bound <= plan.cost * (1 + 1e-9)


OWN_HIGHS = """
import gymnasium as gym, highspy, iesenv
from iesenv_baselines import hindsight

def own():
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("threads", 2)
    solver.addVar(0, 1)
    assert solver.run() == highspy.HighsStatus.kOk

def ours():
    env = gym.make("iesenv/Windstorm33-v0", engine="highs")
    env.reset(seed=1)
    env.step(env.action_space.sample())
    assert hindsight(env).status == "optimal"

ours(), own(), ours(), own()
"""


@pytest.mark.slow
def test_the_users_own_highs_keeps_its_threads_before_and_after_ours():
    done = subprocess.run([sys.executable, "-c", OWN_HIGHS], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_a_pick_up_that_highs_first_gets_wrong_is_that_of_scip(monkeypatch):
    """Left to its first solve, HiGHS sheds 381 more in this scenario's last hour."""
    env = gym.make("iesenv/Restore13-v0", split="test").unwrapped
    env.reset(seed=54)
    passive = np.zeros(env.view.size)
    for _ in range(env.scenario.horizon - 1):
        env.step(passive)
    ours = env.fork().step(passive)[4]["cost"]
    monkeypatch.setattr(
        "iesenv.engine.dispatch.solve_segmented",
        lambda model, hour, **_: model.solve(gap=0, solver="scip"),
    )
    assert ours == pytest.approx(env.step(passive)[4]["cost"]) == pytest.approx(7998.5, abs=0.1)
