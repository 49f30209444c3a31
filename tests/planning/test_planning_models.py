"""The stated models, the one form of a study, and cases of any size or with odd limits."""

import warnings
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest

from iesenv import InputError
from iesenv.analysis.batch import Runner
from iesenv.case import load_case, save_case
from iesenv.model import Model, Solution
from iesenv_baselines import build_model, plan_from, planning
from iesenv_baselines.planning import LimitsWarning, expert, outcomes, plan, warm_start
from iesenv_baselines.planning.limits import default_limits_warning
from tiny import battery, bus, feeder, grid, line, load, start

DOOMED = {"doomed": {"pga": {"points": [[0, 1]]}, "repair_hours": 12}}
QUICK = {"hazard": {"kind": "shock", "downtime_sd_hours": 0}, "scenarios": 1, "fresh": 0}


def offer(price):
    return {"cost_per_unit": price, "lifetime_years": 10}


def island(size=1.0):
    """The line fails for 12 h. A battery that gives 70 % of its content then serves 1 MW."""
    store = battery("b", capacity_mwh=30 * size, initial_mwh=30 * size, power_mw=30 * size)
    store |= {"discharge_efficiency": 0.7, "forms_island": True, "candidate": offer(1000)}
    return feeder(
        power_flow="transport",
        fragilities=DOOMED,
        branches=[line("a", "b", fragility="doomed", capacity_mw=5 * size)],
        loads=[load("b", size)],
        sources=[grid(fragility="none", price_per_mwh=10, capacity_mw=10 * size)],
        storages=[store | {"fragility": "none"}],
    )


def scip(model):
    pyo.assert_optimal_termination(pyo.SolverFactory("scip_direct").solve(model))
    return pyo.value(model.cost)


def test_scip_agrees_on_both_models_and_the_operators_solution_replays():
    study = plan(island(), {"electricity": 2}, interest=0, **QUICK)
    master, operator = build_model(study), build_model(study, "operator")
    assert [scip(master), study.design.cost] == pytest.approx(2 * [100 * 10 / 0.7 + 87_600])
    assert master.capacity["battery"].value == pytest.approx(10 / 0.7)
    assert ("electricity", "train-0") in master.energy_not_served
    assert scip(operator) == pytest.approx(2 * 1000)
    assert plan_from(study.env, operator).cost == pytest.approx(2 * 1000, rel=1e-5)
    master.own = pyo.Constraint(expr=master.capacity["battery"] >= 20)
    assert scip(master) == pytest.approx(100 * 20 + 87_600)


def test_another_solver_gets_every_model_and_its_own_stored_replays(tmp_path, monkeypatch):
    runner, asked, solve = Runner(store=tmp_path), [], Model.solve
    ours = plan(island(), {"electricity": 2}, runner=runner, **QUICK)
    stored = set(tmp_path.rglob("*"))
    monkeypatch.setattr(
        Model, "solve", lambda m, *a, **k: asked.append(k.get("solver")) or solve(m, *a, **k)
    )
    theirs = plan(island(), {"electricity": 2}, runner=runner, solver="scip", **QUICK)
    assert theirs.design.cost == pytest.approx(ours.design.cost)
    assert set(tmp_path.rglob("*")) > stored
    found = expert(theirs.env, limits={"electricity": 2}, solver="scip")
    assert found.cost == pytest.approx(2 * 1000, rel=1e-5)
    assert asked.count("scip") >= 6


@pytest.mark.parametrize("size", [1e-3, 1e3])
def test_a_scaled_case_gives_the_scaled_result(size):
    def figures(size):
        data = plan(island(size), {"electricity": size / 300}, **QUICK).data()
        lost = data["planning"]["carriers"]["electricity"]
        assert data["planning"]["violated"] == [] and data["gap"] < 1e-8
        assert lost["eens_mwh"] == pytest.approx(size / 300, rel=1e-2)
        assert lost["shortage_hours"] == 1
        small = island(size).storages[0].replace(initial_mwh=size / 7)
        short = plan(island(size).replace(storages=[small]), {"electricity": 0}, **QUICK)
        needed = short.diagnosis.relaxed.limits["electricity"][0]
        return np.array([data["annual_cost"], data["capacities"]["battery"], needed]) / size

    assert figures(size) == pytest.approx(figures(1.0), rel=1e-9)


def test_a_battery_is_not_built_to_dump_wind_that_would_be_fined():
    """Full all day, it could burn the spare 1 MW only by charging while it discharges."""
    store = battery("b", capacity_mwh=4, initial_mwh=4, power_mw=4, charge_efficiency=0.5)
    wind = {"id": "wind", "kind": "wind", "node": "b", "capacity_mw": 2, "curtailment_per_mwh": 10}
    case = feeder(
        branches=[line("a", "b", fragility="none")],
        sources=[grid(fragility="none"), wind | {"fragility": "none"}],
        storages=[store | {"candidate": offer(10)}],
    )
    study = plan(case, "strict", **QUICK)
    assert (study.design.status, *study.design.capacities) == ("optimal", 0)
    assert study.design.cost == pytest.approx(8760 * 10)
    assert study.models()["master"].solve().cost == pytest.approx(8760 * 10)


@pytest.mark.parametrize(
    ("controls", "cost"),
    [("storage,coupling", 1400), ("storage", 600), ("coupling", 600), ("repair", 600)],
)
def test_the_experts_objective_is_what_it_costs_under_any_controls(controls, cost):
    """5 MWh serve 4 MWh at 1000 and a pump. Only set-points make the pump take 2 of them."""
    pump = {"id": "pump", "inputs": {"b": 1}, "outputs": {"h": 2}, "capacity_mw": 1}
    case = feeder(
        nodes=[bus("a"), bus("b"), {"id": "h", "carrier": "heat"}],
        loads=[load("b", 1, 1000), load("h", 2, 100)],
        sources=[grid(capacity_mw=1)],
        converters=[pump],
        storages=[battery("b")],
    )
    env = start(case, env={"controls": controls})
    found = expert(env, limits={"heat": 4})
    stepped = sum(env.step(action)[4]["cost"] for action in found.actions)
    assert [found.objective, stepped] == pytest.approx([cost, cost], rel=1e-5)


def test_a_false_infeasible_is_no_proof_against_capacities_that_work(monkeypatch):
    solve = warm_start.WarmSolver.solve

    def failing(self, model, blocks):
        found, blocks = solve(self, model, blocks), list(blocks)
        return Solution("infeasible", np.inf, np.inf, np.zeros(0)) if len(blocks) > 1 else found

    monkeypatch.setattr(warm_start.WarmSolver, "solve", failing)
    study = plan(island(), {"electricity": 2}, interest=0, **QUICK)
    assert (study.design.status, *study.design.capacities) == ("feasible", 30)
    assert (study.design.bound, study.design.cost) == pytest.approx((87_600, 87_600 + 3000))


def test_a_limit_that_is_missed_by_a_hair_is_not_given_up():
    """Serving 1 MW costs more than it is worth, so only the limit keeps the load on."""
    case = feeder(sources=[grid(capacity_mw=1 - 1e-6, price_per_mwh=2000)])
    env = start(case)
    outlook = outcomes.outlook_of(env)
    limits = planning.load_limits({"electricity": 0}).applying(env.network, {"electricity": 0})
    assert outcomes.dispatch(outlook, limits).cost == pytest.approx(4 * 2000, rel=1e-4)


def test_contradictory_limits_are_refused_by_the_planner_and_met_by_the_expert():
    unit = {"id": "unit", "kind": "generator", "node": "b", "capacity_mw": 1, "voltage_pu": 1.04}
    case = feeder(
        branches=[line("a", "b", fragility="none")],
        sources=[grid(fragility="none"), unit | {"candidate": offer(10), "fragility": "none"}],
    )
    with pytest.raises(InputError, match=r"limits contradict each other.*unit"):
        plan(case, "strict", **QUICK)
    env = start(case)
    found = expert(env)
    assert sum(env.step(action)[4]["cost"] for action in found.actions) == found.objective


def test_default_limits_warn_on_a_case_that_they_were_not_made_for(cli, tmp_path):
    with pytest.warns(LimitsWarning, match=r"made for district-hub.*--limits FILE"):
        study = plan(island(), **QUICK)
    assert study.data()["warnings"] == [default_limits_warning(island())]
    assert default_limits_warning(load_case("district-hub")) is None
    with warnings.catch_warnings():
        warnings.simplefilter("error", LimitsWarning)
        assert plan(island(), "strict", **QUICK).warnings == ()
    save_case(island(), path := tmp_path / "own.yaml")
    run = ["plan", path, "--scenarios", 1, "--fresh", 0, "--curve", "none", "--out", tmp_path]
    status, out, err = cli(*run, "--no-classes")
    assert status == 0 and "Warning: limits: none" in out and "warning: limits: none" in err


def test_the_command_takes_a_class_as_its_hazard_and_exports(cli_json, tmp_path):
    save_case(island(), path := tmp_path / "own.yaml")
    run = ["plan", path, "--scenarios", 1, "--fresh", 0, "--curve", "none", "--out", tmp_path]
    hazard = ["--hazard", "iesenv.hazards.shock:HAZARD", "--limits", "strict"]
    data = cli_json(*run, *hazard, "--export", tmp_path / "own.lp")
    assert data["warnings"] == []
    assert "capacity(battery)" in Path(data["files"]["master_model"]).read_text()
    assert "energy_not_served" in (tmp_path / "own-operator.lp").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"case": 5}, "case: is 5. Give a Case"),
        ({"limits": 5}, "limits: is 5"),
        ({"limits": {"scenarios": 3}}, "'scenarios' is no load or carrier"),
        ({"limits": {"electricity": "lots"}}, r"limits.electricity\[0\]"),
        ({"limits": {"measure": "area", "limits": {"heat": 1}}}, "measure"),
        ({"hazard": 5}, "hazard.kind: unknown"),
        ({"hazard": "absent.yaml"}, "absent.yaml"),
        ({"runner": 2}, "runner: is 2"),
        ({"scenario": 2}, "Did you mean 'scenarios'"),
        ({"solver": "nothing"}, "Pyomo knows no 'nothing'"),
    ],
)
def test_a_wrong_argument_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        plan(**{"case": island(), "limits": "strict"} | arguments)
