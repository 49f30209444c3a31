"""The deterministic and robust models, against closed forms and the set's vertices."""

from itertools import product

import numpy as np
import pytest

from iesenv import InputError
from iesenv.case import Case
from iesenv_agents.builtin.robust import Robust
from iesenv_baselines import replay
from iesenv_baselines.restoration import setting
from iesenv_baselines.restoration.adversary import Adversary
from iesenv_baselines.restoration.clairvoyant import clairvoyant
from iesenv_baselines.restoration.formulation import master
from iesenv_baselines.restoration.robust import solve
from iesenv_baselines.restoration.study import restore
from iesenv_baselines.restoration.task import Task
from iesenv_baselines.restoration.trials import Trials
from iesenv_baselines.restoration.uncertainty import Uncertainty
from restoration.black_starts import OPTIONS, begin, coupled, one_bus
from tiny import battery, bus, grid, line, load, three_carriers


def wide(budget):
    return Uncertainty(budget=budget, load_error=0.25, renewable_error=0.5)


def vertices(budget, count=4):
    levels = {0.0, 1.0, budget % 1}
    return [np.array(g) for g in product(sorted(levels), repeat=count) if sum(g) <= budget]


def best(task, budget):
    result = solve(task, wide(budget), np.inf, 1e-9)
    assert result.status == "optimal"
    return result


@pytest.mark.parametrize(
    ("seed", "budget", "hold"), [(0, 1, True), (1, 2, False), (2, 1.5, True), (3, 0.5, False)]
)
def test_the_robust_optimum_is_that_over_all_vertices(seed, budget, hold):
    task = Task.clairvoyant(begin(coupled(seed), 3), hold)
    outcomes = [wide(budget).outcome(task.timeline, g) for g in vertices(budget)]
    result = best(task, budget)
    assert result.restored == pytest.approx(-master(task, outcomes).model.solve().cost)
    assert result.restored > 0
    trials = Trials(task, result.schedule, wide(budget))
    assert not any(trials.play(g).dropped.any() for g in vertices(budget))
    lower, upper = np.array([i[:2] for i in result.iterations]).T
    assert (np.diff(lower) >= 0).all() and (np.diff(upper) <= 0).all()
    assert upper.min() >= result.restored - 1e-6


@pytest.mark.parametrize(("seed", "budget"), [(0, 1), (1, 2), (2, 1.5), (4, 2.5), (5, 0.4)])
def test_the_adversary_finds_the_worst_vertex(seed, budget):
    task = Task.clairvoyant(begin(coupled(seed), 4))
    adversary = Adversary(task, best(task, 0).schedule, wide(budget))
    worst = max(adversary.shortfall(g)[0] for g in vertices(budget))
    g, missing, most = adversary.worst(np.inf)
    assert worst > 1e-3 and g.sum() <= budget
    assert [missing, most] == pytest.approx([worst, worst], abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_budget_zero_is_deterministic_and_more_budget_restores_no_more(seed):
    env = begin(coupled(seed), 3)
    task = Task.clairvoyant(env)
    restored = [best(task, budget).restored for budget in (0, 0.5, 1, 2, 4)]
    assert restored[0] == pytest.approx(task.worth.sum() - clairvoyant(env, np.inf, 1e-9).cost)
    assert (np.diff(restored) <= 1e-6).all() and restored[-1] < restored[0]


@pytest.mark.parametrize(("budget", "hours"), [(0, 5), (0.5, 4), (1, 4), (2, 4)])
def test_a_battery_carries_a_load_for_as_long_as_the_worst_demand_allows(budget, hours):
    store = battery("a", initial_mwh=1.05, forms_island=True)
    task = Task.clairvoyant(begin(one_bus(loads=[load("a", 0.2)], storages=[store]), 6), hold=True)
    assert best(task, budget).schedule.pickup.ravel().tolist() == [0] * (6 - hours) + [1] * hours


def test_a_store_cannot_burn_energy_by_charging_while_it_discharges():
    """The load needs more reactive power than comes with the active power that it takes."""
    source = {"id": "set", "node": "a", "kind": "generator", "capacity_mw": 2, "mvar_per_mw": 0.5}
    full = {"initial_mwh": 2, "power_mw": 5, "charge_efficiency": 0.5, "forms_island": True}
    case = one_bus(
        loads=[load("a", 0.5, peak_mvar=0.5)], sources=[source], storages=[battery("a", **full)]
    )
    task = Task.clairvoyant(begin(case, 1))
    assert best(task, 1).restored == 0
    cycling = master(task, [task.timeline])
    cycling.model.integer[cycling.charging.column] = 0
    assert cycling.model.solve().cost == pytest.approx(-500)


def test_a_shed_load_may_lie_inside_a_live_tree_unless_the_rule_is_traditional():
    case = Case(
        name="weak-infeed",
        nodes=[bus(n) for n in "abc"],
        branches=[line("a", "b", capacity_mw=1, switchable=True), line("b", "c", switchable=True)],
        loads=[load("b", 0.8, 1000), load("c", 0.8, 3000)],
        sources=[grid()],
        **OPTIONS,
    )
    env = begin(case, 1, blackout=False)
    for traditional, pickup in ((False, [[0, 1]]), (True, [[1, 0]])):
        result = best(Task.clairvoyant(env, traditional=traditional), 0.5)
        assert result.schedule.pickup.tolist() == pickup


def test_the_traditional_rule_can_leave_no_schedule():
    store = battery("a", initial_mwh=0.1, forms_island=True)
    env = begin(one_bus(loads=[load("a", 0.2)], storages=[store]), 1)
    with pytest.raises(InputError, match="traditional rule"):
        restore(env, traditional=True)


def test_the_robust_plan_survives_the_samples_that_defeat_the_deterministic_one():
    env = begin(coupled(1), 4)
    plain, safe = (restore(env, wide(b), samples=30, sample_budget=2).data() for b in (0, 2))
    assert plain["success_rate"] < safe["success_rate"] == safe["success_rate_inside"] == 1
    assert plain["worst_dropped"] and not safe["worst_dropped"]
    for data in (plain, safe):
        lost = data["demanded"] - data["restored"]
        assert replay(env, data["actions"]) == pytest.approx(lost) == data["replay_cost"]


def test_without_time_the_plan_is_safe_and_not_called_optimal():
    study = restore(setting.start(setting.black_start("iegs-13-6")), time_limit=0, samples=2)
    data = study.data()
    assert data["status"] == "time_limit" and data["success_rate"] == 1
    assert data["restored"] == data["replay_restored"] < data["bound"]
    # Those hold for any plan that picks up nothing. A robust plan of 33,215 is known.
    assert replay(study.env, data["actions"]) == pytest.approx(data["demanded"] - data["restored"])
    assert data["bound"] > 33215


def test_any_case_can_be_black_started():
    case = setting.black_start(three_carriers(2, storage=True))
    env = setting.start(case, damage=["grid", "b-c"], steps=4)
    data = restore(env, wide(1), samples=10).data()
    assert data["status"] == "optimal" and data["success_rate"] == 1
    assert data["replay_restored"] == pytest.approx(data["restored"])
    assert replay(env, data["actions"]) == pytest.approx(data["demanded"] - data["restored"])
    assert all(value > 0 for value in data["by_carrier"].values())
    segmented = setting.start(case.replace(gas_segments=3), damage=["grid"], steps=3)
    data = restore(segmented, wide(0), samples=2).data()
    assert data["replay_restored"] == pytest.approx(data["restored"]) and data["restored"] > 0
    with pytest.raises(InputError, match="gas_segments"):
        restore(segmented)


@pytest.mark.slow
@pytest.mark.parametrize("g", [(0, 0, 0, 0), (1, 0, 0, 1), (0, 1, 1, 0), (0.5, 0.5, 0.5, 0.5)])
def test_the_agent_drops_nothing_inside_its_set(g):
    case = coupled(1)
    changes = zip((p.id for p in case.loads + case.sources), wide(2).errors(case) * g, strict=True)
    env = begin(case, 4, factors={name: [1 + change] * 4 for name, change in changes})
    planned = best(Task.clairvoyant(begin(case, 4), hold=True), 2).restored
    policy, served = Robust(env, wide(2), gap=1e-9), []
    for _ in range(4):
        assert not env.step(policy(None))[4]["dropped"].any()
        served.append(env.state.served > 0)
    assert (Task.clairvoyant(begin(case, 4)).worth * served).sum() == pytest.approx(planned)
    assert planned > 0


def test_the_agent_plans_again_after_new_damage_and_refuses_other_cases():
    env = begin(coupled(0), 4, damage=[("a-b", 2), ("a-c", 2)])
    policy = Robust(env)
    steps = [env.step(policy(None))[4] for _ in range(4)]
    assert not any(info["dropped"].any() for info in steps)
    assert steps[-1]["served_mwh"].sum() > 0  # Picking up nothing would drop nothing either.
    with pytest.raises(InputError, match="black start"):
        Robust(begin(coupled(0, whole_loads=False), 2))
