"""`restore` on a case, its stated models, and other solvers."""

import numpy as np
import pyomo.environ as pyo
import pytest

from iesenv import InputError
from iesenv.case import save_case
from iesenv.env.core import DisasterEnv
from iesenv.model import Model
from iesenv_baselines import build_model, plan_from, replay
from iesenv_baselines.restoration import Uncertainty, restore
from iesenv_baselines.restoration.clairvoyant import clairvoyant
from restoration.black_starts import begin, coupled

WIDE = {"budget": 1.5, "load_error": 0.25, "renewable_error": 0.5}


def solved(model):
    results = pyo.SolverFactory("scip_direct").solve(model)
    assert results.solver.termination_condition == "optimal"
    return pyo.value(model.cost)


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "budget"), [(0, 0), (1, 1.5), (2, 1)])
def test_scip_agrees_on_both_models_and_the_operators_solution_replays(seed, budget):
    wind = coupled(seed).sources[0].replace(price_per_mwh=40 * seed)
    env = begin(coupled(seed, sources=[wind]), 4, [("a-c", 3)])
    study = restore(env, WIDE | {"budget": budget}, gap=1e-9, samples=0)
    assert len(study.result.outcomes) > 1 or not budget
    assert 0 < -solved(build_model(study)) == pytest.approx(study.result.restored)
    operator = build_model(study, "operator")
    cost = solved(operator)
    assert cost == pytest.approx(study.forecast.cost, rel=1e-5)
    assert replay(env, plan_from(study.env, operator).actions) == pytest.approx(cost, rel=1e-5)


def test_a_constraint_of_the_users_changes_the_master():
    study = restore(begin(coupled(0), 3), {"budget": 0}, samples=0)
    assert "load-x" in study.data()["loads"]
    model = build_model(study, "master")
    model.no_gas = pyo.Constraint(expr=model.picked_up["load-x", 2] == 0)
    others = [load for load in coupled(0).loads if load.id != "load-x"]
    without = restore(begin(coupled(0, loads=others), 3), {"budget": 0}, samples=0)
    assert -solved(model) == pytest.approx(without.result.restored)


def test_the_solver_that_is_named_gets_the_masters(monkeypatch):
    env, asked, solve = begin(coupled(1), 3), [], Model.solve
    ours = restore(env, WIDE, gap=1e-9, samples=0).result.restored, clairvoyant(env, gap=1e-9).cost

    def spy(model, *limits, **options):
        if any(getattr(names, "name", "") == "load_stays_on" for names in model.row_names):
            asked.append(options.get("solver"))
        return solve(model, *limits, **options)

    monkeypatch.setattr(Model, "solve", spy)
    study = restore(env, WIDE, gap=1e-9, samples=0, solver="scip")
    plan = clairvoyant(env, gap=1e-9, solver="scip")
    assert (study.result.restored, plan.cost) == pytest.approx(ours) and set(asked) == {"scip"}
    assert study.result.status == plan.status == "optimal"
    with pytest.raises(InputError, match="solver: Pyomo knows no"):
        clairvoyant(env, solver="scipp")


def test_a_case_is_taken_by_path_or_itself_and_an_environment_as_before(tmp_path):
    save_case(coupled(0), path := tmp_path / "own.yaml")
    fault = {"damage": ["a-b"], "hour": 0, "steps": 3, "samples": 0}
    env = begin(coupled(0), 3, [("a-b", 0)])
    studies = [
        restore(str(path), WIDE, **fault),
        restore(case=coupled(0), uncertainty=WIDE, **fault),
        restore(env=env, uncertainty=Uncertainty(**WIDE), samples=0),
    ]
    assert len({round(study.result.restored, 6) for study in studies}) == 1
    data = studies[0].data()
    cost = sum(studies[0].env.step(action)[4]["cost"] for action in data["actions"])
    assert 0 < data["restored"] == pytest.approx(data["demanded"] - cost)
    assert -studies[0].models()["master"].solve().cost == pytest.approx(data["restored"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"case": None}, "case: give one case"),
        ({"case": "iegs-136"}, "Did you mean 'iegs-13-6'"),
        ({"case": 13}, "case: found 13"),
        ({"uncertainty": {"budgt": 1}}, "uncertainty: .*'budget'"),
        ({"uncertainty": 3}, "uncertainty: "),
        ({"damage": "e2-e7"}, "damage: .*list"),
        ({"steps": 0}, "steps: is"),
        ({"renewables": -1}, "renewables: "),
        ({"samples": 2.5}, "samples: "),
        ({"time_limit": np.nan}, "time_limit: "),
        ({"gap": -1}, "gap: "),
        ({"solver": "scipp"}, "solver: "),
    ],
)
def test_bad_options_name_their_place(options, message):
    with pytest.raises(InputError, match=message):
        restore(**{"case": "iegs-13-6", "steps": 1} | options)


def test_an_environment_must_stand_at_the_start_of_its_own_fault():
    env = begin(coupled(0), 3)
    with pytest.raises(InputError, match="steps: an environment has"):
        restore(env, steps=2)
    env.step(np.zeros(env.view.size))
    for wrong in (env, DisasterEnv(coupled(0)), begin(coupled(0, stepwise_energisation=False), 2)):
        with pytest.raises(InputError, match="env: is not at the start"):
            restore(wrong)
