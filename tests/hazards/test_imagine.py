"""Imagined futures are plausible ones, and can be planned on."""

import gymnasium as gym
import numpy as np
import pytest

from benchmarks.promise.cases import Dice, random_case
from benchmarks.promise.episodes import (
    SUBSETS,
    make_env,
    other_future,
    random_action,
    random_scenario,
)
from iesenv.attacker.hazard import warned_attacks
from iesenv.attacker.sets import branch_numbers
from iesenv.env.state import Phase
from iesenv_baselines import hindsight


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Windstorm33", "Earthquake33"])
def test_before_the_event_they_are_as_bad_as_real_ones(name):
    env, found = gym.make(f"iesenv/{name}-v0").unwrapped, []
    for seed in range(300):
        env.reset(seed=seed)
        found.append(
            [
                [
                    len(s.damage),
                    sum(hit.repair_steps for hit in s.damage),
                    s.event_start,
                    s.restore_start,
                ]
                for s in (env.scenario, env.imagine(seed + 1000).scenario)
            ]
        )
    real, imagined = np.mean(found, axis=0)
    assert imagined == pytest.approx(real, rel=0.2)


@pytest.mark.slow
def test_once_all_is_assessed_only_the_forecast_errors_are_left_to_imagine():
    env = gym.make("iesenv/Windstorm33-v0").unwrapped
    env.reset(seed=1)
    while env.state.phase < Phase.RESTORE:
        env.step(np.zeros(env.view.size))
    twin = env.imagine(seed=0)
    hits = [{(hit.part, hit.repair_steps) for hit in x.scenario.damage} for x in (env, twin)]
    assert hits[0] == hits[1] and twin.scenario.factors != env.scenario.factors
    assert hindsight(twin).cost == pytest.approx(hindsight(env).cost, rel=0.2)


@pytest.mark.slow
def test_an_imagined_attack_is_one_of_the_warned_set_or_the_worst():
    env = gym.make("iesenv/Harden33-v0").unwrapped
    env.reset(seed=0)
    allowed, found = warned_attacks(env.network, env.scenario), set()
    for seed in range(20):
        broken = [hit.part for hit in env.imagine(seed).scenario.damage]
        found.add(attack := tuple(branch_numbers(env.network, broken, "damage")))
        assert attack and attack in allowed
    assert len(found) > 10

    env = gym.make("iesenv/Harden33-v0", split="test").unwrapped
    env.reset(seed=0)
    twins = env.imagine(seed=0), env
    for twin in twins:
        for _ in range(env.scenario.event_start):
            twin.step(np.zeros(env.view.size))
    assert twins[0].scenario.damage == twins[1].scenario.damage != ()


@pytest.mark.slow
@pytest.mark.parametrize("number", range(30))
def test_on_any_case_they_go_on_from_the_present_and_their_plans_replay(number):
    dice, env = Dice(number), make_env(random_case(number), SUBSETS[-1])
    real = random_scenario(env.case, dice)
    now = dice.whole(0, real.horizon - 1)
    actions, futures = [random_action(env, dice) for _ in range(now)], []
    for scenario in (real, other_future(env, real, now, dice)):
        env.reset(options={"scenario": scenario})
        for action in actions:
            env.step(action)
        twin = env.imagine(seed=number)
        assert twin.observe() == pytest.approx(env.observe(), abs=1e-6)
        futures.append(twin.scenario)
    assert futures[0] == futures[1]
    plan = hindsight(twin)
    stepped = sum(twin.step(action)[4]["cost"] for action in plan.actions)
    assert stepped == pytest.approx(plan.objective, abs=1e-6 * (stepped + env.cost_scale))
