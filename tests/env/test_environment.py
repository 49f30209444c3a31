"""The rules of an episode: phases, crews, switching, views and scenarios."""

import gymnasium as gym
import numpy as np
import pytest

from iesenv import InputError
from iesenv.env.actions import Command
from iesenv.env.state import Phase
from iesenv.hazards import save_scenario
from tiny import bus, feeder, grid, line, load, start, three_carriers

WIND = "iesenv/Windstorm33-v0"


def star(**env):
    case = feeder(
        nodes=[bus(n) for n in "abcd"],
        branches=[line("a", n) for n in "bcd"],
        loads=[load("b", 1, 1), load("c", 1, 10), load("d", 1, 100)],
    )
    damage = [("a-b", 1, 2), ("a-c", 1, 1), ("a-d", 2, 1)]
    times = {"event_start": 1, "event_end": 3, "restore_start": 4}
    return start(case, damage, horizon=9, env=env, hardening_budget=1, **times)


def run(env, action):
    return [env.step(action)[4] for _ in range(env.scenario.horizon)]


def test_phases_and_repairs_in_order_of_failure():
    env = star()
    infos = run(env, np.zeros(env.action_space.shape))
    assert [i["phase"] for i in infos] == [0, 1, 1, 2, 3, 3, 3, 3, 4]
    assert [i["cost"] for i in infos] == pytest.approx([0, 11, 111, 111, 111, 111, 110, 100, 0])
    with pytest.raises(gym.error.ResetNeeded):
        env.step(np.zeros(env.action_space.shape))


@pytest.mark.parametrize("view", ["box", "dict", "discrete"])
def test_crews_take_the_highest_priority(view):
    env = star(actions=view)
    command = Command.passive(env.network)
    command.repair_in_order([env.network.asset_index["a-d"]])
    costs = [info["cost"] for info in run(env, env.view.encode(command))]
    assert costs[4:] == pytest.approx([111, 11, 11, 10, 0])


def test_repair_times_show_once_assessed():
    env = star()
    entry = env.observation_names.index("repair_hours/a-b")
    seen = [env.step(np.zeros(env.action_space.shape))[0][entry] * 48 for _ in range(6)]
    assert seen == pytest.approx([0, 0, 0, 2, 1, 0])


def test_hardening_stops_at_the_budget():
    env = star(controls=["hardening"])
    infos = run(env, np.array([0.2, 0, 0.9]))
    assert infos[0]["refused_hardening"].tolist() == [True, False, False]
    assert max(info["cost"] for info in infos) == pytest.approx(11)


def test_a_tie_closes_only_without_a_loop():
    env = start(three_carriers(0), [("b-c", 1, 5)], env={"controls": ["switching"]})
    refused = [info["refused_switching"].tolist() for info in run(env, np.ones(3))]
    assert refused[:2] == [[False, False, True], [False, True, False]]


def test_two_infeeds_are_never_joined():
    tie = line("a", "b", switchable=True, normally_open=True)
    case = feeder(branches=[tie], sources=[grid(), grid("b", id="second")])
    env = start(case, [("second", 1, 5)], env={"controls": ["switching"]})
    assert [i["refused_switching"][0] for i in run(env, np.ones(1))] == [True, False, False, False]


def test_zero_is_passive_in_every_view_and_with_any_controls():
    costs = []
    for options in ({}, {"actions": "discrete"}, {"controls": ["repair"]}, {"actions": "dict"}):
        env = gym.make(WIND, **options).unwrapped
        env.reset(seed=1)
        zero = {} if options.get("actions") == "dict" else np.zeros(env.action_space.shape, int)
        costs.append(sum(info["cost"] for info in run(env, zero)))
    assert len(set(costs)) == 1 and costs[0] > 0


@pytest.mark.parametrize("view", ["box", "dict", "discrete"])
def test_decoding_and_encoding_agree(view):
    env = gym.make(WIND, actions=view).unwrapped
    env.action_space.seed(0)
    for _ in range(20):
        command = env.view.decode(env.action_space.sample())
        action = env.view.encode(command)
        assert action in env.action_space
        for name, given in vars(env.view.decode(action)).items():
            np.testing.assert_array_equal(given, getattr(command, name))


@pytest.mark.slow
def test_masks_allow_exactly_the_waiting_jobs():
    env = star(actions="discrete", controls=["repair"])
    masks = []
    while env.state.phase != Phase.RECOVERED:
        masks.append(np.flatnonzero(env.action_masks()).tolist())
        env.step([0, 0])
    idle = [0, 5]  # two crews, each with no choice or one of three lines and the grid
    assert masks == [idle] * 4 + [[0, 1, 2, 3, 5], idle, [0, 2, 3, 5], [0, 3, 5]]


def test_a_scenario_file_replays_the_sampled_episode(tmp_path):
    env = gym.make(WIND).unwrapped
    first = env.reset(seed=9)[0]
    save_scenario(env.scenario, tmp_path / "storm.yaml")
    costs = [i["cost"] for i in run(env, np.ones(env.action_space.shape))]
    assert np.array_equal(env.reset(options={"scenario": tmp_path / "storm.yaml"})[0], first)
    assert [i["cost"] for i in run(env, np.ones(env.action_space.shape))] == costs


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"damage": [{"part": "e1-e22", "step": 3, "repair_steps": 1}]},
            r"damage\[0\].part.*Did you",
        ),
        (
            {"damage": [{"part": "e1-e2", "step": 99, "repair_steps": 1}]},
            r"damage\[0\].step.*2 to 47",
        ),
        ({"factors": {"wind": [1]}}, "factors.wind: give 48 values"),
        ({"crew": 1}, "crew: unknown key. Did you mean 'crews'"),
        ({"version": 2}, "Upgrade iesenv"),
    ],
)
def test_a_bad_scenario_is_refused_and_the_episode_goes_on(change, message):
    env = gym.make(WIND).unwrapped
    observation = env.reset(seed=0)[0]
    with pytest.raises(InputError, match=message):
        env.reset(
            options={"scenario": {"event_start": 2, "event_end": 3, "restore_start": 4} | change}
        )
    assert np.array_equal(env.observe(), observation)


@pytest.mark.parametrize(
    "options",
    [{"actions": "boxes"}, {"controls": ["repairs"]}, {"split": "dev"}, {"hazard": "flood"}],
)
def test_bad_arguments_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        gym.make(WIND, **options)


def test_resets_without_a_seed_walk_through_the_test_split():
    env = gym.make(WIND, split="test").unwrapped
    names = []
    for seed in (None, None, 99, None):
        env.reset(seed=seed)
        names.append(env.scenario.name)
    assert names == ["test-0", "test-1", "test-99", "test-100"]


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["PPO", "SAC", "MaskablePPO"])
def test_stable_baselines_trains_on_it_as_it_is(algorithm):
    masked = algorithm == "MaskablePPO"
    library = pytest.importorskip("sb3_contrib" if masked else "stable_baselines3")
    short = {"learning_starts": 56, "buffer_size": 99} if algorithm == "SAC" else {"n_steps": 64}
    env = gym.make(WIND, actions="discrete") if masked else gym.make(WIND)
    model = getattr(library, algorithm)("MlpPolicy", env, seed=0, **short)
    before = model.policy.parameters_to_vector()
    assert not np.array_equal(model.learn(64).policy.parameters_to_vector(), before)
