"""Cases on which an attack could be missed, a bound be false, or a result depend on history."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks.promise.cases import random_case, rescaled
from benchmarks.promise.checks import check_hardening
from hardening.small_systems import EVENT, HORIZON, small_case, stepped
from iesenv.attacker.certificate import certify
from iesenv.attacker.formulation import Day
from iesenv.attacker.fractional import Region
from iesenv.attacker.hazard import day_of
from iesenv.attacker.search import Attacker, attacker_for
from iesenv.attacker.sets import AttackSet
from iesenv.case import Case
from iesenv.env.core import DisasterEnv
from iesenv.files import read_data
from iesenv.hazards import Scenario
from iesenv.model import Model, Solution
from iesenv.model.highs import Solver
from iesenv.physics import compile_period
from iesenv_baselines import hindsight
from iesenv_baselines.hardening import harden, trilevel
from iesenv_baselines.hardening.formulation import Defences
from iesenv_baselines.hardening.master_search import MasterSearch
from tiny import battery, bus, feeder, grid, line, load, start

HERE = Path(__file__).parent
SHORT = {"horizon": 4, "event_hour": 1, "tries": 0}


def star(*ends, **changes):
    """A line from the grid to each of these buses, and a load of 1 MW at b and at c."""
    parts = {
        "nodes": [bus(name) for name in sorted({"a", *ends})],
        "branches": [line("a", end, id=f"l{i}") for i, end in enumerate(ends)],
        "loads": [load("b", 1), load("c", 1)],
    }
    return feeder(power_flow="transport", **parts | changes)


def adaptive(case, risk, controls=("hardening",), **scenario):
    env = DisasterEnv(case, "attack", controls=controls)
    times = {"horizon": 4, "event_start": 1, "event_end": 2, "restore_start": 4, "crews": 0}
    warning = {"severity": 0.2, "risk": risk}
    env.reset(options={"scenario": times | {"adaptive": True, "warning": warning} | scenario})
    return env


@pytest.mark.parametrize("hardened_before", [None, 0, 4])
def test_equal_sums_of_tolls_give_the_first_attack_whatever_came_before(hardened_before):
    """The double lines have the positions (0, 9) and (1, 4), and √0 + √9 = √1 + √4."""
    case = star(*"bcdecfghib", name=f"after {hardened_before}")
    risk = dict.fromkeys(["l0", "l1", "l4", "l9"], 0.2)
    if hardened_before is not None:
        adaptive(case, risk, hardening_budget=1).step(np.eye(10)[hardened_before])
    (env := adaptive(case, risk)).step(np.zeros(10))
    assert [hit.part for hit in env.scenario.damage] == ["l0", "l9"]


def test_a_blackout_has_an_attacker_of_its_own():
    """From a blackout, b is dark in hour 0, and c in hours 0 and 1."""
    chain = {"nodes": [bus(name) for name in "abc"], "branches": [line("a", "b"), line("b", "c")]}
    case = feeder(**chain, loads=[load("b", 1), load("c", 2)], stepwise_energisation=True)
    day = Scenario(horizon=4, event_start=1, event_end=2, restore_start=4)
    for blackout, cost in [(False, 0), (True, 5000)]:
        attacker = attacker_for(compile_period(case), day_of(day.replace(blackout=blackout)))
        assert attacker.operator.cost(()) == pytest.approx(cost)
    env = adaptive(case, {"a-b": 0.2, "b-c": 0.2}, blackout=True, hardening_budget=1)
    plan = trilevel(env)
    assert [stepped(env, plan.actions), plan.bound] == pytest.approx([9000] * 2, rel=1e-5)


def test_all_sure_failures_fit_into_one_attack():
    result = harden(star("b", "c"), {"probability": 1, "threshold": 1}, 0, **SHORT)
    assert (result.status, result.attack) == ("optimal", ("l0", "l1"))
    assert [result.cost, result.ceiling] == pytest.approx([6000] * 2)


def test_an_open_tie_that_holds_a_store_is_attacked():
    pipe = {"from_node": "a", "to_node": "b", "kind": "pipe", "capacity_mw": 5}
    tie = pipe | {"switchable": True, "normally_open": True}
    case = feeder(
        nodes=[{"id": name, "carrier": "gas"} for name in "ab"],
        branches=[pipe | {"id": "main"}, tie | {"id": "tie"}, tie | {"id": "empty"}],
        sources=[{"id": "well", "node": "a", "kind": "gas", "capacity_mw": 5}],
        storages=[battery("b", kind="pipe", branch="tie", initial_mwh=2)],
    )
    for threat in ({"faults": [2]}, {"probability": 0.5}):
        result = harden(case, threat, 0, **SHORT)
        assert result.attack == ("main", "tie")
        assert [result.cost, result.ceiling] == pytest.approx([3000] * 2)
    env = DisasterEnv(case, {"kind": "attack", "sheltered": 0})
    env.reset(seed=0)
    assert set(env.scenario.warning.risk) == {"main", "tie"}


def test_a_route_needs_the_branch_that_holds_its_island_s_former():
    """Without the grid, the PV plant runs only while the battery does, which is lost with l1."""
    pv = {"id": "pv", "node": "b", "kind": "pv", "capacity_mw": 1}
    former = battery("b", initial_mwh=0, forms_island=True, branch="l1")
    case = star("b", "c", loads=[load("b", 1)], sources=[grid(), pv], storages=[former])
    attacker = Attacker(period := compile_period(case), Day(2, 0))
    worst = attacker.worst(attacks := AttackSet.n_minus_k(period.network, [2]))
    assert (worst.attack, worst.ceiling) == ((0, 1), pytest.approx(2000))
    region = Region(attacks, attacks.exposed & False, attacks.exposed, np.zeros(2))
    point = attacker.hourly.solve(region, -np.inf)
    assert certify(attacker.routes, region, point).ceiling(region) >= 2000 - 1e-6


@pytest.mark.parametrize("number", [14, 46])
def test_random_cases_with_a_store_in_a_tie(number):
    assert list(check_hardening(random_case(number), number)) == []


def test_whole_loads_of_kilowatts_are_hardened_like_those_of_megawatts():
    given = read_data(HERE / "kilowatts-harden.yaml")
    small, large = (
        harden(Case(**rescaled(given["case"], size)), given["threat"], **given["options"])
        for size in (1, 1000)
    )
    assert small.status == large.status == "optimal"
    figures = [small.cost, small.bound, small.ceiling, small.replay_cost]
    assert figures == pytest.approx([large.replay_cost / 1000] * 4, rel=1e-6)


@pytest.mark.slow
def test_and_so_is_their_hindsight():
    given, figures = read_data(HERE / "kilowatts-hindsight.yaml"), []
    for size in (1, 1000):
        env = DisasterEnv(rescaled(given["case"], size), controls=given["controls"])
        env.reset(options={"scenario": given["scenario"]})
        plan = hindsight(env, np.inf)
        assert stepped(env, plan.actions) == pytest.approx(plan.objective, rel=1e-6)
        figures.append([plan.cost / size, plan.bound / size])
    assert figures[0] == pytest.approx(figures[1], rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("size", "currency"), [(1e-3, 1e-6), (1e3, 1e3)])
def test_a_scaled_case_gives_the_scaled_result(size, currency):
    data, options = small_case(4, "priced").model_dump(), {"horizon": HORIZON, "event_hour": EVENT}
    plain, scaled = (
        harden(Case(**case), {"faults": [2]}, 2, tries=0, gap=0, **options)
        for case in (data, rescaled(data, size, currency))
    )
    assert (scaled.status, scaled.hardened) == ("optimal", plain.hardened)
    figures = np.array([scaled.cost, scaled.bound, scaled.ceiling, scaled.replay_cost])
    assert figures / size / currency == pytest.approx([plain.cost] * 4, rel=1e-6)
    lost = sum(scaled.shortage_value.values()) / size / currency
    assert lost == pytest.approx(sum(plain.shortage_value.values()), rel=1e-6)


@pytest.mark.parametrize("verdict", [None, "infeasible"])
def test_a_failed_linear_program_counts_as_no_cost(monkeypatch, verdict):
    """Each program that is solved from its last basis fails, so all is priced afresh."""
    monkeypatch.setattr(Solver, "rerun", lambda _: verdict)
    case = star("b", "c", name=f"failing {verdict}", loads=[load("b", 1), load("c", 2)])
    result = harden(case, {"faults": [1]}, 1, **SHORT)
    assert (result.status, result.hardened) == ("optimal", ("l1",))
    assert [result.cost, result.bound, result.ceiling] == pytest.approx([3000] * 3)


@pytest.fixture
def all_infeasible(monkeypatch):
    infeasible = Solution("infeasible", np.inf, np.inf, np.zeros(0))
    monkeypatch.setattr(Model, "solve", lambda *_, **__: infeasible)
    monkeypatch.setattr(Solver, "rerun", lambda _: "infeasible")


def test_a_day_that_is_called_infeasible_gives_a_plan_but_no_bound(all_infeasible):
    result = harden(star("b", "c", name="called infeasible"), {"faults": [1]}, 0, **SHORT)
    assert (result.status, result.bound) == ("feasible", 0)
    assert [result.cost, result.replay_cost] == pytest.approx([3000] * 2)


def test_a_plan_in_hand_outweighs_a_master_that_is_called_infeasible(all_infeasible):
    """The rule of thumb starts with branch 0, and then misses the plan (1, 2)."""
    network = compile_period(star(*"bcdefgh")).network
    attacks = [(0, 1), (0, 1, 3), (0, 2), (0, 2, 4), (1, 5), (2, 6)]
    master = MasterSearch(
        Defences(network, np.ones(7), 2, np.ones(7, bool)), dict.fromkeys(attacks, 9)
    )
    knowing = replace(master, plans={(1, 2)})
    assert (knowing.below(9, 1), knowing.bound) == ((1, 2), 0)
    assert (master.below(9, 1), master.bound) == (None, 9)


def test_without_a_budget_not_even_a_free_branch_is_hardened():
    case = feeder(branches=[line("a", "b", hardening_cost=0)])
    for budget, cost in [(0, 3000), (0.5, 0)]:
        assert harden(case, {}, budget, by_cost=True, **SHORT).cost == pytest.approx(cost)
        env = adaptive(case, {"a-b": 0.2}, hardening_budget=budget, budget_by_cost=True)
        plan = trilevel(env)
        figures = [stepped(env, plan.actions), plan.objective, plan.bound]
        assert figures == pytest.approx([cost] * 3, abs=0.01)


def test_two_voltage_set_points_on_one_feeder_give_a_result():
    unit = {"id": "unit", "node": "b", "kind": "generator", "capacity_mw": 0.5, "voltage_pu": 1.04}
    case = feeder(sources=[grid(), unit | {"forms_island": True}])
    result = harden(case, {}, 0, **SHORT)
    passive = start(case, [("a-b", 1, 1)], event_start=1, event_end=2, restore_start=4)
    cost = stepped(passive, np.zeros((4, passive.view.size)))
    assert [result.cost, result.replay_cost, result.ceiling] == pytest.approx([cost] * 3)
    assert result.status == ("optimal" if result.gap < 1e-4 else "feasible")


def test_the_bounds_hold_against_an_agent_who_provokes_a_trip():
    """The tap keeps b's voltage within its limit only under load, here of dear energy.

    An agent who leaves the load off trips the transformer, and is spared that purchase.
    """
    tap = line("a", "b", kind="transformer", tap_ratio=0.94, r_ohm=3)
    case = feeder(
        nodes=[bus("a"), bus("b", voltage_pu=(0.9, 1.05)), bus("c")],
        branches=[tap, line("a", "c")],
        loads=[load("b", 1, 100), load("c", 1, 2000)],
        sources=[grid(price_per_mwh=1000)],
    )
    env = adaptive(case, {"a-c": 0.2}, controls=("hardening", "pickup"))
    command = replace(env.view.passive, pickup=np.array([False, True]))
    provoked = stepped(env, [env.view.encode(command)] * 4)
    assert provoked == pytest.approx(4 * 100 + 1000 + 3 * 2000)
    plan, result = trilevel(env), harden(case, {"probabilities": {"a-b": 0}}, 0, **SHORT)
    for found in (plan, result):
        assert found.status == "feasible" and found.cost > provoked + 100
        assert found.bound == pytest.approx(provoked)
    assert stepped(env, plan.actions) == pytest.approx(plan.objective)
    assert result.models()["master"].solve().cost == pytest.approx(provoked)
