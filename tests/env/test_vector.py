"""Every way to run several environments gives what single environments give."""

import multiprocessing
import subprocess
import sys
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode

from iesenv import IesenvError, InputError
from iesenv.case.generator import generate_case
from iesenv.env.vector import GroupedVectorEnv
from iesenv.env.wrappers import ShareScenarios

ENV = "iesenv/Windstorm33-v0"
SMALL = {"case": generate_case(8, 3, 3), "hazard": {"kind": "windstorm", "horizon": 16}}


def same(first, second):
    assert data_equivalence(first, second, exact=True)


@pytest.fixture(scope="module")
def singles():
    """Random actions, and what two single environments make of them in scenarios 5 and 6."""
    env = gym.make(ENV)
    actions = np.random.default_rng(0).uniform(-1, 1, (48, 2, *env.action_space.shape))
    actions, rewards = actions.astype(np.float32), []
    for i in range(2):
        env.reset(seed=5 + i)
        rewards.append([env.step(action)[1] for action in actions[:, i]])
    assert rewards[0] != rewards[1]
    return actions, np.transpose(rewards)


@pytest.mark.parametrize(
    "how",
    [{}, {"workers": 2}, {"vectorization_mode": "sync"}, {"vectorization_mode": "async"}],
    ids=str,
)
def test_make_vec_equals_single_environments(singles, how):
    envs = gym.make_vec(ENV, 2, **how)
    envs.reset(seed=5)
    same(np.array([envs.step(actions)[1] for actions in singles[0]]), singles[1])
    envs.close()


@pytest.mark.parametrize(
    ("view", "mode", "context"),
    [
        ("box", AutoresetMode.NEXT_STEP, "spawn"),
        ("dict", AutoresetMode.SAME_STEP, None),
        ("discrete", AutoresetMode.DISABLED, None),
    ],
)
def test_groups_equal_gymnasiums_own_vector_environment(view, mode, context):
    ours = GroupedVectorEnv(5, 2, mode, context, actions=view, **SMALL)
    theirs = gym.make_vec(ENV, 5, "sync", {"autoreset_mode": mode}, actions=view, **SMALL)
    assert ours.action_space == theirs.action_space
    assert ours.observation_space == theirs.observation_space
    same(ours.reset(seed=3), theirs.reset(seed=3))
    ours.action_space.seed(0)
    ended = 0
    for t in range(36):
        actions = ours.action_space.sample()
        same(result := ours.step(actions), theirs.step(actions))
        ended += result[2].sum()
        # From step 4 on, one group's episodes end while the other's go on.
        mask = np.arange(5) > 2 if t == 4 else result[2] & (mode == AutoresetMode.DISABLED)
        if mask.any():
            same(*(envs.reset(options={"reset_mask": mask}) for envs in (ours, theirs)))
    assert ended >= 8
    if view == "discrete":
        same(ours.call("action_masks"), theirs.call("action_masks"))
    ours.close()


SHORT = SMALL | {"hazard": {"kind": "windstorm", "horizon": 2}}


def playing(envs):
    return [int(scenario.name.rpartition("-")[2]) for scenario in envs.get_attr("scenario")]


def rounds(envs, count):
    """The scenarios that the members play in their next `count` episodes, one row a round."""
    played, mode = [], envs.metadata["autoreset_mode"]
    actions = np.zeros(envs.action_space.shape)
    for _ in range(count):
        played.append(playing(envs))
        while not (ended := envs.step(actions)[2]).any():
            pass
        if mode == AutoresetMode.NEXT_STEP:
            envs.step(actions)
        elif mode == AutoresetMode.DISABLED:
            envs.reset(options={"reset_mask": ended})
    return np.array(played)


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize(("split", "workers"), [("test", 1), ("validation", 2)])
def test_members_play_each_held_out_scenario_once(mode, split, workers):
    envs = gym.make_vec(ENV, 4, split=split, workers=workers, autoreset_mode=mode, **SHORT)
    for seed, first in ((None, 0), (7, 7), (7, 7), (None, 31), (0, 0)):
        envs.reset(seed=seed)
        same(rounds(envs, 5), first + np.arange(20).reshape(5, 4))
    envs.close()


@pytest.mark.parametrize(
    ("seeds", "expected"),
    [
        ([7, 0, 2], [[7, 0, 2], [10, 3, 5], [13, 6, 8]]),
        ([0, 3, 6], [[0, 3, 6], [9, 7, 11], [12, 10, 14]]),
        ([None, 0, None], [[3, 0, 2], [6, 4, 5], [9, 7, 8]]),
    ],
)
def test_a_list_of_seeds_leads_no_two_members_to_one_scenario(seeds, expected):
    envs = gym.make_vec(ENV, 3, split="test", workers=2, **SHORT)
    envs.reset(seed=seeds)
    assert rounds(envs, 3).tolist() == expected
    envs.close()


def test_resetting_some_members_leaves_the_others_their_scenarios():
    envs = gym.make_vec(ENV, 3, split="test", workers=2, **SHORT)
    envs.reset(seed=0)
    envs.reset(options={"reset_mask": [False, False, True]})
    assert playing(envs) == [0, 1, 5]
    envs.reset(seed=[None, 6, None], options={"reset_mask": [False, True, False]})
    assert rounds(envs, 3).tolist() == [[0, 6, 5], [3, 10, 8], [9, 13, 11]]
    own = envs.get_attr("scenario")[0].replace(name="own-99")
    envs.reset(seed=15, options={"scenario": own})
    assert rounds(envs, 2).tolist() == [[99, 99, 99], [15, 19, 17]]
    envs.close()


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_gymnasiums_own_vector_environments_share_scenarios_through_the_wrapper(mode):
    wrappers = [partial(ShareScenarios, num_envs=2)]
    envs = gym.make_vec(ENV, 2, mode, wrappers=wrappers, split="test", **SHORT)
    envs.reset(seed=3)
    assert rounds(envs, 3).tolist() == [[3, 4], [5, 6], [7, 8]]
    envs.close()


def test_the_wrapper_needs_a_seed_or_a_place_among_the_members():
    env = gym.make(ENV, split="test", **SHORT)
    with pytest.raises(InputError, match=r"Call reset\(seed=0\)"):
        ShareScenarios(env, 2).reset()
    with pytest.raises(InputError, match=r"index: is 2\. Give a whole number from 0 to 1"):
        ShareScenarios(env, 2, 2)


def test_a_bad_action_is_explained_and_the_workers_go_on():
    envs = GroupedVectorEnv(3, 2, render_mode="ansi", **SMALL)
    envs.reset(seed=0)
    actions = np.zeros(envs.action_space.shape)
    with pytest.raises(InputError, match="one for each of the 3 environments"):
        envs.step(actions[:2])
    actions[2, 1] = np.nan
    with pytest.raises(InputError, match=r"action\[1\]: is nan"):
        envs.step(actions)
    envs.set_attr("cost_scale", [1, 2, 3])
    assert envs.get_attr("cost_scale") == (1, 2, 3)
    assert [type(text) for text in envs.render()] == [str] * 3
    envs.close()
    with pytest.raises(InputError, match="workers: is 0"):
        GroupedVectorEnv(3, 0)


def test_a_dead_worker_is_reported_and_none_is_left():
    before = set(multiprocessing.active_children())
    envs = GroupedVectorEnv(3, 3, engine="highs", **SMALL)
    first, _ = set(multiprocessing.active_children()) - before
    first.kill()
    with pytest.raises(IesenvError, match="worker process died"):
        envs.reset(seed=0)
    assert set(multiprocessing.active_children()) <= before
    with pytest.raises(gym.error.ClosedEnvironmentError):
        envs.reset(seed=0)


AFTER_A_MILP = """
import gymnasium as gym, highspy, numpy as np, iesenv
from iesenv.case.generator import generate_case
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import SubprocVecEnv

def solve_a_milp():
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("threads", 4)
    highspy.Highs.resetGlobalScheduler(True)
    solver.addConstr(2 * (x := solver.addIntegral(0, 9)) + 3 * (y := solver.addIntegral(0, 9)) <= 7)
    solver.maximize(3 * x + 4 * y)
    assert solver.getObjectiveValue() == 10

if __name__ == "__main__":
    # With whole loads, the workers' steps are MILPs too.
    name = "iesenv/Windstorm33-v0"
    small = {"case": generate_case(8, 3, 3).replace(whole_loads=True)}
    space = gym.make_vec(name, 2, **small).action_space
    space.seed(0)
    actions, found = [space.sample() for _ in range(50)], []
    for how in ({"vectorization_mode": "sync"}, {"vectorization_mode": "async"}, {"workers": 2}):
        solve_a_milp()
        envs = gym.make_vec(name, 2, **how, **small)
        envs.reset(seed=5)
        found.append([envs.step(action)[1] for action in actions][:48])
        envs.close()
    for kind, method in ((None, None), (SubprocVecEnv, "fork"), (SubprocVecEnv, "forkserver")):
        solve_a_milp()
        settings = {"vec_env_cls": kind, "vec_env_kwargs": method and {"start_method": method}}
        envs = make_vec_env(name, 2, seed=5, env_kwargs=small, **settings)
        envs.reset()
        found.append([envs.step(action)[1] for action in actions][:48])
        envs.close()
    assert np.min(found) < 0
    np.testing.assert_allclose(found, [found[0]] * 6, rtol=1e-6)
"""


@pytest.mark.slow
def test_gymnasium_and_sb3_work_after_the_parent_has_solved_a_milp_on_threads(tmp_path):
    (tmp_path / "train.py").write_text(AFTER_A_MILP)
    subprocess.run([sys.executable, "train.py"], cwd=tmp_path, check=True, timeout=300)
