"""The files of labelled states that each round of imitation learns from."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from iesenv.analysis.batch import Runner
from iesenv.analysis.episodes import Setup
from iesenv.env.core import DisasterEnv, unwrap
from iesenv.errors import InputError
from iesenv.files import fingerprint
from iesenv_agents.training.demos import open_for, recorded_commands
from iesenv_agents.training.labels import Sample
from iesenv_agents.training.recipe import Recipe
from iesenv_agents.training.samples import SampleCollector, save_samples

#: Each file is one worker's task, and an interrupted run loses only the unfinished ones.
_EPISODES_PER_FILE = 10
#: Each round has so many scenario numbers to itself.
_SCENARIOS_PER_ROUND = 10**6


class Gathering:
    """Makes the files that are missing. With `shared`, the expert's own episodes are kept there."""

    def __init__(
        self, recipe: Recipe, method: Any, folder: Path, shared: Path | None, runner: Runner
    ) -> None:
        self.recipe = recipe
        self.method = method
        self.runner = runner
        self.folder = folder
        self.shared = shared
        #: The CPU time that other processes have spent.
        self.worker_seconds = 0.0

    def check(self, envs: list[DisasterEnv]) -> None:
        """Refuse datasets that do not fit these environments, before any is learned from."""
        if not self.recipe.dataset:
            return
        names = self.recipe.dataset.split(",")
        if len(names) != len(envs):
            raise InputError("dataset: give one for each environment, separated by commas.")
        for name, env in zip(names, envs, strict=True):
            open_for(name, env)

    def files(self, setups: list[Setup], index: int, number: int, driver: Path | None) -> list[str]:
        """Those of one setup and round, in which `driver` plays, or else the teacher."""
        recipe = self.recipe
        setup = setups[index]
        stem = self.folder / f"samples-{index}-{number + 1}"
        if recipe.dataset and number == 0:
            path = Path(f"{stem}.npz")
            if not path.exists():
                save_samples(path, self._demonstrated(setups, index))
            return [str(path)]
        first = recipe.round_seed(number) * _SCENARIOS_PER_ROUND
        if self.shared and not driver:  # the same episodes for every seed
            given = recipe.expert, recipe.time_limit, recipe.label_share, recipe.episodes
            key = fingerprint(setup.fingerprint(), given, recipe.network, recipe.tuning.actions)
            stem = self.shared / key
            first = 0
        numbers = list(range(first, first + recipe.episodes))
        jobs = []
        for start in range(0, len(numbers), _EPISODES_PER_FILE):
            jobs.append((f"{stem}-{start}.npz", numbers[start : start + _EPISODES_PER_FILE]))
        missing = [(name, scenarios) for name, scenarios in jobs if not Path(name).exists()]
        if missing:
            task = SampleCollector(setup, self.method.teacher, driver, recipe.label_share)
            label = f"round {number + 1}, {setup.env_id}"
            for process, seconds in self.runner.map(task, missing, label, self.folder.name):
                if process != os.getpid():
                    self.worker_seconds += seconds
        return [name for name, _ in jobs]

    def _demonstrated(self, setups: list[Setup], index: int) -> Iterator[Sample]:
        env = unwrap(setups[index].make())
        names = str(self.recipe.dataset).split(",")
        for scenario, commands in recorded_commands(names[index], env):
            env.reset(options={"scenario": scenario})
            for command in commands:
                yield env.observe(), self.method.imitate(env, command)
                env.apply(command)
