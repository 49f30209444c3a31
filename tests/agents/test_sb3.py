"""A saved SB3 model is scored as SB3 itself plays it, or refused with the cause."""

import importlib
import shutil
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from iesenv import InputError
from iesenv.analysis.batch.job import pack
from iesenv.analysis.episodes import Setup, run_episode
from iesenv.case import save_case
from iesenv_agents import load_agent
from iesenv_agents.leaderboard.board import Entry, _inputs
from iesenv_agents.sb3 import make_vec_env
from tiny import three_carriers

sb3 = pytest.importorskip("stable_baselines3")
contrib = pytest.importorskip("sb3_contrib")

from sb3_contrib.common.maskable import evaluation as masked  # noqa: E402
from stable_baselines3.common import callbacks, env_util, evaluation  # noqa: E402
from stable_baselines3.common.vec_env import VecNormalize  # noqa: E402

ENV = "iesenv/Windstorm33-v0"
CASE = three_carriers(0, storage=True)
SMALL = {"case": CASE, "hazard": {"kind": "windstorm", "horizon": 6}}
ON_POLICY = {"n_steps": 8, "batch_size": 8}
OFF_POLICY = {"buffer_size": 20, "learning_starts": 6, "batch_size": 4}
ALGORITHMS = {
    "PPO": ON_POLICY | {"use_sde": True},
    "A2C": {},
    "MaskablePPO": ON_POLICY,
    "RecurrentPPO": ON_POLICY,
    "TRPO": ON_POLICY,
    "SAC": OFF_POLICY | {"use_sde": True},
    "TD3": OFF_POLICY,
    "DDPG": OFF_POLICY,
    "TQC": OFF_POLICY,
    "CrossQ": OFF_POLICY,
    "ARS": {"n_delta": 1, "zero_policy": False},
}


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


def view_of(algorithm):
    return "discrete" if algorithm == "MaskablePPO" else "box"


def train(algorithm="PPO", normalise=None, policy=None, callback=None, envs=None):
    """A model after a few steps, saved as model.zip and, if normalised, statistics.pkl."""
    envs = envs or make_vec_env(ENV, 1, 0, actions=view_of(algorithm), **SMALL)
    if normalise is not None:
        envs = VecNormalize(envs, **normalise)
    policy = policy or ("MlpLstmPolicy" if algorithm == "RecurrentPPO" else "MlpPolicy")
    kind = getattr(sb3, algorithm, None) or getattr(contrib, algorithm)
    model = kind(policy, envs, seed=0, policy_kwargs={"net_arch": [8]}, **ALGORITHMS[algorithm])
    model.learn(8, callback).save("model.zip")
    if normalise is not None:
        envs.save("statistics.pkl")
    return model


def sb3_plays(model, statistics=None):
    """The actions that SB3's own evaluation takes in test scenario 0."""
    algorithm, actions = type(model).__name__, []
    envs = make_vec_env(ENV, 1, split="test", actions=view_of(algorithm), **SMALL)
    if statistics:
        envs = VecNormalize.load(statistics, envs)
        envs.training = False
    evaluate = (masked if algorithm == "MaskablePPO" else evaluation).evaluate_policy
    evaluate(model, envs, 1, callback=lambda step, _: actions.append(step["actions"][0]))
    return np.array(actions)


def we_play(name):
    agent, actions = load_agent(name), []
    env = agent.make_env(Setup(ENV, options=SMALL))
    for _ in range(2):  # the first episode must leave no memory
        actions.clear()
        run_episode(
            gym.wrappers.TransformAction(env, lambda a: actions.append(a) or a, None), agent, 0
        )
    return np.array(actions)


def same(first, second):
    np.testing.assert_allclose(first, second, atol=1e-7)


def test_the_list_holds_every_algorithm_that_takes_one_of_our_action_spaces():
    named = {name for name in (*sb3.__all__, *contrib.__all__) if name[0].isupper()}
    assert named - set(ALGORITHMS) == {"DQN", "QRDQN", "HerReplayBuffer"}


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_model_plays_as_in_sb3_and_needs_the_statistics_that_it_had(algorithm):
    model = train(algorithm, {})
    same(we_play("model.zip+statistics.pkl"), expected := sb3_plays(model, "statistics.pkl"))
    assert not np.allclose(expected, sb3_plays(model))
    with pytest.raises(InputError, match=r"VecNormalize.* as .*model\.zip\+vecnormalize\.pkl"):
        we_play("model.zip")


@pytest.mark.parametrize("algorithm", ["PPO", "SAC", "ARS"])
@pytest.mark.parametrize("normalise", [None, {"norm_obs": False}], ids=["plain", "rewards"])
def test_a_model_that_saw_raw_observations_needs_no_statistics(algorithm, normalise):
    expected = sb3_plays(train(algorithm, normalise))
    same(we_play("model.zip"), expected)
    if normalise:
        same(we_play("model.zip+statistics.pkl"), expected)


def test_statistics_are_found_in_rl_zoos_layout_and_beside_a_checkpoint():
    saver = callbacks.CheckpointCallback(8, "saved", save_vecnormalize=True)
    expected = sb3_plays(train("PPO", {}, callback=saver), "statistics.pkl")
    run = Path("logs/ppo/iesenv-Windstorm33-v0_1")
    (run / "iesenv-Windstorm33-v0").mkdir(parents=True)
    shutil.copy("statistics.pkl", run / "iesenv-Windstorm33-v0/vecnormalize.pkl")
    for name in ("iesenv-Windstorm33-v0.zip", "best_model.zip"):
        same(we_play(str(shutil.copy("model.zip", run / name))), expected)
    checkpoint = sb3.PPO.load("saved/rl_model_8_steps.zip")
    expected = sb3_plays(checkpoint, "saved/rl_model_vecnormalize_8_steps.pkl")
    same(we_play("saved/rl_model_8_steps.zip"), expected)


@pytest.mark.slow
def test_other_statistics_make_stored_results_and_leaderboard_rows_stale(cli_json):
    envs, name, found = train("PPO", {}).get_env(), "model.zip+statistics.pkl", []
    save_case(CASE, "case.yaml")
    for _ in range(2):
        options = ["--agents", name, "--episodes", 1, "--time-limit", 0]
        cost = cli_json("evaluate", "case.yaml", *options)["agents"][name]["cost"]
        found += [cost, _inputs(ENV, Entry(name="mine"), name)]
        envs.obs_rms.mean += 1
        envs.save("statistics.pkl")
    assert len(set(found)) == 4


def test_statistics_that_cannot_be_the_models_are_refused():
    train("PPO", {"norm_obs": False}).get_env().save("rewards.pkl")
    shutil.copy("model.zip", "raw.zip")
    train("PPO", {})
    VecNormalize(make_vec_env(ENV)).save("larger.pkl")
    for name, message in {
        "raw.zip+statistics.pkl": "trained on raw observations",
        "model.zip+rewards.pkl": "normalises only rewards",
        "model.zip+larger.pkl": "is for an observation_space of shape",
        "model.zip+absent.pkl": r"absent\.pkl does not exist",
        f"model.zip+{__file__}": "holds no VecNormalize statistics",
    }.items():
        with pytest.raises(InputError, match=message):
            we_play(name)


def test_a_model_that_was_saved_again_without_its_last_observations_is_not_passed_in_silence():
    for algorithm, outcome in (("PPO", pytest.raises(InputError)), ("SAC", pytest.warns())):
        model = train(algorithm, {})
        type(model).load("model.zip", model.get_env()).save("model.zip")
        with outcome as caught:
            we_play("model.zip")
        assert "VecNormalize" in str(caught.value if algorithm == "PPO" else caught[0].message)
        same(we_play("model.zip+statistics.pkl"), sb3_plays(model, "statistics.pkl"))


def with_one_more_choice(env):
    space = gym.spaces.MultiDiscrete(env.action_space.nvec + 1)
    return gym.wrappers.TransformAction(env, lambda action: action * 0, space)


@pytest.mark.filterwarnings("ignore:overflow encountered in cast")
@pytest.mark.parametrize(
    ("wrap", "message"),
    [
        (lambda e: gym.wrappers.RescaleAction(e, 0, 1), r"low\[0\] = 0\.0.*RescaleAction"),
        (lambda e: gym.wrappers.RescaleObservation(e, 0, 2), r"high\[0\] = 2\.0"),
        (lambda e: gym.wrappers.DtypeObservation(e, np.float64), "of dtype float64"),
        (lambda e: gym.wrappers.TransformObservation(e, lambda o: o / 2, None), "had changed"),
        (with_one_more_choice, r"action_space with nvec\[0\]"),
    ],
)
def test_a_model_from_a_wrapped_environment_is_refused(wrap, message):
    view = "discrete" if wrap is with_one_more_choice else "box"
    train("A2C", envs=wrap(gym.make(ENV, actions=view, **SMALL)))
    with pytest.raises(InputError, match=message):
        we_play("model.zip")


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["MaskablePPO", "RecurrentPPO", "TQC"])
def test_a_policy_class_of_the_users_loads_or_names_what_is_missing(algorithm, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    source = f"""
from sb3_contrib import {algorithm}
class Own(next(iter({algorithm}.policy_aliases.values()))):
    pass
"""
    Path("own_policy.py").write_text(source)
    sys.path.append(str(Path.cwd()))
    model = train(algorithm, policy=importlib.import_module("own_policy").Own)
    sys.path.pop()
    for text, message in ((None, "needs the module 'own_policy'"), ("", "cannot be rebuilt.*Own")):
        sys.modules.pop("own_policy", None)
        Path("own_policy.py").unlink() if text is None else Path("own_policy.py").write_text(text)
        importlib.invalidate_caches()
        with pytest.raises(InputError, match=message):
            load_agent("model.zip")
    del sys.modules["own_policy"]
    Path("own_policy.py").write_text(source)
    same(we_play("model.zip"), sb3_plays(model))
    before = pack(load_agent("model.zip").start, None).code
    Path("own_policy.py").write_text(source + "# changed")
    assert pack(load_agent("model.zip").start, None).code != before
    del sys.modules["own_policy"]


@pytest.mark.parametrize(("seed", "first"), [(None, 0), (5, 5)])
def test_evaluate_policy_plays_each_scenario_once(seed, first):
    envs, played = (
        make_vec_env("Windstorm33", 4, seed, split="test", actions="discrete", **SMALL),
        [],
    )

    def note(step, _):
        if step["current_lengths"][step["i"]] == 1:
            played.append(envs.get_attr("scenario")[step["i"]].name)

    masked.evaluate_policy(contrib.MaskablePPO("MlpPolicy", envs), envs, 20, callback=note)
    assert played == [f"test-{first + n}" for n in range(20)]


@pytest.mark.parametrize("seed", [None, 5])
def test_the_train_split_draws_what_sb3s_own_vector_environment_draws(seed):
    drawn = []
    for make, options in ((make_vec_env, SMALL), (env_util.make_vec_env, {"env_kwargs": SMALL})):
        np.random.seed(0)
        envs = make(ENV, 2, seed, **options)
        drawn.append([envs.reset() for _ in range(3)])
    same(*drawn)
