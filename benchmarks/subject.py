"""One measured environment in a process of its own. It answers one JSON line with another.

This file also runs in the peers' interpreter, which has no iesenv. All heavy imports are inside
functions, so that they can be timed.
"""

import cProfile
import io
import itertools
import json
import os
import pstats
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

Episodes = Iterator[tuple[int, Iterator[Any]]]


def timed(work: Callable[[], Any]) -> dict[str, float]:
    """The CPU and wall seconds that `work` takes."""
    cpu, wall = time.process_time(), time.perf_counter()
    work()
    return {"cpu": time.process_time() - cpu, "wall": time.perf_counter() - wall}


def resident_mb() -> float:
    """This process's resident memory now."""
    statm = Path("/proc/self/statm")
    if statm.exists():
        return int(statm.read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6
    import psutil

    return psutil.Process().memory_info().rss / 1e6


class Subject:
    """An environment that can be played a few whole episodes at a time."""

    packages: tuple[str, ...]
    env: Any

    def __init__(self) -> None:
        self.players: dict[str, Episodes] = {}

    def load(self) -> None:
        """Import the packages."""
        raise NotImplementedError

    def make(self) -> None:
        """Construct `env`."""
        raise NotImplementedError

    def episodes(self, actions: str) -> Episodes:
        """The seed and the actions of one episode after another, prepared in advance."""
        raise NotImplementedError

    def start(self) -> dict[str, Any]:
        """Time the import and the construction. Must come first."""
        found: dict[str, Any] = {"import": timed(self.load), "make": timed(self.make)}
        self.env.reset(seed=0)
        return found | {"mb": resident_mb(), "versions": {p: version(p) for p in self.packages}}

    def play(self, actions: str, seconds: float = 1e9, steps: int = 10**12) -> dict[str, float]:
        """Step for this many wall seconds or steps. `cpu` and `wall` include the resets."""
        if actions not in self.players:
            self.players[actions] = self.episodes(actions)
        tally = dict.fromkeys(("steps", "resets", "reset_cpu", "reset_wall"), 0.0)
        cpu, wall = time.process_time(), time.perf_counter()
        while tally["steps"] < steps and time.perf_counter() - wall < seconds:
            for key, count in self.play_episode(*next(self.players[actions])).items():
                tally[key] += count
        spent = {"cpu": time.process_time() - cpu, "wall": time.perf_counter() - wall}
        return tally | spent | {"mb": resident_mb()}

    def play_episode(self, seed: Any, actions: Any) -> dict[str, float]:
        """Reset, and step to the end. Returns the counts, and the time of the reset."""
        reset, count = timed(lambda: self.env.reset(seed=seed)), 0
        for action in actions:
            count += 1
            _, _, terminated, truncated, _ = self.env.step(action)
            if terminated or truncated:
                break
        return {"steps": count, "resets": 1, "reset_cpu": reset["cpu"], "reset_wall": reset["wall"]}

    def profile(self, actions: str, seconds: float) -> str:
        """The functions in which most time is spent."""
        text, profiler = io.StringIO(), cProfile.Profile(time.process_time)
        steps = profiler.runcall(self.play, actions, seconds)["steps"]
        pstats.Stats(profiler, stream=text).strip_dirs().sort_stats("tottime").print_stats(20)
        return f"{steps:.0f} steps\n{text.getvalue().strip()}"


class Ours(Subject):
    """A registered environment, or its hazard on a generated system of `size` × 33-20-32."""

    packages = ("iesenv", "gymnasium", "highspy", "numba", "numpy")

    def __init__(
        self, env_id: str, recordings: int, size: int = 0, engine: str = "compiled"
    ) -> None:
        super().__init__()
        self.env_id, self.recordings, self.size, self.engine = env_id, recordings, size, engine

    def load(self) -> None:
        import iesenv.env.core  # noqa: F401

    def make(self) -> None:
        import gymnasium as gym

        options: dict[str, Any] = {"engine": self.engine}
        if size := self.size:
            from iesenv.case.generator import generate_case

            options["case"] = generate_case(33 * size, 20 * size, 32 * size)
            options["hazard"] = {"kind": "windstorm", "crews": 2 * size}
        self.env, self.options = gym.make(self.env_id, **options), options

    def episodes(self, actions: str) -> Episodes:
        if actions == "recorded":
            recorded = [self._record(seed) for seed in range(self.recordings)]
            return ((seed, iter(found)) for seed, found in itertools.cycle(enumerate(recorded)))
        self.env.action_space.seed(0)
        pool = itertools.cycle([self.env.action_space.sample() for _ in range(1009)])
        return ((seed, pool) for seed in itertools.count())

    def _record(self, seed: int) -> list[Any]:
        from iesenv_agents.catalog import load_agent

        observation, _ = self.env.reset(seed=seed)
        policy, actions, done = load_agent("priority").start(self.env), [], False
        while not done:
            actions.append(policy(observation))
            observation, _, done, _, _ = self.env.step(actions[-1])
        return actions


class OurVector(Ours):
    """`members` of those in one `gym.make_vec`. They are reset together, by seed."""

    def __init__(self, members: int, **settings: Any) -> None:
        super().__init__(**settings)
        self.members = members

    def make(self) -> None:
        import gymnasium as gym

        super().make()
        self.envs = gym.make_vec(self.env_id, self.members, **self.options)
        self.envs.reset(seed=0)

    def episodes(self, actions: str) -> Episodes:
        """The single environment's episodes, side by side."""
        import numpy as np

        single, horizon = super().episodes(actions), self.env.unwrapped.scenario.horizon
        batches = []
        for _ in range(4):
            batch = [next(single) for _ in range(self.members)]
            table = np.array([list(itertools.islice(found, horizon)) for _, found in batch])
            batches.append(([seed for seed, _ in batch], table.swapaxes(0, 1).copy()))
        return itertools.cycle(batches)

    def play_episode(self, seed: Any, actions: Any) -> dict[str, float]:
        reset = timed(lambda: self.envs.reset(seed=seed))
        for action in actions:
            self.envs.step(action)
        counts = {"steps": len(actions) * self.members, "resets": self.members}
        return counts | {"reset_cpu": reset["cpu"], "reset_wall": reset["wall"]}


class Grid2Op(Subject):
    """Grid2Op's 36-substation grid on LightSim, through its Gymnasium view, doing nothing."""

    packages = ("grid2op", "lightsim2grid", "gymnasium", "numpy")

    def load(self) -> None:
        warnings.simplefilter("ignore")  # it warns of `test=True`, and of numba, which is unused
        import grid2op.gym_compat  # noqa: F401
        import lightsim2grid  # noqa: F401

    def make(self) -> None:
        import grid2op
        from grid2op.gym_compat import GymEnv
        from lightsim2grid import LightSimBackend

        grid = grid2op.make("l2rpn_neurips_2020_track1", test=True, backend=LightSimBackend())
        self.env = GymEnv(grid)

    def episodes(self, actions: str) -> Episodes:
        return ((seed, itertools.repeat({})) for seed in itertools.count())


def serve(subject: Any) -> None:
    """Call the subject's methods as the lines on standard input ask."""
    answers, sys.stdout = sys.stdout, sys.stderr
    for line in sys.stdin:
        method, arguments = json.loads(line)
        print(json.dumps(getattr(subject, method)(**arguments)), file=answers, flush=True)


if __name__ == "__main__":
    settings = json.loads(sys.argv[1])
    serve((OurVector if "members" in settings else Ours if settings else Grid2Op)(**settings))
