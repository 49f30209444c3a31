"""Stepping a schedule through the environment, in the forecast and in other outcomes."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from iesenv.analysis.batch import Runner
from iesenv.analysis.episodes import versions
from iesenv.env.core import DisasterEnv
from iesenv.files import fingerprint
from iesenv_baselines.restoration.recourse import TOLERANCE, Operator
from iesenv_baselines.restoration.task import Schedule, Task
from iesenv_baselines.restoration.uncertainty import Uncertainty

#: Samples in one batch task.
_BATCH = 100


class Trial(NamedTuple):
    """What the environment made of a schedule, one row for each step."""

    actions: list[Any]
    cost: float
    #: The value, at the forecast demand, of each load that was picked up and served.
    restored: np.ndarray
    dropped: np.ndarray
    #: The solutions of the period model.
    x: np.ndarray


class Trials:
    """Plays one schedule. An error holds for all steps, so the dispatch knows it from the first."""

    def __init__(self, task: Task, schedule: Schedule, uncertainty: Uncertainty) -> None:
        self.task, self.uncertainty = task, uncertainty
        self.operator = Operator(task, schedule)
        self._env: DisasterEnv = task.env.fork()

    def play(self, g: np.ndarray | float = 0.0) -> Trial:
        """One episode in the outcome g. By default that is the forecast."""
        task, env, scenario = self.task, self._env, self.task.env.scenario
        names = env.network.ids[env.network.loads.start : env.network.sources.stop]
        factors = dict(scenario.factors)
        for name, change in zip(names, self.uncertainty.errors(env.case) * g, strict=True):
            forecast = factors.get(name, (1.0,) * scenario.horizon)
            factors[name] = tuple(value * (1 + float(change)) for value in forecast)
        env.reset(options={"scenario": scenario.model_copy(update={"factors": factors})})
        actions = [env.view.encode(command) for command in self.operator.commands(env.timeline)]
        steps = [(env.step(action)[4]["cost"], env.state.served, env.state.x) for action in actions]
        costs, served, x = map(np.array, zip(*steps, strict=True))
        picked = self.operator.schedule.pickup > 0
        dropped = picked & (served < env.timeline.demand - TOLERANCE)
        return Trial(actions, float(costs.sum()), task.worth * (picked > dropped), dropped, x)


def sample(
    task: Task, schedule: Schedule, uncertainty: Uncertainty, count: int, seed: int, runner: Runner
) -> np.ndarray:
    """A row for each sampled outcome: the budget that it uses, success, and the value restored."""
    batches = [[first, min(first + _BATCH, count)] for first in range(0, count, _BATCH)]
    decisions = [array.tolist() for array in vars(schedule).values()]
    env = task.env
    inputs = fingerprint(
        env.period.fingerprint, env.scenario, decisions, uncertainty, seed, versions()
    )
    found = runner.map(
        partial(_batch, task, schedule, uncertainty, seed), batches, "samples", inputs
    )
    return np.array([row for batch in found for row in batch]).reshape(-1, 3)


def _batch(
    task: Task, schedule: Schedule, uncertainty: Uncertainty, seed: int, numbers: list[int]
) -> list[list[float]]:
    trials = Trials(task, schedule, uncertainty)

    def rows() -> Iterator[list[float]]:
        for number in range(*numbers):
            g = uncertainty.sample(task.env.case, np.random.default_rng([seed, number]))
            trial = trials.play(g)
            yield [float(g.sum()), float(not trial.dropped.any()), float(trial.restored.sum())]

    return list(rows())
