"""Agreements, drop costs, few closings, one-way branches and exact pressures, by hand."""

from itertools import product

import gymnasium as gym
import numpy as np
import pyomo.environ as pyo
import pytest

from iesenv import InputError
from iesenv.analysis.audit import record
from iesenv.case import Case, load_case
from iesenv.guidance.shedding import expected_cuts
from iesenv.physics.audit import audit_states
from iesenv_agents import load_agent
from iesenv_baselines import build_model, hindsight, plan_from
from iesenv_baselines.demand import step_terms
from iesenv_baselines.hardening import harden
from iesenv_baselines.restoration.clairvoyant import clairvoyant
from tiny import battery, bus, feeder, grid, line, load, start

ENGINES = pytest.mark.parametrize("engine", ["compiled", "highs"])
NOTICE = {"hours": 2, "unannounced_factor": 3}


def costs(env, actions):
    return [env.step(action)[4]["cost"] for action in actions]


def cut_off(**env):
    """1 MW at 1,000 is cut off in hours 3 to 5, and reductions are agreed 2 hours ahead."""
    env = {"controls": ["agreement"]} | env
    return start(feeder(notice=NOTICE), [("a-b", 3, 3)], horizon=8, env=env)


@ENGINES
def test_an_agreed_reduction_costs_its_subsidy_and_other_shedding_three_times_that(engine):
    agreed = np.array([0.5, 0, 0.5, 1, 1, 0, 0, 0])[:, None]
    assert costs(cut_off(engine=engine), agreed) == pytest.approx(
        [0, 0, 500, 3000, 500 + 1500, 1000, 1000, 0]
    )


def test_the_agreements_are_observed_and_the_terms_add_up():
    env = cut_off()
    costs(env, [[0], [0.25], [0.75]])
    seen = dict(zip(env.observation_names, env.observe(), strict=True))
    assert (seen["agreed/load-b+0h"], seen["agreed/load-b+1h"]) == (0.25, 0.75)
    info = env.step([0])[4]
    assert info["unannounced_mw"] == [0.75]
    assert (step_terms(env)["active_subsidy"], step_terms(env)["unannounced"]) == (1000, 1500)


def test_hindsight_agrees_on_just_what_it_sheds():
    plan = hindsight(cut_off())
    assert (plan.status, plan.cost, plan.bound) == ("optimal", *[pytest.approx(3000)] * 2)
    assert np.ravel(plan.actions).tolist() == [0, 1, 1, 1, 0, 0, 0, 0]


def test_the_expected_cut_ends_with_the_repair():
    env, expected = cut_off(), []
    for _ in range(6):
        expected += expected_cuts(env.system, env.observe(), env.view.passive).tolist()
        env.step([0])
    assert expected == [0, 0, 0, 1, 0, 0]


@pytest.mark.parametrize(
    ("name", "cost"), [("priority", 7000), ("rationing", 7000), ("scheduled", 9000)]
)
def test_agents_agree_once_they_see_the_damage(name, cost):
    """Hours 3 and 4 come unannounced. The paper's schedule also gives up two after the repair."""
    env = cut_off()
    policy = load_agent(name).start(env)
    assert sum(env.step(policy(env.observe()))[4]["cost"] for _ in range(8)) == pytest.approx(cost)


def flickering(**changes):
    """Wind carries a whole load of 1 MW at 1,000 in hours 0, 2 and 3, beside an empty battery."""
    parts = {
        "name": "flickering",
        "nodes": [bus("a")],
        "profiles": {"wind": [1, 0, 1, 1]},
        "loads": [load("a", 1)],
        "sources": [
            {"id": "wind", "node": "a", "kind": "wind", "capacity_mw": 1, "profile": "wind"}
        ],
        "storages": [battery("a", capacity_mwh=0, initial_mwh=0, forms_island=True)],
    }
    return Case(**parts | {"stepwise_energisation": True, "whole_loads": True} | changes)


@ENGINES
def test_a_drop_costs_its_hours_once(engine):
    env = start(flickering(drop_hours=2), blackout=True, env={"engine": engine})
    assert costs(env, np.zeros((4, env.view.size))) == pytest.approx([0, 3000, 0, 0])


@ENGINES
@pytest.mark.parametrize("order", [1, -1])
def test_where_drops_cost_the_first_of_two_equal_loads_is_kept(engine, order):
    loads = [load("b", 1), load("b", 1) | {"id": "other"}][::order]
    case = feeder(loads=loads, sources=[grid(capacity_mw=1.5)], drop_hours=2, loss_margin=0)
    env = start(case, env={"engine": engine})
    assert costs(env, np.zeros((2, env.view.size))) == pytest.approx([1500, 500])
    assert env.state.served == pytest.approx([1, 0.5])


@pytest.mark.parametrize(("hours", "best"), [(0.5, 1500), (2, 2000)])
def test_the_best_plan_waits_if_a_drop_costs_more_than_the_hour_gains(hours, best):
    env = start(flickering(drop_hours=hours), blackout=True, crews=0)
    plan = clairvoyant(env, gap=1e-6)
    assert (plan.cost, plan.objective, plan.bound) == pytest.approx((best,) * 3)
    pyo.SolverFactory("appsi_highs").solve(model := build_model(env))
    assert (pyo.value(model.cost), plan_from(env, model).cost) == pytest.approx((best,) * 2)


def star(closings):
    """Dead spokes to b, c and d, worth 1, 2 and 3 an hour, and behind b a load worth 50."""
    values = {"b": 1, "c": 2, "d": 3, "e": 50}
    case = feeder(
        nodes=[bus(n) for n in "abcde"],
        branches=[line(*ends, switchable=True) for ends in ("ad", "ac", "ab", "be")],
        loads=[load(n, 1, value) for n, value in values.items()],
        stepwise_energisation=True,
        closings_per_step=closings,
    )
    return start(case, horizon=5, blackout=True, crews=0, env={"controls": ["switching"]})


@pytest.mark.parametrize(("closings", "lost"), [(1, [56, 53, 51, 50, 0]), (2, [56, 51, 50, 0, 0])])
def test_only_the_first_switches_close(closings, lost):
    assert costs(star(closings), np.zeros((5, 4))) == pytest.approx(lost)


def test_the_best_sequence_is_that_of_brute_force_and_the_rule_finds_it():
    env, choices = star(1), 2 * np.eye(4) - 1
    lowest = min(
        sum(costs(env.fork(), [-np.ones(4), *np.maximum.accumulate(choices[list(order)])]))
        for order in product(range(4), repeat=4)
    )
    plan = clairvoyant(env, gap=1e-6)
    assert lowest == 56 + 55 + 5 + 2 == pytest.approx(plan.cost) == pytest.approx(plan.bound)
    policy = load_agent("sequence").start(env)
    assert sum(env.step(policy(env.observe()))[4]["cost"] for _ in range(5)) == lowest


@pytest.mark.parametrize(("way", "lost"), [(None, 0), ("forward", 1000), ("backward", 0)])
def test_a_one_way_branch_carries_nothing_back(way, lost):
    case = feeder(branches=[line("a", "b", one_way=way)], loads=[load("a", 1)], sources=[grid("b")])
    env = start(case)
    assert env.apply(env.view.passive)["cost"] == lost


@ENGINES
@pytest.mark.parametrize(("exact", "squared"), [(True, 16 - 1), (False, None)])
def test_exact_pressures_follow_weymouths_law(engine, exact, squared):
    """1 MW through a pipe with C = 1 drops the squared pressure by 1, and the chord says 2."""
    pipe = {"id": "g-h", "kind": "pipe", "from_node": "g", "to_node": "h", "capacity_mw": 2}
    case = Case(
        name="pipe",
        nodes=[{"id": n, "carrier": "gas", "pressure_bar": (2, 4)} for n in "gh"],
        branches=[pipe | {"weymouth": 1}],
        loads=[load("h", 1)],
        sources=[{"id": "well", "node": "g", "kind": "gas", "capacity_mw": 2}],
        exact_pressures=exact,
    )
    (env := start(case, env={"engine": engine})).apply(env.view.passive)
    found = env.period.values(env.state.x, "pressure")
    assert found["g"] - found["h"] == pytest.approx(1 if exact else 2)
    assert not exact or found["h"] == pytest.approx(squared)


def test_the_audit_finds_the_black_starts_pressures_right():
    pytest.importorskip("pandapower")
    errors = []
    for version in range(2):
        env = gym.make(f"iesenv/Restore13-v{version}")
        findings = audit_states(
            env.unwrapped.case, record(env, load_agent("priority"), seed=1)[-3:]
        )
        errors.append([findings.largest(f"pressure_error_{x}") for x in ("rel", "of_band")])
    assert min(errors[0]) > 0.02 and max(errors[1]) < 1e-6


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"closings_per_step": 1}, "closings_per_step: needs 'stepwise_energisation: true'"),
        ({"notice": NOTICE, "whole_loads": True}, "notice: cannot be combined with whole_loads"),
        ({"branches": [line("a", "b", kind="feeder", one_way="backward")]}, "Swap its nodes"),
    ],
)
def test_options_that_do_not_fit_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        feeder().replace(**changes)


def test_a_study_refuses_what_it_cannot_model():
    with pytest.raises(InputError, match="has closings_per_step, drop_hours, which hardening"):
        harden(load_case("restore-13-6"))
