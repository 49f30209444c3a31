"""Each cost term against a day worked out by hand, in the schedule and in the environment."""

import gymnasium as gym
import numpy as np
import pytest

from iesenv.case import Case
from iesenv.env.core import DisasterEnv
from iesenv_baselines.demand import TERMS, schedule, step_terms


def check(case, expected, damaged=(), scheme="semi-emergency", hours=range(1)):
    expected = pytest.approx(dict.fromkeys(TERMS, 0) | expected, abs=1e-6)
    day = schedule(case, damaged, scheme, hours)
    assert day.terms == expected
    assert day.cost == pytest.approx(sum(day.terms.values()))
    assert (day.status, day.bound) == ("optimal", pytest.approx(day.cost))
    env, steps = day.env.fork(), []
    for action in day.actions:
        _, reward, _, _, info = env.step(action)
        steps.append(step_terms(env))
        assert info["cost"] == pytest.approx(sum(steps[-1].values()))
        assert reward == pytest.approx(-info["cost"] / env.cost_scale)
    assert {term: sum(step[term] for step in steps) for term in steps[0]} == expected


@pytest.mark.parametrize("segments", [1, 4])
def test_purchases_follow_hourly_prices(village, segments):
    # Heat keeps the CHP at 1.5 MW of gas: 0.6 MW of power and 0.75 MW of heat. Wind gives 0.3 MW
    # and 0.075 Mvar. That leaves 0.3 MW and 0.525 Mvar, which the grid sells at 4 in the first
    # hour. At 8 in the second, the CHP's 6 is cheaper.
    expected = {
        "active_purchase": 0.3 * 50 + 0.3 * 100,
        "reactive_purchase": 0.525 * 4,
        "gas_purchase": 2.5 * 20 + 2.5 * 30,
        "chp_reactive": 0.525 * 6,
        "heat_subsidy": 2 * 0.25 * 300,
    }
    check(village.replace(gas_segments=segments), expected, hours=range(2))


def test_an_island_is_paid_for_what_chp_and_wind_cannot_give(village):
    # 0.9 of 1.2 MW is served, and so 0.45 of 0.6 Mvar, of which wind gives 0.075.
    expected = {
        "gas_purchase": 2.5 * 20,
        "chp_reactive": 0.375 * 6,
        "active_subsidy": 0.3 * 1000,
        "reactive_subsidy": 0.15 * 100,
        "heat_subsidy": 0.25 * 300,
    }
    check(village, expected, ["e1-e2"])


def test_a_broken_pipe_stops_gas_and_heat(village):
    expected = {
        "active_purchase": 0.9 * 100,
        "reactive_purchase": 0.525 * 8,
        "gas_subsidy": 800,
        "heat_subsidy": 300,
    }
    check(village, expected, ["g1-g2"], hours=range(1, 2))


def test_wind_beyond_the_load_is_curtailed_and_its_reactive_power_absorbed(village, edit):
    # Without the CHP, wind gives all 1.2 MW and with it 0.9 Mvar: 0.3 more than the loads take.
    windy = edit(village, wind={"capacity_mw": 2, "mvar_per_mw": 0.75})
    expected = {
        "reactive_purchase": 0.3 * 4,
        "gas_purchase": 20,
        "heat_subsidy": 300,
        "wind_curtailment": 0.8 * 10,
    }
    check(windy, expected, scheme="full-emergency")


def test_damaged_wind_gives_nothing_and_is_all_curtailed(village):
    expected = {
        "active_purchase": 0.6 * 50,
        "reactive_purchase": 0.6 * 4,
        "gas_purchase": 2.5 * 20,
        "heat_subsidy": 0.25 * 300,
        "wind_curtailment": 0.3 * 10,
    }
    check(village, expected, ["wind"])


def test_wind_alone_cannot_hold_its_power_factor_in_a_full_emergency(village):
    # Wind gives 0.25 Mvar a MW and the loads take 0.5, and nothing makes up the difference.
    expected = {
        "gas_purchase": 20,
        "active_subsidy": 1.2 * 1000,
        "reactive_subsidy": 0.6 * 100,
        "heat_subsidy": 300,
        "wind_curtailment": 0.3 * 10,
    }
    check(village, expected, ["e1-e2"], "full-emergency")


def test_bought_heat_and_cooling_get_terms_of_their_own():
    case = Case.model_validate(
        {
            "name": "thermal",
            "nodes": [{"id": "h", "carrier": "heat"}, {"id": "c", "carrier": "cooling"}],
            "loads": [{"id": "hall", "node": "c", "peak_mw": 2, "inertia_factor": 1.5}],
            "sources": [
                {"id": "waste", "node": "h", "kind": "heat", "capacity_mw": 1, "price_per_mwh": 7}
            ],
            "converters": [
                {"id": "chiller", "inputs": {"h": 1}, "outputs": {"c": 0.5}, "capacity_mw": 5}
            ],
        }
    )
    check(case, {"heat_purchase": 7, "cooling_subsidy": 1.5 * 1000 * 1.5})


@pytest.mark.parametrize("case", ["ieds-33-20", "ries-33-20-32"])
def test_the_terms_add_up_to_each_step_under_random_actions(case):
    env = DisasterEnv(case, "earthquake")
    with pytest.raises(gym.error.ResetNeeded):
        step_terms(env)
    env.reset(seed=3)
    rng = np.random.default_rng(0)
    for _ in range(env.scenario.horizon):
        info = env.step(rng.uniform(-1, 1, env.action_space.shape))[4]
        terms = step_terms(env)
        assert tuple(terms) == TERMS and min(terms.values()) > -1e-6
        assert sum(terms.values()) == pytest.approx(info["cost"], abs=1e-3)


def test_demand33_steps_an_lp_and_pays_all_nine_terms():
    env = gym.make("iesenv/Demand33-v0").unwrapped
    assert not env.period.integer.any()
    env.reset(seed=0)
    cuts = ("e6-e7", "e19-e20", "e3-e23", "g7-g4", "g4-g14", "g8-g9")
    damage = [{"part": part, "step": env.scenario.event_start, "repair_steps": 9} for part in cuts]
    env.reset(options={"scenario": env.scenario.replace(damage=damage)})
    paid = np.zeros(len(TERMS))
    for _ in range(env.scenario.horizon):
        reward = env.step(np.zeros(env.action_space.shape))[1]
        terms = list(step_terms(env).values())
        assert reward == pytest.approx(-sum(terms) / env.cost_scale)
        paid += terms
    assert paid.min() > 1
