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
from iesenv_agents.policy_files import load_policy, write_arrays
from iesenv_agents.training.labels import Regrets, Sample, Teacher

#: A step is quiet if the event is over, every load gets more than this share of its demand, and no
#: store fell below this share of its level in the step before.
_SERVED_IN_FULL = 0.999
_STORE_KEPT = 0.98
#: Quiet steps teach little, so a label is due in them only at this share of the usual rate.
_QUIET_RATE = 0.2


@dataclass(frozen=True)
class SampleCollector:
    """How to gather samples on the train split."""

    setup: Setup
    teacher: Callable[[DisasterEnv], Teacher]
    #: The weights that play. Without any, the teacher plays.
    driver: Path | None
    #: The share of steps at which a label is due.
    label_share: float

    def __call__(self, job: tuple[str, list[int]]) -> tuple[int, float]:
        """Play these scenarios into this file. Returns the process's id and the CPU time."""
        path, numbers = job
        began = time.process_time()
        env = unwrap(self.setup.make())
        samples = [sample for number in numbers for sample in self._episode(env, number)]
        save_samples(Path(path), samples)
        return os.getpid(), time.process_time() - began

    def _episode(self, env: DisasterEnv, number: int) -> Iterator[Sample]:
        observation, _ = env.reset(seed=number)
        rng = np.random.default_rng(number)
        teacher = self.teacher(env)
        play = load_policy(self.driver, env).command if self.driver else teacher.play
        drawn = False
        while env.state.t < env.scenario.horizon:
            command = play(observation)
            before = env.state.stored
            all_served = env.served_share.min() > _SERVED_IN_FULL
            quiet = env.state.phase > Phase.EVENT and all_served and not drawn
            rate = self.label_share * _QUIET_RATE if quiet else self.label_share
            due = rng.random() < rate
            yield from teacher.label(observation, command, due)
            env.apply(command)
            observation = env.observe()
            drawn = bool(np.any(env.state.stored < _STORE_KEPT * before))


def save_samples(path: Path, samples: Iterable[Sample]) -> None:
    """One array of observations, and one of regrets for each control."""
    samples = list(samples)
    shapes = {control: array.shape for _, labels in samples for control, array in labels.items()}
    arrays: dict[str, Any] = {"observations": np.array([seen for seen, _ in samples])}
    for control, shape in shapes.items():
        blank = np.full(shape, np.nan)
        arrays[control] = np.array([labels.get(control, blank) for _, labels in samples], "f4")
    write_arrays(path, arrays)


def load_samples(path: Path) -> tuple[np.ndarray, Regrets]:
    """The samples' observations and their regrets."""
    with np.load(path, allow_pickle=False) as file:
        return file["observations"], {name: file[name] for name in file if name != "observations"}
