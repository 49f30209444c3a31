"""Labelled states for imitation: collected from episodes, and kept in files."""

import os
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from iesenv.analysis.episodes import Setup
from iesenv.env.core import DisasterEnv, unwrap
from iesenv.env.state import Phase
from iesenv_agents.learning.arrays import write_arrays
from iesenv_agents.learning.labels import Regrets, Sample, Teacher
from iesenv_agents.learning.policy import from_file


@dataclass(frozen=True)
class Collection:
    """How to gather samples on the train split."""

    setup: Setup
    teacher: Callable[[DisasterEnv], Teacher]
    #: The weights that play. Without any, the teacher plays.
    driver: Path | None
    #: The share of steps at which a label is due.
    label_share: float

    def __call__(self, job: tuple[str, list[int]]) -> tuple[int, float]:
        """Play these scenarios into this file. Returns the process's id and the CPU time."""
        (path, numbers) = job
        began = time.process_time()
        env = unwrap(self.setup.make())
        save_samples(Path(path), [s for number in numbers for s in self._episode(env, number)])
        return os.getpid(), time.process_time() - began

    def _episode(self, env: DisasterEnv, number: int) -> Iterator[Sample]:
        observation, _ = env.reset(seed=number)
        rng = np.random.default_rng(number)
        teacher = self.teacher(env)
        play = from_file(self.driver, env).command if self.driver else teacher.play
        drawn = False
        while env.state.t < env.scenario.horizon:
            command = play(observation)
            before = env.state.stored
            quiet = env.state.phase > Phase.EVENT and env.served_share.min() > 0.999 and not drawn
            due = rng.random() < self.label_share * (0.2 if quiet else 1)
            yield from teacher.label(observation, command, due)
            env.apply(command)
            observation = env.observe()
            drawn = bool(np.any(env.state.stored < 0.98 * before))


def save_samples(path: Path, samples: Iterable[Sample]) -> None:
    """One array of observations, and one of regrets for each control."""
    samples = list(samples)
    shapes = {control: r.shape for _, labels in samples for control, r in labels.items()}
    arrays: dict[str, Any] = {
        control: np.array(
            [labels.get(control, np.full(shape, np.nan)) for _, labels in samples], "f4"
        )
        for control, shape in shapes.items()
    }
    write_arrays(path, {"observations": np.array([o for o, _ in samples]), **arrays})


def load_samples(path: Path) -> tuple[np.ndarray, Regrets]:
    """The samples' observations and their regrets."""
    with np.load(path, allow_pickle=False) as file:
        return file["observations"], {name: file[name] for name in file if name != "observations"}
