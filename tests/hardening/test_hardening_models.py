"""The models that a study hands out, on another solver."""

import pickle

import pyomo.environ as pyo
import pytest

from hardening.small_systems import EVENT, HORIZON, small_case, stepped
from iesenv import InputError
from iesenv.files import read_record, write_data
from iesenv_baselines import build_model, plan_from
from iesenv_baselines.hardening import Hardening, harden
from tiny import bus, feeder, line, load

pytest.importorskip("pyscipopt")


def optimum(model):
    pyo.assert_optimal_termination(pyo.SolverFactory("scip_direct").solve(model))
    return pyo.value(model.cost)


def study(kind, **options):
    settings = {"budget": 2, "horizon": HORIZON, "event_hour": EVENT, "tries": 0} | options
    return harden(small_case(3, kind), {"faults": [1 if kind == "whole" else 2]}, **settings)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("voltage", {}),
        ("priced", {"budget": 4, "by_cost": True}),
        ("stepwise", {"plan": ["e0-e1"]}),
        ("meshed", {"gap": 0.3}),
        ("whole", {}),
    ],
)
def test_scip_agrees_with_the_search_and_its_dispatch_replays(kind, options):
    result = study(kind, **options)
    assert optimum(build_model(result, "master")) == pytest.approx(result.bound, rel=1e-6)
    day = build_model(result, "operator")
    assert optimum(day) == pytest.approx(result.cost, rel=1e-6)
    plan = plan_from(result.env, day)
    assert stepped(result.env, plan.actions) == pytest.approx(result.cost, rel=1e-5)


def test_the_search_on_scip_proves_the_same():
    ours, theirs = study("plain", gap=0), study("plain", gap=0, solver="scip")
    assert theirs.status == "optimal"
    assert [theirs.bound, theirs.cost] == pytest.approx([ours.cost] * 2)


@pytest.fixture
def star():
    """Loads of 1 and 2 MW for two hours, each on its own line."""
    parts = {"branches": [line("a", "b"), line("a", "c")], "loads": [load("b", 1), load("c", 2)]}
    case = feeder(nodes=[bus(name) for name in "abc"], **parts)
    return harden(case, {"faults": [1]}, 1, horizon=2, event_hour=0, tries=0)


def test_a_constraint_of_the_user_changes_the_plan(star):
    model = build_model(star)
    assert optimum(model) == pytest.approx(2000)
    assert model.hardened["a-c"].value == pytest.approx(1)
    model.no_permit = pyo.Constraint(expr=model.hardened["a-c"] == 0)
    assert optimum(model) == pytest.approx(4000)


def test_a_pickle_keeps_the_models_and_a_file_says_that_it_has_none(star, tmp_path):
    assert star.env.state.t == 0
    assert pickle.loads(pickle.dumps(star)).models()["master"].solve().cost == pytest.approx(2000)
    write_data(path := tmp_path / "hardening.json", star.model_dump(mode="json"))
    read = read_record(Hardening, path)
    assert read == star
    for use in (read.models, lambda: read.env, lambda: build_model(read)):
        with pytest.raises(InputError, match="was read from a file"):
            use()
