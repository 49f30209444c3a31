"""Several environments on one core or on two, as a subject of the harness."""

import itertools
import json
import sys
import time
from functools import cache, partial
from typing import Any

import gymnasium as gym
import numpy as np
import psutil

from benchmarks.subject import serve
from iesenv.analysis.batch import Runner

#: The ways to use several cores, by key.
KINDS = {
    "grouped": "`gym.make_vec(workers=N)`, 64 environments",
    "gymnasium": "`gym.make_vec`, sync against async, 2 environments",
    "sb3": "SB3's `DummyVecEnv` against `SubprocVecEnv`, 2 environments",
    "batch": "`Runner(workers=N)`, one episode a task",
}


class Vectors:
    """Plays random actions, and counts the steps of all environments and the CPU of all workers."""

    def __init__(self, env_id: str, kind: str, workers: int) -> None:
        self.envs: Any = None
        if kind == "batch":
            self.advance = partial(_run_batch, env_id, Runner(workers))
            return
        self.envs = _make(env_id, kind, workers)
        self.envs.reset()
        shape = (101, self.envs.num_envs, *_single(env_id).action_space.shape)
        self.pool = itertools.cycle(np.random.default_rng(0).uniform(-1, 1, shape).astype("f4"))
        # Gymnasium spends one call on the reset after each episode, and SB3 none.
        self.advance = partial(self._run_episodes, extra=kind != "sb3")

    def _run_episodes(self, extra: bool) -> int:
        steps, done = 0, False
        while not done:
            done = self.envs.step(next(self.pool))[2].all()
            steps += self.envs.num_envs
        if extra:
            self.envs.step(next(self.pool))
        return steps

    def play(self, seconds: float) -> dict[str, float]:
        steps, cpu, wall = 0, _cpu_seconds(), time.perf_counter()
        while time.perf_counter() - wall < seconds:
            steps += self.advance()
        return {"steps": steps, "wall": time.perf_counter() - wall, "cpu": _cpu_seconds() - cpu}


def _make(env_id: str, kind: str, workers: int) -> Any:
    if kind == "grouped":
        return gym.make_vec(env_id, 64, workers=workers)
    if kind == "gymnasium":
        return gym.make_vec(env_id, 2, "sync" if workers == 1 else "async")
    from stable_baselines3.common.env_util import make_vec_env
    from stable_baselines3.common.vec_env import SubprocVecEnv

    return make_vec_env(env_id, 2, vec_env_cls=None if workers == 1 else SubprocVecEnv)


@cache
def _single(env_id: str) -> Any:
    return gym.make(env_id)


def _episode(env_id: str, seed: int) -> int:
    env, rng = _single(env_id), np.random.default_rng(seed)
    env.reset(seed=seed)
    for steps in itertools.count(1):
        if env.step(rng.uniform(-1, 1, env.action_space.shape))[2]:
            return steps


def _run_batch(env_id: str, runner: Runner) -> int:
    from benchmarks.vectors import _episode  # by its importable name, which `__main__` is not

    return sum(runner.map(partial(_episode, env_id), range(40), "episodes", ""))


def _cpu_seconds() -> float:
    workers = psutil.Process().children(recursive=True)
    return time.process_time() + sum(sum(worker.cpu_times()[:2]) for worker in workers)


if __name__ == "__main__":
    serve(subject := Vectors(**json.loads(sys.argv[1])))
    if subject.envs:
        subject.envs.close()
