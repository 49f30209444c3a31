"""The baselines' public functions check every argument before any work."""

from importlib import import_module
from itertools import repeat

import gymnasium as gym
import numpy as np
import pytest

from iesenv import InputError
from iesenv.env.core import DisasterEnv
from iesenv_baselines import build_model, hindsight, plan_from, reference, replay
from iesenv_baselines.rolling import Rolling
from iesenv_baselines.rolling.hedging import Hedging
from tiny import feeder, start

NAN, INF = float("nan"), float("inf")
NO_NUMBERS = [NAN, None, "1", [1], 1j]
SEARCH = {
    "time_limit": [*NO_NUMBERS, -1, -INF],
    "gap": [*NO_NUMBERS, -0.1, 1, INF],
    "solver": [3, ["scip"], "no-such-solver"],
}
NO_ENVS = [None, "iesenv/Windstorm33-v0", gym.Env()]


def propose(env, proposals=None):
    return Rolling(env).command(proposals)


#: Each function, the arguments that it needs besides the environment, and unusable values.
TABLE = [
    (hindsight, {}, SEARCH),
    (reference, {}, SEARCH | {"stored": ["no", 2, [True]], "time_limt": [1]}),
    (replay, {"actions": []}, {"actions": [None, 3, "abc", {}, [None], [[NAN]], [np.zeros(99)]]}),
    (build_model, {}, {"name": [3, ["hindsight"], "master"]}),
    (plan_from, {"model": None}, {"model": [None, "model.lp"], "bound": [*NO_NUMBERS, INF]}),
    (Rolling, {}, {name: SEARCH[name] for name in ("time_limit", "gap")}),
    (propose, {}, {"proposals": [3, [None], [np.ones(7, dtype=bool)], [np.full(1, NAN)]]}),
    (Hedging, {"futures": 1}, {"futures": [*NO_NUMBERS, 0, -1, 1.5, 10**9]}),
]
BAD = [
    pytest.param(function, needed, name, value, id=f"{function.__name__}-{name}-{value!r:.20}")
    for function, needed, unusable in TABLE
    for name, values in unusable.items()
    for value in values
]
EACH = [row[:2] for row in TABLE]


@pytest.fixture
def no_work(monkeypatch):
    def fail(*_):
        pytest.fail("Work began before the arguments were checked.")

    for name in (
        "hindsight.solve.compile_search",
        "models.formulate",
        "benchmark.stored_plans",
        "rolling.planner.believed",
        "rolling.hedging.Future",
    ):
        module, _, member = name.rpartition(".")
        monkeypatch.setattr(import_module(f"iesenv_baselines.{module}"), member, fail)
    monkeypatch.setattr(DisasterEnv, "apply", fail)


@pytest.fixture
def ended():
    env = start(feeder(), horizon=1)
    env.step(np.zeros(env.view.size))
    return env


@pytest.mark.parametrize(("function", "needed", "name", "value"), BAD)
def test_an_unusable_argument_is_named(no_work, function, needed, name, value):
    with pytest.raises(InputError, match=name):
        function(start(feeder()), **needed | {name: value})


@pytest.mark.parametrize(("function", "needed"), EACH)
@pytest.mark.parametrize("env", NO_ENVS, ids=["none", "id", "other"])
def test_what_is_no_environment_is_refused(no_work, function, needed, env):
    with pytest.raises(InputError, match="iesenv environment"):
        function(env, **needed)


def hedge(env):
    hedging = Hedging.__new__(Hedging)
    hedging.env = env
    return hedging.command(None, [])


NEED_AN_EPISODE = [
    hindsight,
    reference,
    build_model,
    propose,
    hedge,
    lambda env: plan_from(env, None),
    lambda env: replay(env, [np.zeros(env.view.size)]),
]


@pytest.mark.parametrize("function", NEED_AN_EPISODE)
def test_an_episode_must_be_running(ended, no_work, function):
    with pytest.raises(gym.error.ResetNeeded, match="No episode is running"):
        function(DisasterEnv(feeder()))
    with pytest.raises(gym.error.ResetNeeded, match="The episode is over"):
        function(ended)


def test_too_many_actions_are_refused_even_if_they_never_end(no_work):
    env = start(feeder(), horizon=3)
    with pytest.raises(InputError, match="more than the 3 steps"):
        replay(env, repeat(np.zeros(env.view.size)))


def test_what_is_usable_is_taken(ended):
    env = start(feeder(), [("a-b", 0, 2)])
    plan = hindsight(env, INF, np.float32(0.01), "highs")
    assert reference(env, np.False_, time_limit=np.int64(5), gap=0).cost == plan.cost == 2000
    assert replay(env, iter(plan.actions)) == replay(env, np.array(plan.actions)) == 2000
    assert replay(ended, []) == 0
