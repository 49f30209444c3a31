"""The stated models, the one form of a study, and cases of any size or with odd limits."""

from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest

from iesenv import InputError
from iesenv.analysis.batch import Runner
from iesenv.case import save_case
from iesenv.case.network import Network
from iesenv.env.core import DisasterEnv
from iesenv.model import Solution
from iesenv_baselines import build_model, plan_from
from iesenv_baselines.demand import (
    SCHEMES,
    Settings,
    figures,
    rank,
    run_study,
    sample_damage,
    schedule,
)
from iesenv_baselines.demand import search as searching
from iesenv_baselines.demand.tables import ranking_table, response_table
from tiny import battery, bus, feeder, grid, line, load

STORM = {"intensity": (50, 50), "samples": 8, "keep": 2, "hours": 1}


def scip(model):
    pyo.assert_optimal_termination(pyo.SolverFactory("scip_direct").solve(model))
    return pyo.value(model.cost)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("changes", [{"gas_segments": 3}, {"whole_loads": True}])
def test_scip_agrees_on_a_day_and_its_solution_replays(village, scheme, changes):
    store = battery("e2", charge_efficiency=0.8, forms_island=True, capacity_mvar=1)
    case = village.replace(storages=[store], **changes)
    day = schedule(case, ["e1-e2"], scheme, range(3))
    model = build_model(day)
    assert scip(model) == pytest.approx(day.cost)
    assert plan_from(day.env, model).cost == pytest.approx(day.cost, rel=1e-5)
    assert schedule(case, ["e1-e2"], scheme, range(3), solver="scip").cost == pytest.approx(
        day.cost
    )


def test_the_studys_models_cost_its_expectation(village):
    study = run_study(village, **STORM)
    expected = study.data()["expected"]
    assert scip(build_model(study)) == pytest.approx(expected["cost"])
    full = build_model(study, "full-emergency")
    assert scip(full) == pytest.approx(expected["full_emergency"]["cost"])
    assert ("chp", 0, 2) in full.no_power_from_gas


@pytest.mark.slow
def test_stored_results_depend_on_the_solver(village, tmp_path):
    rank(village, hours=range(1), runner=Runner(store=tmp_path))
    stored = set(tmp_path.rglob("*"))
    rank(village, hours=range(1), runner=Runner(store=tmp_path))
    assert set(tmp_path.rglob("*")) == stored
    rank(village, hours=range(1), runner=Runner(store=tmp_path), solver="scip")
    assert set(tmp_path.rglob("*")) > stored


@pytest.mark.slow
def test_options_work_as_keywords_as_a_dict_and_as_settings(village):
    ways = [(None, STORM), (STORM, {}), (Settings(**STORM | {"keep": 3}), {"keep": 2})]
    first, *others = (run_study(village, given, **more).data() for given, more in ways)
    assert len(first["scenarios"]) == 2 and others == [first, first]


@pytest.mark.slow
@pytest.mark.parametrize("size", [1e-3, 1e-6, 1e3])
def test_a_scaled_case_gives_the_scaled_result(size):
    def results(size):
        case = feeder(
            power_flow="transport",
            nodes=[bus(name) for name in "abc"],
            branches=[line("a", end, capacity_mw=5 * size) for end in "bc"],
            loads=[load("b", size * 0.1234, 10), load("c", size * 0.1254, 10)],
            sources=[grid(capacity_mw=10 * size, fragility="none")],
        )
        study = run_study(case, class_a=1.25 * size, class_b=size, **STORM)
        ranked, reduction = ranking_table(study), study.data()["reduction"]
        assert ranked[["rank", "component", "class"]].to_numpy().tolist() == [
            [1, "a-c", "A"],
            [2, "a-b", "B"],
        ]
        asked = response_table(schedule(case, ["a-b"], hours=range(1)))
        amounts = [*ranked["cost"], *asked["reduction_mw"], reduction["distance"]]
        return [*np.array(amounts) / size, reduction["cost_error"], *study.reduction.weights]

    assert results(size) == pytest.approx(results(1.0), rel=1e-3)


def test_a_false_infeasible_leaves_a_feasible_schedule_without_a_bound(village, monkeypatch):
    best = schedule(village, hours=range(1))
    nothing = Solution("infeasible", np.inf, np.inf, np.zeros(0))
    monkeypatch.setattr(searching, "solve_dispatch", lambda *_, **__: nothing)
    day = schedule(village, hours=range(1))
    assert (day.status, day.bound, day.cost) == ("feasible", 0, pytest.approx(best.cost))


def test_two_set_points_on_one_feeder_trip_and_the_schedule_replays():
    unit = {"id": "unit", "kind": "generator", "node": "b", "capacity_mw": 1, "voltage_pu": 1.04}
    day = schedule(feeder(sources=[grid(price_per_mwh=10), unit]), hours=range(2))
    assert day.replay() == pytest.approx(day.cost)
    assert day.bound == pytest.approx(scip(build_model(day)))
    assert day.status == ("optimal" if day.gap < 1e-6 else "feasible")


def test_the_bound_allows_for_a_trip_that_an_operator_provokes():
    """The tap needs b's load. Without it the transformer trips, and the dear import stops."""
    tap = line("a", "b", kind="transformer", tap_ratio=0.94, r_ohm=5)
    case = feeder(
        nodes=[bus("a"), bus("b", voltage_pu=(0.95, 1.05))],
        branches=[tap],
        loads=[load("b", 1, 100)],
        sources=[grid(price_per_mwh=1000)],
    )
    day = schedule(case, hours=range(1))
    env = DisasterEnv(case, controls="pickup")
    env.reset(options={"scenario": day.env.scenario})
    provoked = env.step([-1])[4]["cost"]
    assert day.bound == pytest.approx(provoked) == 100
    assert day.status == "feasible" and day.cost == pytest.approx(day.replay()) != provoked


def test_an_open_tie_can_fail_only_if_it_holds_a_store(village):
    ties = [
        village.branches[2].replace(id=name, switchable=True, normally_open=True)
        for name in ("full", "empty")
    ]
    content = {"id": "content", "kind": "pipe", "branch": "full", "node": "g2", "power_mw": 1}
    case = village.replace(
        branches=[*village.branches, *ties], storages=[content | {"capacity_mwh": 1}]
    )
    broken = set().union(*sample_damage(Network(case), "geological", 50, 0, (1, 1)))
    assert "full" in broken and "empty" not in broken


def test_the_command_exports_both_schemes(village, cli_json, tmp_path, monkeypatch):
    monkeypatch.setattr(figures, "save_figure", lambda figure, path: None)
    save_case(village, path := tmp_path / "village.yaml")
    options = ["--damage", "e2-e3", "--hours", 1, "--solver", "highs", "--out", tmp_path]
    files = cli_json("demand", path, *options, "--export", tmp_path / "day.mps")["files"]
    assert ["no_power_from_gas" in Path(files[f"{s}_model"]).read_text() for s in SCHEMES] == [0, 1]


@pytest.mark.parametrize(
    ("call", "arguments", "message"),
    [
        (run_study, {"settings": 5}, "settings: is 5"),
        (run_study, {"sample": 5}, "Did you mean 'samples'"),
        (run_study, {"runner": 2}, "runner: is 2"),
        (run_study, {"solver": "nothing"}, "Pyomo knows no 'nothing'"),
        (schedule, {"hours": 24}, r"such as range\(24\)"),
        (schedule, {"damaged": 3}, "damaged: is 3"),
        (schedule, {"time_limit": "long"}, "time_limit: is 'long'"),
        (rank, {"thresholds": 5}, "thresholds: is 5"),
    ],
)
def test_a_wrong_argument_is_named(village, call, arguments, message):
    with pytest.raises(InputError, match=message):
        call(village, **arguments)
