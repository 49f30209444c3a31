"""A plan's objective is its model's own value: where it is the cost, where not, and why."""

from itertools import product

import gymnasium as gym
import numpy as np
import pyomo.environ as pyo
import pytest

from benchmarks.promise.stored import model_value
from iesenv.case import Case
from iesenv.env.core import DisasterEnv
from iesenv.rules import agreement, drops, units
from iesenv_baselines import benchmark, build_model, hindsight, plan_from, reference, replay
from iesenv_baselines.hindsight.commitment import search
from iesenv_baselines.hindsight.commitment.decisions import realise_decisions
from iesenv_baselines.hindsight.commitment.schedule import Decisions
from iesenv_baselines.hindsight.problem import foreseen
from shortages import gas_area, plant
from tiny import battery, bus, feeder, grid, load, start

SOLVERS = pytest.mark.parametrize("solver", ["appsi_highs", "scip_direct"])


def one_bus(price=0, **changes):
    """A load of 1 MW at 1,000 beside the grid."""
    parts = {
        "name": "one bus",
        "power_flow": "transport",
        "nodes": [bus("a")],
        "loads": [load("a", 1)],
        "sources": [grid(price_per_mwh=price)],
    }
    return Case(**parts | changes)


def solved_plan(env, solver="appsi_highs"):
    if solver == "scip_direct":
        pytest.importorskip("pyscipopt")
    model = build_model(env)
    pyo.SolverFactory(solver).solve(model)
    plan = plan_from(env, model)
    assert plan.objective == pytest.approx(pyo.value(model.cost))
    return plan


def too_late_to_agree(**env):
    """The grid is out in hour 1, and a reduction needs two hours' notice."""
    case = one_bus(notice={"hours": 2})
    times = {"event_start": 1, "event_end": 1, "restore_start": 1}
    return start(case, [("grid", 1, 1)], horizon=3, env=env, **times)


@pytest.mark.parametrize("solver", [None, "scip"])
def test_hindsight_pays_for_what_it_is_too_late_to_agree_on(solver):
    if solver:
        pytest.importorskip("pyscipopt")
    plan = hindsight(too_late_to_agree(), solver=solver)
    assert [plan.objective, plan.bound, plan.cost] == pytest.approx([3000] * 3)
    assert (plan.status, plan.caveat) == ("optimal", None)


@SOLVERS
def test_so_does_the_stated_model(solver):
    plan = solved_plan(too_late_to_agree(), solver)
    assert [plan.objective, plan.cost] == pytest.approx([3000] * 2)


def test_agreements_that_stand_are_kept_and_paid_for_as_brute_force_finds():
    env = start(feeder(notice={"hours": 2}), [("a-b", 2, 3)], 6, {"controls": ["agreement"]})
    env.step([0.25])
    env.step([0])
    least = min(replay(env, np.c_[[*shares, 0, 0]]) for shares in product([0, 0.5, 1], repeat=2))
    plan = hindsight(env, gap=1e-7)
    assert least == pytest.approx(250 + 0.75 * 3000 + 3000 + 1000)
    assert [plan.objective, plan.bound, plan.cost] == pytest.approx([least] * 3)


def test_without_the_control_all_shedding_is_unannounced():
    env = start(feeder(notice={"hours": 1}), [("a-b", 2, 2)], 5, {"controls": ["repair"]})
    plan = hindsight(env)
    assert [plan.objective, plan.bound, plan.cost] == pytest.approx([2 * 3000] * 3)


def test_a_battery_is_spent_where_shedding_would_be_unannounced():
    store = battery("b", forms_island=True, capacity_mvar=1)
    case = feeder(notice={"hours": 1}, storages=[store], loss_margin=0)
    plan = hindsight(start(case, [("a-b", 0, 9)], horizon=3), gap=1e-6)
    assert [plan.objective, plan.bound, plan.cost] == pytest.approx([2 * 1000] * 3, rel=1e-5)


@SOLVERS
@pytest.mark.parametrize(
    ("changes", "cost"),
    [
        ({"drop_hours": 4}, 1000 + 4000),
        ({"notice": {"hours": 1}}, 3000),
        ({"drop_hours": 4, "loads": [load("a", 1), load("a", 1, 2000, id="dear")]}, 5000 + 1100),
    ],
)
def test_the_model_buys_no_energy_that_the_dispatch_finds_too_dear(solver, changes, cost):
    env = start(one_bus(price=1100, **changes), horizon=1)
    for plan in (solved_plan(env, solver), hindsight(env)):
        assert [plan.objective, plan.cost] == pytest.approx([cost] * 2)
        assert plan.caveat is None


def test_a_store_may_still_pass_dear_energy_on():
    """Hour 0 has no demand. What is charged then at 1,100 saves 3,000 in hour 1."""
    case = one_bus(
        price=1100,
        notice={"hours": 2},
        profiles={"late": [0, 1]},
        loads=[load("a", 1, profile="late")],
        storages=[battery("a", initial_mwh=0)],
    )
    plan = solved_plan(start(case, horizon=2))
    assert [plan.objective, plan.cost] == pytest.approx([1100] * 2, rel=1e-5)


def test_where_voltages_tie_the_flows_the_plan_tells_of_the_unseen_cost():
    case = feeder(sources=[grid(price_per_mwh=1100)], drop_hours=4, loss_margin=0)
    plan = solved_plan(start(case, horizon=1))
    assert [plan.objective, plan.cost] == pytest.approx([1100, 5000])
    assert plan.caveat == "unseen cost"


def test_a_plan_tells_of_a_missing_control():
    """The model keeps the line pack for the dear load, which only rationing can do."""
    case = gas_area(supply=(0, 0, 1, 1), relight=1)
    plan = solved_plan(
        start(case, env={"controls": ["repair"]}, event_start=3, event_end=3, restore_start=3)
    )
    assert [plan.objective, plan.cost] == pytest.approx([200, 1100])
    assert plan.caveat == "missing control"


def test_a_plan_tells_of_rounding():
    case = feeder(notice={"hours": 1}, sources=[grid(capacity_mw=0.9)], loss_margin=0)
    plan = hindsight(start(case, horizon=2, env={"actions": "discrete"}))
    assert [plan.objective, plan.cost] == pytest.approx([300 + 100, 300 + 300])
    assert plan.caveat == "rounded"


def priced_line_pack():
    """Line pack gives only to save load, whereas the model would spend it to save purchases."""
    case = gas_area()
    return start(case.replace(sources=[case.sources[0].replace(price_per_mwh=10)]), horizon=2)


def test_a_plan_tells_of_a_store_that_it_cannot_set():
    plan = solved_plan(priced_line_pack())
    assert [plan.objective, plan.cost] == pytest.approx([20, 40])
    assert plan.caveat == "automatic store"


def test_hindsight_plans_again_from_what_such_a_store_did():
    plan = hindsight(priced_line_pack())
    assert [plan.objective, plan.cost] == pytest.approx([40, 40])
    assert plan.caveat is None


def test_hindsight_plans_again_after_a_unit_has_to_trip():
    """In hour 1 the load is below the turbine's minimum, so it is out in hour 2 and back in 3."""
    case = plant(start_hours=1, minimum=0.5)
    case = case.replace(profiles={"dip": [1, 0.1, 1, 1]}, loads=[load("b", 2, profile="dip")])
    problem = foreseen(start(case))
    always_on = Decisions([], [], np.ones((4, 1), dtype=bool), np.zeros((4, 0), dtype=bool))
    played = realise_decisions(problem, always_on, {}, np.inf, np.inf)
    assert played.running.ravel().tolist() == [True, True, False, True]
    assert [problem.costs(played.planned).sum(), played.cost] == pytest.approx([1500] * 2, rel=1e-5)


def test_a_plan_that_no_model_has_priced_says_so(monkeypatch):
    monkeypatch.setattr(search, "realise_decisions", lambda *_: None)
    plan = hindsight(start(gas_area(supply=(0, 0, 1, 1))))
    assert (plan.objective, plan.caveat) == (plan.cost, "replayed")


def slow_turbine():
    return start(plant(start_hours=1, running=False, ramp_per_h=0.25))


def battery_and_drops():
    case = feeder(drop_hours=2, storages=[battery("b", forms_island=True, capacity_mvar=1)])
    return start(case, [("a-b", 1, 9)], horizon=5)


def overcharging(env, command, apply=DisasterEnv.apply):
    info = apply(env, command)
    return info | {"cost": 1.01 * info["cost"]}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "owner", "name", "broken"),
    [
        (slow_turbine, units, "limit_output", lambda *_: None),
        (slow_turbine, DisasterEnv, "apply", overcharging),
        (too_late_to_agree, agreement, "with_surcharges", lambda timeline, *_: timeline),
        (too_late_to_agree, DisasterEnv, "apply", overcharging),
        (battery_and_drops, drops, "_inverse", lambda mw: np.full(mw.shape, 3.0)),
        (battery_and_drops, DisasterEnv, "apply", overcharging),
    ],
)
def test_a_broken_model_or_step_shows_and_has_no_excuse(monkeypatch, make, owner, name, broken):
    sound = hindsight(make())
    assert sound.objective == pytest.approx(sound.cost, rel=1e-5) and sound.caveat is None
    monkeypatch.setattr(owner, name, broken)
    for plan in (hindsight(make()), solved_plan(make())):
        assert plan.objective != pytest.approx(plan.cost, rel=1e-3)
        assert plan.caveat is None


@pytest.mark.slow
def test_a_stored_winter_plan_has_the_models_value():
    env = gym.make("iesenv/Winter33-v0", split="test").unwrapped
    env.reset(seed=3)
    plan = reference(env)
    assert [model_value(env, plan), plan.cost] == pytest.approx([plan.objective] * 2, rel=1e-6)


def test_a_caveat_is_stored_with_its_plan():
    env = priced_line_pack()
    stored = benchmark.pack(env, solved_plan(env)).model_dump_json()
    plan = benchmark.unpack(env, benchmark.StoredPlan.model_validate_json(stored))
    assert plan.caveat == "automatic store"
