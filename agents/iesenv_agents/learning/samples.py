"""Labelled states for imitation: collected from episodes, and kept in files."""

import os
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch

from iesenv.analysis.episodes import Setup
from iesenv.env.actions import Command
from iesenv.env.core import DisasterEnv, unwrap
from iesenv.env.state import Phase
from iesenv.files import atomic
from iesenv_agents.builtin.priority import Priority
from iesenv_agents.experts import QUICK, ask, start_expert
from iesenv_agents.learning.policy import from_file, prepare
from iesenv_agents.learning.pricing import PRICES, priced_episode
from iesenv_agents.learning.teacher import Regrets, Teacher, imitate

Sample = tuple[np.ndarray, Regrets]


@dataclass(frozen=True)
class Collection:
    """How to gather samples on the train split."""

    setup: Setup
    expert: str
    #: The weights that play. Without any, the expert plays, or the priority rule for the teacher.
    driver: Path | None
    #: The share of steps that get a label. Choices of repair always get the teacher's.
    label_share: float
    time_limit: float

    def __call__(self, job: tuple[str, list[int]]) -> tuple[int, float]:
        """Play these scenarios into this file. Returns the process's id and the CPU time."""
        (path, numbers), began = job, time.process_time()
        torch.set_num_threads(1)
        env = unwrap(self.setup.make())
        save_samples(Path(path), [s for number in numbers for s in self._episode(env, number)])
        return os.getpid(), time.process_time() - began

    def _episode(self, env: DisasterEnv, number: int) -> Iterator[Sample]:
        observation, _ = env.reset(seed=number)
        rng = np.random.default_rng(number)
        if self.expert == PRICES:
            yield from priced_episode(
                env, from_file(self.driver, env).command if self.driver else None
            )
            return
        if not self.driver and self.expert != QUICK:
            yield from follow(env, start_expert(self.expert, env, self.time_limit))
            return
        policy = from_file(self.driver, env) if self.driver else None
        rule, teacher = Priority(env), Teacher(env) if self.expert == QUICK else None
        drawn = False
        while env.state.t < env.scenario.horizon:
            command = policy.command(observation) if policy else rule.command()
            quiet = (
                env.state.phase > Phase.EVENT and bool(env.served_share.min() > 0.999) and not drawn
            )
            due = rng.random() < self.label_share * (0.2 if quiet else 1)
            labels: Regrets = {}
            if teacher and "repair" in env.controls and 0 < env.free_crews < len(env.state.waiting):
                yield from teacher.repairs()
            if teacher and due:
                trees = prepare(env)[0].balancer.balanced(env.state.usable)
                own = [command.switching] if policy else []
                labels |= teacher.operation(command, [*own, trees[1].closed, trees[0].closed])
            elif due:
                labels = imitate(env, ask(self.expert, env, self.time_limit))
            if labels:
                yield observation, labels
            before = env.state.stored
            env.apply(command)
            observation, drawn = env.observe(), bool(np.any(env.state.stored < 0.98 * before))


def follow(env: DisasterEnv, decide: Any) -> Iterator[Sample]:
    """Label each step of the present episode with `decide(observation)`, and carry that out."""
    while env.state.t < env.scenario.horizon:
        observation = env.observe()
        command: Command = decide(observation)
        yield observation, imitate(env, command)
        env.apply(command)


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
    with atomic(path) as scratch:
        np.savez_compressed(scratch, observations=np.array([o for o, _ in samples]), **arrays)


def load_samples(path: Path, env: DisasterEnv) -> tuple[np.ndarray, Regrets]:
    """The samples' features, in half precision, and their regrets."""
    featurise = prepare(env)[0]
    with np.load(path, allow_pickle=False) as file:
        features = np.array([featurise(o) for o in file["observations"]], dtype=np.float16)
        return features, {name: file[name] for name in file if name != "observations"}
