"""Copies, pickles and forks of a vector environment are independent of it."""

import copy
import gc
import multiprocessing
import pickle
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest

import iesenv

KINDS = {
    "one thread": {},
    "threads": {"workers": 2},
    "processes": {"workers": 2, "engine": "highs"},
    "graph": {"actions": "guided", "observations": "raw-graph"},
}
COPIES = {
    "copy": copy.copy,
    "deepcopy": copy.deepcopy,
    "pickle": lambda envs: pickle.loads(pickle.dumps(envs)),
}
#: Past the end of the first episodes, so that automatic resets are compared too.
HAZARD = {"kind": "windstorm", "horizon": 16}
STEPS = 18


def started(**options):
    envs = gym.make_vec("iesenv/Windstorm33-v0", num_envs=3, hazard=HAZARD, **options)
    envs.reset(seed=0)
    play(envs, 1)
    return envs


def play(envs, steps):
    envs.action_space.seed(0)
    return np.array([envs.step(envs.action_space.sample())[1] for _ in range(steps)])


def hours(envs):
    return [state.t for state in envs.get_attr("state")]


@pytest.mark.slow
@pytest.mark.parametrize("how", COPIES)
@pytest.mark.parametrize("kind", KINDS)
def test_a_copy_goes_on_by_itself_as_the_original_would(kind, how):
    envs = started(**KINDS[kind])
    twin, survivor = COPIES[how](envs), COPIES[how](envs)
    first = play(twin, 5)
    assert (hours(twin), hours(envs)) == ([6] * 3, [1] * 3)
    rewards = play(envs, STEPS)
    assert rewards.any() and np.array_equal(rewards[:5], first)
    envs.close()
    twin.close()
    del envs, twin
    gc.collect()
    assert np.array_equal(play(survivor, STEPS), rewards)
    survivor.close()


def test_a_copy_from_before_the_first_reset_starts():
    twin = copy.deepcopy(gym.make_vec("iesenv/Windstorm33-v0", num_envs=3, hazard=HAZARD))
    twin.reset(seed=0)
    play(twin, 1)
    assert np.array_equal(play(twin, 3), play(started(), 3))


@pytest.mark.slow
def test_a_pickle_goes_on_in_a_new_process():
    envs = started()
    code = (
        "import pickle, sys; envs = pickle.load(sys.stdin.buffer); envs.action_space.seed(0); "
        "print(envs.step(envs.action_space.sample())[1].tolist())"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], input=pickle.dumps(envs))
    assert printed.decode().strip() == str(play(envs, 1)[0].tolist())


def in_forked_child(work):
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()

    def answer():
        try:
            theirs.send(work())
        except iesenv.IesenvError as error:
            theirs.send(str(error))

    child = context.Process(target=answer, daemon=True)
    child.start()
    assert ours.poll(120), "the child hangs"
    found = ours.recv()
    child.join()
    return found


can_fork = pytest.mark.skipif(sys.platform != "linux", reason="needs fork")


@can_fork
def test_threads_work_in_a_forked_child():
    envs = started(workers=2)
    assert np.array_equal(in_forked_child(lambda: play(envs, 3)), play(envs, 3))


@can_fork
def test_a_forked_child_cannot_step_or_close_its_parents_workers():
    envs = started(**KINDS["processes"])
    assert "belong to the parent" in in_forked_child(lambda: play(envs, 1))
    in_forked_child(envs.close)
    play(envs, 1)
    assert hours(envs) == [2] * 3
    envs.close()
