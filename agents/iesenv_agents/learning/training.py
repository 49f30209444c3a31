"""A training run: rounds of collecting and fitting, each validated and saved."""

import os
import time
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from iesenv.analysis.batch import Runner
from iesenv.analysis.episodes import Agent, Setup, run_episode
from iesenv.analysis.evaluation import passive
from iesenv.env.core import unwrap
from iesenv.errors import InputError, suggest
from iesenv.files import fingerprint
from iesenv_agents.learning.cloning import Pool, fit
from iesenv_agents.learning.labels import Sample, imitate
from iesenv_agents.learning.network import PartNetwork
from iesenv_agents.learning.policy import NeuralPolicy, prepare
from iesenv_agents.learning.samples import Collection, load_samples, save_samples
from iesenv_agents.learning.weights import load_weights, save_weights

ALGORITHMS = ("bc", "dagger", "ppo", "maskable-ppo")
_CHUNK = 10


@dataclass(frozen=True)
class Recipe:
    """The options of `iesenv train`, which describes each."""

    algorithm: str
    expert: str
    dataset: str | None
    init: str | None
    rounds: int
    episodes: int
    label_share: float
    time_limit: float
    epochs: int
    steps: int
    learning_rate: float
    hidden: int
    layers: int
    validation: int
    seed: int


class Training:
    """Each finished round leaves a file, so a run that is started again goes on from the last."""

    def __init__(self, setups: list[Setup], recipe: Recipe, out: Path, runner: Runner) -> None:
        if recipe.algorithm not in ALGORITHMS:
            fix = suggest(recipe.algorithm, ALGORITHMS)
            raise InputError(f"algorithm: unknown '{recipe.algorithm}'. {fix}")
        self.setups, self.recipe, self.out, self.runner = setups, recipe, out, runner
        self.envs = [unwrap(setup.make()) for setup in setups]
        self.inputs = {setup.env_id: setup.fingerprint() for setup in setups}
        start = (
            Path(recipe.init).read_bytes().hex()
            if recipe.init and Path(recipe.init).is_file()
            else ""
        )
        self._key = fingerprint(self.inputs, asdict(recipe) | {"rounds": 0}, start)
        self.folder = out / f"rounds-{self._key}"
        self._pools = [Pool(prepare(env)[1]) for env in self.envs]
        self._loaded: set[str] = set()
        self._worker_seconds = 0.0

    def run(self, command: str, report: Callable[[dict[str, Any]], None]) -> list[dict[str, Any]]:
        """Train, write the round that validates best to `policy.npz`, and return the curve."""
        recipe = self.recipe
        model = PartNetwork.untrained(recipe.hidden, recipe.layers, recipe.seed)
        model = load_weights(Path(recipe.init))[0] if recipe.init else model
        controls = tuple(dict.fromkeys(c for env in self.envs for c in env.view.layout))
        about: dict[str, Any] = {"command": command, "inputs": self.inputs, "controls": controls}
        about["engine"] = self.envs[0].engine
        idle = self._validation_costs(Agent("passive", passive))
        curve: list[dict[str, Any]] = []
        for number in range(1 if recipe.algorithm == "bc" else recipe.rounds):
            if not self._weights(number).exists():
                began = time.process_time() + self._worker_seconds
                learn = self._imitate if recipe.algorithm in ("bc", "dagger") else self._reinforce
                row = learn(model, number)
                costs = self._validation_costs(Agent("", partial(NeuralPolicy, model=model)))
                row["saved"] = float(np.mean(1 - costs / np.maximum(idle, 1e-9)))
                row["validation_costs"] = costs.tolist()
                spent = time.process_time() + self._worker_seconds - began
                row["seconds"] = spent + (curve[-1]["seconds"] if curve else 0)
                rows = [*curve, {"round": number + 1, **row}]
                save_weights(self._weights(number), model, curve=rows, **about)
            model, header = load_weights(self._weights(number))
            curve = list(header.curve)
            report(curve[-1])
            best = load_weights(self._weights(int(np.argmax([row["saved"] for row in curve]))))[0]
            totals = {"curve": curve, "seconds": curve[-1]["seconds"]}
            save_weights(self.out / "policy.npz", best, **totals, **about)
        return curve

    def _weights(self, number: int) -> Path:
        return self.folder / f"round-{number + 1}.npz"

    def _validation_costs(self, agent: Agent) -> np.ndarray:
        envs = [Setup(setup.env_id, "validation", setup.options).make() for setup in self.setups]
        numbers = range(self.recipe.validation)
        return np.array([sum(run_episode(env, agent, n)["cost"] for n in numbers) for env in envs])

    def _imitate(self, model: PartNetwork, number: int) -> dict[str, Any]:
        for i, (env, pool) in enumerate(zip(self.envs, self._pools, strict=True)):
            for earlier in range(number + 1):
                for path in self._sample_files(i, earlier):
                    if path not in self._loaded:
                        self._loaded.add(path)
                        pool.add(*load_samples(Path(path), env))
        if not (count := sum(len(pool.features) for pool in self._pools)):
            raise InputError("No state got a label. Raise --episodes or --label-share.")
        rng = np.random.default_rng([self.recipe.seed, number])
        losses = fit(model, self._pools, self.recipe.epochs, self.recipe.learning_rate, rng)
        return {"samples": count, **{f"loss_{control}": loss for control, loss in losses.items()}}

    def _sample_files(self, index: int, number: int) -> list[str]:
        recipe, setup = self.recipe, self.setups[index]
        stem = self.folder / f"samples-{index}-{number + 1}"
        if recipe.dataset and number == 0:
            if not (path := Path(f"{stem}.npz")).exists():
                save_samples(path, self._demonstrated(index))
            return [str(path)]
        first = (1000 * recipe.seed + number) * 10**6
        numbers = list(range(first, first + recipe.episodes))
        jobs = [
            (f"{stem}-{i}.npz", numbers[i : i + _CHUNK]) for i in range(0, len(numbers), _CHUNK)
        ]
        driver = self._weights(number - 1) if number else Path(recipe.init) if recipe.init else None
        task = Collection(setup, recipe.expert, driver, recipe.label_share, recipe.time_limit)
        if missing := [job for job in jobs if not Path(job[0]).exists()]:
            label = f"round {number + 1}, {setup.env_id}"
            for process, seconds in self.runner.map(task, missing, label, self._key):
                self._worker_seconds += seconds * (process != os.getpid())
        return [path for path, _ in jobs]

    def _demonstrated(self, index: int) -> Iterator[Sample]:
        from iesenv_agents.demos import recorded_commands

        env, names = self.envs[index], str(self.recipe.dataset).split(",")
        if len(names) != len(self.envs):
            raise InputError("dataset: give one for each environment, separated by commas.")
        for scenario, commands in recorded_commands(names[index], env):
            env.reset(options={"scenario": scenario})
            for command in commands:
                yield env.observe(), imitate(env, command)
                env.apply(command)

    def _reinforce(self, model: PartNetwork, number: int) -> dict[str, Any]:
        from iesenv_agents.learning.reinforcement import make_learner

        recipe, masked = self.recipe, self.recipe.algorithm == "maskable-ppo"
        seed = 100 * (1000 * recipe.seed + number)
        learner = make_learner(model, self.setups, masked, recipe.learning_rate, recipe.steps, seed)
        return {"samples": learner.learn(recipe.steps).num_timesteps * (number + 1)}
