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
from iesenv_agents.learning.labels import Sample
from iesenv_agents.learning.recipe import Recipe
from iesenv_agents.learning.samples import Collection, save_samples

_CHUNK = 10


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
        from iesenv_agents.demos import open_for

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
            if not (path := Path(f"{stem}.npz")).exists():
                save_samples(path, self._demonstrated(setups, index))
            return [str(path)]
        first = (1000 * recipe.seed + number) * 10**6
        if self.shared and not driver:  # the same episodes for every seed
            given = recipe.expert, recipe.time_limit, recipe.label_share, recipe.episodes
            key = fingerprint(setup.fingerprint(), given, recipe.network, recipe.tuning.actions)
            stem = self.shared / key
            first = 0
        numbers = list(range(first, first + recipe.episodes))
        jobs = [
            (f"{stem}-{i}.npz", numbers[i : i + _CHUNK]) for i in range(0, len(numbers), _CHUNK)
        ]
        task = Collection(setup, self.method.teacher, driver, recipe.label_share)
        if missing := [job for job in jobs if not Path(job[0]).exists()]:
            label = f"round {number + 1}, {setup.env_id}"
            for process, seconds in self.runner.map(task, missing, label, self.folder.name):
                self.worker_seconds += seconds * (process != os.getpid())
        return [path for path, _ in jobs]

    def _demonstrated(self, setups: list[Setup], index: int) -> Iterator[Sample]:
        from iesenv_agents.demos import recorded_commands

        env = unwrap(setups[index].make())
        names = str(self.recipe.dataset).split(",")
        for scenario, commands in recorded_commands(names[index], env):
            env.reset(options={"scenario": scenario})
            for command in commands:
                yield env.observe(), self.method.imitate(env, command)
                env.apply(command)
