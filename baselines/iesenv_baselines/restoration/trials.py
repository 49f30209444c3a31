"""Stepping a schedule through the environment, in the forecast and in other outcomes."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from iesenv.analysis.batch import Runner
from iesenv.analysis.episodes import versions
from iesenv.env.core import DisasterEnv
from iesenv.files import fingerprint
from iesenv_baselines.restoration.recourse import Redispatch
from iesenv_baselines.restoration.task import FirstStage, Task
from iesenv_baselines.restoration.uncertainty import Uncertainty, budget_used
from iesenv_baselines.restoration.validation import served_pickups

#: Samples in one batch task, which share the work of stating the second stage.
_BATCH = 100


class Trial(NamedTuple):
    """What the environment made of a schedule in one outcome.

    Attributes:
        actions: The action of each step.
        cost: What they cost in all.
        restored: By step and load, the value at the forecast demand of what was picked up and
            served.
        dropped: By step and load, whether it was picked up and not served.
        x: By step, the solution of the period's physics.
    """

    actions: list[Any]
    cost: float
    restored: np.ndarray
    dropped: np.ndarray
    x: np.ndarray


class Trials:
    """Plays one schedule. An error holds for all steps, so the dispatch knows it from the first."""

    def __init__(self, task: Task, schedule: FirstStage, uncertainty: Uncertainty) -> None:
        self.task = task
        self.schedule = schedule
        self.uncertainty = uncertainty
        self.redispatch = Redispatch(task, schedule)
        self._env: DisasterEnv = task.env.fork()

    def play(self, deviation: np.ndarray | float = 0.0) -> Trial:
        """One episode in the outcome with this g. By default that is the forecast."""
        task = self.task
        env = self._env
        env.reset(options={"scenario": task.env.scenario})
        # A scenario's factors cannot name a part that shares its name with a profile.
        env.timeline = outcome = task.forecast(errors=self.uncertainty.factors(env.case, deviation))
        actions = [env.view.encode(command) for command in self.redispatch.commands(outcome)]
        costs = []
        solutions = []
        for action in actions:
            *_, info = env.step(action)
            costs.append(info["cost"])
            solutions.append(env.state.x)
        x = np.array(solutions)
        share, dropped = served_pickups(task, self.schedule, outcome, x)
        restored = task.worth * self.schedule.pickup * share
        return Trial(actions, float(np.sum(costs)), restored, dropped, x)


def sample(
    task: Task,
    schedule: FirstStage,
    uncertainty: Uncertainty,
    count: int,
    seed: int,
    runner: Runner,
    test: str = "adverse",
) -> np.ndarray:
    """A row for each sampled outcome: the budget that it uses, success, and the value restored."""
    batches = [[first, min(first + _BATCH, count)] for first in range(0, count, _BATCH)]
    decisions = [
        array.tolist() for array in (schedule.switching, schedule.pickup, schedule.charging)
    ]
    env = task.env
    inputs = fingerprint(
        env.period.fingerprint, env.scenario, decisions, uncertainty, seed, test, versions()
    )
    found = runner.map(
        partial(_batch, task, schedule, uncertainty, seed, test), batches, "samples", inputs
    )
    return np.array([row for batch in found for row in batch]).reshape(-1, 3)


def _batch(
    task: Task,
    schedule: FirstStage,
    uncertainty: Uncertainty,
    seed: int,
    test: str,
    numbers: list[int],
) -> list[list[float]]:
    """The rows of `sample` for the samples from `numbers[0]` up to `numbers[1]`."""
    trials = Trials(task, schedule, uncertainty)
    rows = []
    for number in range(*numbers):
        g = uncertainty.sample(task.env.case, np.random.default_rng([seed, number]), test)
        trial = trials.play(g)
        rows.append([budget_used(g), float(not trial.dropped.any()), float(trial.restored.sum())])
    return rows
