"""The cold wave: what it does to demand and supply, and what its forecasts tell."""

import gymnasium as gym
import numpy as np
import pytest

from iesenv import InputError
from iesenv.env.expectation import expected_errors, latest_forecast
from iesenv.hazards import load_hazard

#: A wave of severity ½ from hour 10 to hour 40, with nothing else left to chance.
FIXED = {"kind": "cold_wave", "severity": [0.5, 0.5], "start": [10, 10], "duration": [30, 30]}
FIXED |= dict.fromkeys(("load_error", "renewable_error", "severity_error", "timing_error_h"), 0)


def make(**options):
    return gym.make("iesenv/Winter33-v0", **options).unwrapped


def wait(env, steps):
    for _ in range(steps):
        env.step(np.zeros(env.view.size))


def test_demand_and_supply_follow_the_cold():
    env = make(hazard=FIXED)
    env.reset(seed=0)
    normal = env.builder.changes(72, env.scenario.start_hour)
    rise = env.timeline.demand / normal.demand
    for load, share in (("load-e2", 0.15), ("load-g2", 0.4), ("load-h3", 0.5)):
        own = rise[:, [x.id for x in env.case.loads].index(load)]
        # Before it, half way into its six hours of onset, in its middle, and after the thaw.
        assert own[[9, 12, 30, 45]] == pytest.approx(1 + share * np.r_[0, 0.25, 0.5, 0], abs=1e-3)
    assert env.timeline.available[30, :3] == pytest.approx([5 * 0.6, 6 * 0.65, 6 * 0.65])


def test_a_perfect_forecast_lets_one_expect_what_happens():
    env = make(hazard=FIXED)
    env.reset(seed=0)
    expected = env.builder.changes(72, env.scenario.start_hour, errors=expected_errors(env))
    assert expected.demand == pytest.approx(env.timeline.demand, rel=1e-3)
    assert expected.available == pytest.approx(env.timeline.available, rel=2e-3)


def test_ice_takes_lines_in_the_event_and_the_cold_takes_plants_and_compressors():
    env, kinds = make(), set()
    for scenario in (env.split[number] for number in range(60)):
        for hit in scenario.damage:
            kinds.add(kind := env.network.parts[env.network.index[hit.part]].kind)
            assert kind != "line" or scenario.event_start <= hit.step < scenario.event_end
    assert kinds == {"line", "chp", "compressor"}


def test_the_forecast_of_the_end_errs_as_stated_and_sharpens():
    env = make(hazard={"kind": "cold_wave", "start": [8, 8], "duration": [40, 40]})
    scenarios = [env.split[number] for number in range(300)]
    for step, lead in ((12, 36), (36, 12), (48, 0)):
        errors = [next(x.end for x in s.updates if x.step == step) - 48 for s in scenarios]
        assert np.std(errors) == pytest.approx(16 * (lead / 48) ** 0.5, rel=0.12)
        assert abs(np.mean(errors)) < 1.5


def test_the_operator_sees_each_update_from_its_step_on():
    env = make()
    env.reset(seed=3)
    wait(env, 20)
    update, at = env.scenario.updates[5], env.observation_layout["warning"]
    assert update.step == 18 and latest_forecast(env).end == update.end
    assert env.observe()[at] == pytest.approx([update.severity, 0, (update.end - 20) / 48])


def test_imagined_waves_end_around_the_forecast_and_as_far_from_it_as_it_errs():
    env = make(hazard={"kind": "cold_wave", "duration": [0, 60], "timing_error_h": 6})
    env.reset(seed=1)
    for _ in range(2):
        wait(env, 9)
        grid = np.array([env.imagine(seed).timeline.available[:, 0] for seed in range(30)])
        # The grid is whole again five hours after the end.
        ends = 72 - (grid[:, ::-1] < 4.999).argmax(axis=1) - 5
        assert np.median(ends) == pytest.approx(latest_forecast(env).end, abs=6)
        lead = max(latest_forecast(env).end - env.state.t, 0)
        assert ends.std() == pytest.approx(6 * (lead / 48) ** 0.5, rel=0.3)


def test_a_severity_beyond_one_names_its_fix():
    with pytest.raises(InputError, match="raise coldest_k"):
        load_hazard({"kind": "cold_wave", "severity": [1, 2]})
