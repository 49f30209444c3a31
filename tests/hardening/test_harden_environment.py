"""Harden33's hazard and reference, on a small system."""

from itertools import combinations

import gymnasium as gym
import numpy as np
import pytest

from hardening.small_systems import (
    EVENT,
    HORIZON,
    every_attack,
    price,
    small_case,
    stepped,
    worst_case,
)
from iesenv import InputError
from iesenv.analysis.episodes import run_episode
from iesenv.attacker.hazard import warned_attacks
from iesenv.attacker.sets import branch_numbers
from iesenv.rules.command import Command
from iesenv_agents.catalog import load_agent
from iesenv_baselines import hindsight, reference
from iesenv_baselines.hardening import trilevel

CASE = small_case(1, "voltage")
HAZARD = {"kind": "attack", "horizon": HORIZON, "event_start": EVENT, "intensity": [1, 1]}
HAZARD |= {"hardening_budget": 2, "budget_spread": 0}


def make(split, seed=0, controls=("storage", "coupling", "hardening"), **hazard):
    options = {"case": CASE, "hazard": HAZARD | hazard, "controls": controls, "split": split}
    env = gym.make("iesenv/Harden33-v0", **options).unwrapped
    env.reset(seed=seed)
    return env


def at_the_event(env, plan):
    twin, command = env.fork(), Command.passive(env.network)
    command.hardening[list(branch_numbers(env.network, plan, ""))] = 1
    cost = sum(twin.apply(command)["cost"] for _ in range(EVENT))
    return twin, cost


def test_training_meets_sampled_attacks_and_tests_the_worst():
    assert make("test").scenario.adaptive and make("validation").scenario.adaptive
    assert make("train", attack="worst").scenario.adaptive
    drawn = set()
    for seed in range(10):
        env = make("train", seed)
        attack = branch_numbers(env.network, [hit.part for hit in env.scenario.damage], "")
        assert attack and attack in warned_attacks(env.network, env.scenario)
        drawn.add(attack)
    assert len(drawn) > 4


def test_every_plan_meets_its_worst_attack_and_none_beats_the_bound():
    env = make("test")
    attacks, plan = warned_attacks(env.network, env.scenario), reference(env, time_limit=np.inf)
    costs = every_attack(CASE, lambda names: branch_numbers(env.network, names, "") in attacks)
    assert [stepped(env, plan.actions), plan.cost] == pytest.approx([plan.objective] * 2, rel=1e-6)
    worst = []
    for hardened in combinations(env.network.ids[env.network.branches], 2):
        twin, before = at_the_event(env, hardened)
        worst.append(worst_case(costs, hardened))
        met = frozenset(hit.part for hit in twin.scenario.damage)
        assert not met & set(hardened) and costs[met] == pytest.approx(worst[-1], rel=1e-5)
        if worst[-1] < 1.2 * plan.cost:
            assert before + hindsight(twin, time_limit=np.inf).cost >= plan.bound
    assert min(worst) * (1 - 1e-3) <= plan.bound <= min(worst)


def test_the_reference_does_not_know_a_sampled_attack_but_its_bound_does():
    envs = [make("train", seed, sheltered=0) for seed in range(3)]
    assert len({env.scenario.damage for env in envs}) > 1
    plans = [reference(env, time_limit=np.inf) for env in envs]
    assert all(np.array_equal(plan.actions[:EVENT], plans[0].actions[:EVENT]) for plan in plans)
    for env, plan in zip(envs, plans, strict=True):
        assert plan.cost == pytest.approx(plan.objective, rel=1e-6, abs=1e-3)
        # A lucky agent may have hardened any two of the broken branches.
        hit = {damage.part for damage in env.scenario.damage}
        lucky = [spared for n in range(3) for spared in combinations(hit, n)]
        least = min(price(CASE, list(hit - set(spared))) for spared in lucky)
        assert least * (1 - 2e-3) - 1e-3 <= plan.bound <= least + 1e-3


@pytest.mark.parametrize("change", [{"controls": ["switching", "hardening"]}, {"crews": 1}])
def test_the_reference_refuses_what_its_bound_does_not_cover(change):
    with pytest.raises(InputError, match="its bound would not hold"):
        reference(make("test", **change))


def test_greedy_spends_the_budget_on_exposed_branches_and_beats_passive():
    env, costs = make("test"), {}
    for name in ("passive", "greedy"):
        costs[name] = sum(run_episode(env, load_agent(name), n)["cost"] for n in range(4))
    hardened = {env.network.ids[part] for part in env.network.assets[env.state.hardened]}
    assert len(hardened) == 2 and hardened <= set(env.scenario.warning.risk)
    assert costs["greedy"] < costs["passive"]


@pytest.mark.parametrize("change", [{"intensity": [3, 1]}, {"intensity": [1, 6]}, {"horizon": 2}])
def test_bad_settings_are_refused(change):
    with pytest.raises(InputError, match=r"hazard: (intensity|event_start)"):
        make("train", **change)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["priced", "whole"])
@pytest.mark.parametrize("controls", [(), ("storage",), ("pickup",), ("storage", "pickup")])
def test_the_planned_cost_is_the_real_one_under_any_controls(kind, controls):
    hazard = HAZARD | {"sheltered": 0.6, "hardening_budget": 1}
    options = {"case": small_case(2, kind), "hazard": hazard, "split": "test"}
    env = gym.make("iesenv/Harden33-v0", controls=("hardening", *controls), **options)
    env.reset(seed=0)
    plan = trilevel(env, np.inf)
    assert plan.objective > 0
    assert stepped(env, plan.actions) == pytest.approx(plan.objective, rel=1e-6)


def test_another_solver_gives_the_same_bound():
    pytest.importorskip("pyscipopt")
    env = make("test")
    assert trilevel(env, solver="scip").bound == pytest.approx(trilevel(env).bound, rel=1e-3)
    with pytest.raises(InputError, match="solver: Pyomo knows no 'skip'"):
        trilevel(env, solver="skip")
