"""Every way to run several environments gives what single environments give."""

import multiprocessing
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode

from iesenv import IesenvError, InputError
from iesenv.case.generator import generate_case
from iesenv.env.vector import GroupedVectorEnv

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
    envs = GroupedVectorEnv(3, 3, **SMALL)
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


def test_gymnasium_and_sb3_work_after_the_parent_has_solved_a_milp_on_threads(tmp_path):
    (tmp_path / "train.py").write_text(AFTER_A_MILP)
    subprocess.run([sys.executable, "train.py"], cwd=tmp_path, check=True, timeout=300)
