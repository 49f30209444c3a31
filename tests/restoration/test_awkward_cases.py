"""Cases on which a restoration could promise more than the environment gives."""

from dataclasses import replace

import numpy as np
import pytest

from iesenv.case import Case
from iesenv.model import Model
from iesenv_agents.builtin.robust import Robust
from iesenv_baselines import replay
from iesenv_baselines.restoration import Uncertainty, restore
from iesenv_baselines.restoration.clairvoyant import clairvoyant
from iesenv_baselines.restoration.trials import Trials
from iesenv_baselines.restoration.validation import MAX_VERTICES, vertices
from restoration.black_starts import OPTIONS, begin, coupled, one_bus
from tiny import battery, bus, feeder, grid, line, load, start

WIDE = {"budget": 1.5, "load_error": 0.25, "renewable_error": 0.5}


def unit(name, mw, node="a", kind="generator", **more):
    return {"id": name, "node": node, "kind": kind, "capacity_mw": mw, "forms_island": True, **more}


def kept_promise(env, uncertainty, **options):
    """The study's data, once its plan has held at the forecast and in its samples."""
    data = restore(env, uncertainty, samples=8, gap=1e-9, **options).data()
    assert data["replay_restored"] == pytest.approx(data["restored"])
    assert data["success_rate_inside"] in (None, 1)
    return data


def figures(data):
    return data["status"], pytest.approx(data["restored"]), pytest.approx(data["bound"])


@pytest.mark.parametrize(("price", "status", "value"), [(200, "feasible", 0), (99, "optimal", 300)])
def test_a_load_counts_only_if_it_is_worth_its_energy(price, status, value):
    parts = {"loads": [load("b", 1, 150)], "sources": [grid(price_per_mwh=price)]}
    case = feeder(branches=[line("a", "b", switchable=True)], **parts, **OPTIONS)
    env = start(case, (), 3, {"controls": ["switching", "pickup"]}, blackout=True)
    assert figures(kept_promise(env, {"budget": 1})) == (status, value, 300)


def test_energy_that_a_dropped_load_leaves_goes_to_another():
    """The unit carries one load. The larger is worth more in all, but less than its energy."""
    loads = [load("a", 1, 150, id="large"), load("a", 0.2, 500, id="small")]
    env = begin(one_bus(loads=loads, sources=[unit("set", 1, price_per_mwh=200)]), 2)
    assert figures(kept_promise(env, {"budget": 0})) == ("feasible", 200, 300)


def test_a_load_that_is_too_dear_only_when_the_wind_fails_is_left_off():
    sources = [unit("wind", 1, kind="wind"), unit("set", 2, price_per_mwh=400)]
    env = begin(one_bus(loads=[load("a", 1, 150)], sources=sources), 1)
    assert figures(kept_promise(env, WIDE | {"budget": 0})) == ("optimal", 150, 150)
    assert figures(kept_promise(env, WIDE | {"budget": 1})) == ("feasible", 0, 150)


def test_the_store_is_spent_in_the_hour_when_energy_is_too_dear():
    source = unit("set", 2, price_per_mwh=100, price_profile="tariff")
    parts = {"sources": [source], "storages": [battery("a")], "profiles": {"tariff": [1, 3, 1]}}
    env = begin(one_bus(loads=[load("a", 1, 150)], **parts), 3)
    data = kept_promise(env, {"budget": 0})
    assert figures(data) == ("optimal", 450, 450) and data["replay_cost"] == pytest.approx(200)


def test_all_corners_are_rehearsed_if_they_are_few():
    found = {tuple(g) for g in vertices(1.5, np.array([True, False, True]))}
    assert found == {(1, 0, 0), (0, 0, 1), (1, 0, 0.5), (0.5, 0, 1)}
    many = np.array(vertices(2.5, np.ones(40, dtype=bool)))
    assert len(many) == MAX_VERTICES and (many.sum(axis=1) == 2.5).all() and many.max() == 1


def scaled(case, size):
    """Every MW times `size`, with the same voltages."""
    data = case.model_dump()
    for group in ("nodes", "branches", "loads", "sources", "converters", "storages"):
        for part in data[group]:
            for field, value in part.items():
                if value and field.endswith(("_mw", "_mwh", "_mvar")) and "_per_" not in field:
                    part[field] = value * size
                elif value and field == "base_kv":
                    part[field] = value * size**0.5
    return Case(**data)


@pytest.mark.slow
@pytest.mark.parametrize("size", [1e-6, 1e-3, 1e3])
def test_a_scaled_case_gives_the_scaled_result(size):
    found = []
    for factor in (1, size):
        env = begin(scaled(coupled(1), factor), 4)
        data, plan = kept_promise(env, WIDE), clairvoyant(env, gap=1e-9)
        assert data["status"] == plan.status == "optimal"
        values = [data["restored"], data["bound"], plan.cost, plan.objective, plan.bound]
        found.append(np.array(values) / factor)
    assert found[1] == pytest.approx(found[0], rel=1e-6)


@pytest.mark.parametrize("failing", ["all", "relaxed"])
def test_a_solver_that_says_infeasible_proves_nothing(monkeypatch, failing):
    env, solve = begin(coupled(0), 3), Model.solve
    best = restore(env, WIDE, gap=1e-9, samples=0).result.restored, clairvoyant(env, gap=1e-9).cost

    def faulty(model, *limits, **options):
        found = solve(model, *limits, **options)
        whole = any(getattr(names, "name", "") == "root" for names in model.column_names)
        if "enough" in options and (failing == "all" or not whole):
            return replace(found, status="infeasible", cost=np.inf, bound=np.inf, x=np.zeros(0))
        return found

    monkeypatch.setattr(Model, "solve", faulty)
    result, plan = restore(env, WIDE, gap=1e-9, samples=0).result, clairvoyant(env, gap=1e-9)
    assert result.bound >= best[0] - 1e-6 and plan.bound <= best[1] + 1e-6
    assert result.status == plan.status == ("feasible" if failing == "all" else "optimal")


def two_set_points(**branch):
    """Both ends of a line are held at voltages that no flow on it can bridge."""
    return Case(
        name="two-set-points",
        nodes=[bus("a"), bus("b")],
        branches=[line("a", "b", **branch)],
        loads=[load("a", 0.5), load("b", 0.5), load("b", 0.4, id="beyond")],
        sources=[grid(), unit("set", 0.6, "b", voltage_pu=1.05)],
        **OPTIONS,
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "branch", [{"switchable": True, "normally_open": True}, {"switchable": True}, {}]
)
def test_limits_that_contradict_each_other_give_a_plan_and_a_true_bound(branch):
    env = begin(two_set_points(**branch), 3)
    data, plan = kept_promise(env, {"budget": 1}), clairvoyant(env)
    # The line stays open, so each bus serves 0.5 MW.
    assert data["restored"] == pytest.approx(3000) and data["bound"] >= 3000 - 1e-6
    assert replay(env, data["actions"]) == pytest.approx(1200)
    assert [replay(env, plan.actions), plan.objective] == pytest.approx([1200, 1200])
    assert (data["status"] == "optimal") == (data["bound"] < 3000 + 1e-6)
    hurried = restore(env, time_limit=0, samples=2).data()
    assert hurried["status"] == "time_limit" and hurried["bound"] >= 3000


def test_a_switch_may_close_although_its_area_will_go_dead():
    """The load at b fails with the grid, so holding it on forbids nothing."""
    parts = {"loads": [load("b", 1, repair_hours=9)], "sources": [grid(repair_hours=9)]}
    case = feeder(branches=[line("a", "b", switchable=True)], **parts, **OPTIONS)
    study = restore(begin(case, 4, [("grid", 2), ("load-b", 2)]), {"budget": 0}, samples=0)
    assert study.result.restored == pytest.approx(1000)
    assert study.models()["master"].solve().cost == pytest.approx(-1000)


@pytest.mark.parametrize(("budget", "share"), [(0, 0.6), (1, 0.6 / 1.25)])
def test_a_load_that_is_served_in_part_counts_in_part(budget, share):
    case = one_bus(loads=[load("a", 1)], sources=[unit("set", 0.6)], whole_loads=False)
    env = start(case, (), 2, {"controls": ["pickup"]}, blackout=True)
    data = kept_promise(env, WIDE | {"budget": budget}, sample_budget=budget)
    assert figures(data) == ("optimal", 2000 * share, 2000 * share)
    assert replay(env, data["actions"]) == pytest.approx(800)


def test_an_error_applies_to_what_the_loss_margin_leaves_of_a_source():
    """The wind gives 2 · 0.8 · 0.5 = 0.8 MW at worst."""
    loads = [load("a", 0.79, id="fits"), load("a", 0.05, id="too-much")]
    case = one_bus(loads=loads, sources=[unit("wind", 2, kind="wind")], loss_margin=0.2)
    data = kept_promise(begin(case, 1), {"budget": 1, "load_error": 0, "renewable_error": 0.5})
    assert figures(data) == ("optimal", 790, 790)


def namesakes():
    """Two turbines follow a profile that has the name of one of them."""
    sources = [unit(name, 0.5, kind="wind", profile="wind") for name in ("wind", "other")]
    return one_bus(loads=[load("a", 0.7)], sources=sources, profiles={"wind": [1]})


def test_an_outcome_changes_a_source_and_not_the_profile_of_the_same_name():
    errors = Uncertainty(budget=1, load_error=0, renewable_error=0.5)
    study = restore(begin(namesakes(), 2), errors, samples=0)
    trial = Trials(study.task, study.result.schedule, errors).play(np.array([0, 1, 0]))
    assert trial.restored.sum() == pytest.approx(1400)


def test_the_agent_expects_of_each_source_what_it_sees_of_that_source():
    env = begin(namesakes(), 2, factors={"wind": [0.8, 0.8]})
    policy = Robust(env, Uncertainty(budget=0))
    assert sum(env.step(policy(None))[4]["cost"] for _ in range(2)) == 0


def test_the_agent_acts_alike_where_the_observation_is_at_its_limit():
    case, seen = one_bus(loads=[load("a", 0.2)], storages=[battery("a", forms_island=True)]), []
    for factor in (2.5, 3):
        env = begin(case, 2, factors={"load-a": [factor, 1]})
        seen.append((env.observe(), Robust(env)(None)))
    assert all(np.array_equal(*pair) for pair in zip(*seen, strict=True))
