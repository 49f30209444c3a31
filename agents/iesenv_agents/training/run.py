"""A training run: rounds of imitation or reinforcement, each validated and saved."""

import math
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from iesenv.analysis.batch import Runner
from iesenv.analysis.episodes import Agent, Setup, run_episode
from iesenv.analysis.evaluation import passive
from iesenv.env.core import unwrap
from iesenv.errors import InputError
from iesenv.files import fingerprint
from iesenv_agents.policy_files import load_weights, save_weights
from iesenv_agents.training.experts import PRICES, TRIALS, check_expert
from iesenv_agents.training.gathering import Gathering
from iesenv_agents.training.method import GraphMethod
from iesenv_agents.training.recipe import Recipe
from iesenv_agents.training.reinforcement import Progress
from iesenv_agents.training.samples import load_samples
from iesenv_agents.training.systems import training_system

#: The key of a generated system among a policy's inputs, before its number.
GENERATED = "generated/"
#: The experts that are no agents, with the network that each can teach.
_TAUGHT = {PRICES: "parts", TRIALS: "graph"}
#: A generated system is validated on one in so many of the scenarios, as there may be many systems.
_GENERATED_DIVISOR = 10
#: Savings are shares of at least this cost, so that a harmless hazard divides by no zero.
_LEAST_COST = 1e-9


def setup_of(name: str) -> Setup:
    """The setup that a key of a policy's inputs stands for, if it has no case of the user's."""
    if name.startswith(GENERATED):
        return training_system(int(name.removeprefix(GENERATED)))
    return Setup(name, "train")


def _method_for(setups: list[Setup], recipe: Recipe) -> Any:
    """What trains the kind of network that the recipe asks for."""
    if recipe.network == "graph":
        return GraphMethod(setups, recipe)
    from iesenv_agents.legacy.method import PartsMethod

    return PartsMethod(setups, recipe)


class Training:
    """Each finished round leaves a file, so a run that is started again goes on from the last."""

    def __init__(
        self,
        setups: list[Setup],
        recipe: Recipe,
        out: Path,
        runner: Runner,
        demonstrations: Path | None = None,
    ) -> None:
        generated = [f"{GENERATED}{number}" for number in range(recipe.tuning.systems)]
        names = [*(setup.env_id for setup in setups), *generated]
        self.setups = [*setups, *map(setup_of, generated)]
        self._named = len(setups)
        self.recipe = recipe
        self.out = out
        self.envs = [unwrap(setup.make()) for setup in self.setups]
        self.inputs = {
            name: setup.fingerprint() for name, setup in zip(names, self.setups, strict=True)
        }
        self.method = _method_for(self.setups, recipe)
        self._init = Path(recipe.init) if recipe.init else None
        start = self._init.read_bytes().hex() if self._init and self._init.is_file() else ""
        self.folder = out / f"rounds-{fingerprint(self.inputs, recipe.identity(), start)}"
        self._gathering = Gathering(recipe, self.method, self.folder, demonstrations, runner)
        if recipe.imitates:
            self._check_labels()
        self._first_model, self._earlier_seconds = self._start()
        self._pools = [self.method.pool(env) for env in self.envs] if recipe.imitates else []
        self._loaded: set[str] = set()

    def run(
        self,
        command: str,
        report: Callable[[dict[str, Any]], None],
        progress: Progress = lambda *_: None,
    ) -> list[dict[str, Any]]:
        """Train, write the round that validates best to `policy.npz`, and return the curve.

        `report` gets each round's row. `progress` gets PPO's steps so far, and its figures.
        """
        recipe = self.recipe
        about = self._header_fields(command)
        passive_totals = [costs.sum() for costs in self._validation_costs(_passive_costs)]
        passive_costs = np.maximum(passive_totals, _LEAST_COST)
        model = self._first_model
        curve: list[dict[str, Any]] = []
        rounds = 1 if recipe.algorithm == "bc" else recipe.rounds
        for number in range(rounds):
            path = self._weights(number)
            if not path.exists():
                row = self._train_round(model, curve, passive_costs, progress)
                save_weights(path, model, curve=[*curve, row], **about)
            model, header = load_weights(path)
            curve = list(header.curve)
            report(curve[-1])
            best_round = int(np.argmax([row["saved"] for row in curve]))
            best, _ = load_weights(self._weights(best_round))
            seconds = curve[-1]["seconds"]
            save_weights(self.out / "policy.npz", best, curve=curve, seconds=seconds, **about)
        return curve

    def _header_fields(self, command: str) -> dict[str, Any]:
        """What each policy file of this run says about its training."""
        controls = dict.fromkeys(control for env in self.envs for control in env.view.layout)
        return {
            "command": command,
            "inputs": self.inputs,
            "controls": tuple(controls),
            "engine": self.envs[0].engine,
            **self.method.about,
        }

    def _train_round(
        self, model: Any, curve: list[dict[str, Any]], passive_costs: np.ndarray, progress: Progress
    ) -> dict[str, Any]:
        """Train `model` in place for the round after those of `curve`, and return its row."""
        number = len(curve)
        began = self._clock()
        before = curve[-1] if curve else {"seconds": self._earlier_seconds, "samples": 0}
        row: dict[str, Any] = {"round": number + 1}
        if self.recipe.imitates:
            row |= self._imitate(model, number)
        else:
            row |= self._reinforce(model, number, int(before["samples"]), progress)
        row |= self._validate(model, passive_costs)
        row["seconds"] = before["seconds"] + self._clock() - began
        return row

    def _check_labels(self) -> None:
        """Refuse an expert or a dataset that could not label these environments."""
        recipe = self.recipe
        self._gathering.check(self.envs)
        if recipe.algorithm == "bc" and recipe.dataset:
            return  # the expert is never asked
        network = _TAUGHT.get(recipe.expert, recipe.network)
        if network != recipe.network:
            raise InputError(f"expert: {recipe.expert} needs --network {network}. Add that.")
        if recipe.expert == TRIALS and recipe.tuning.actions != "guided":
            raise InputError(f"expert: {TRIALS} needs --actions guided. Add that.")
        check_expert(recipe.expert, _TAUGHT)

    def _start(self) -> tuple[Any, float]:
        """The first weights, and the CPU time that went into them."""
        model = self.method.untrained()
        if not self.recipe.init:
            return model, 0.0
        given, header = load_weights(Path(self.recipe.init))
        same_inputs = getattr(given, "estimates", True) == getattr(model, "estimates", True)
        if type(given) is not type(model) or not same_inputs:
            raise InputError(
                f"init: {self.recipe.init} holds another kind of network. Give the --network and "
                f"--observations that it was trained with: {header.command}"
            )
        if getattr(model, "states", False) and not given.states:
            given = given.with_states(self.recipe.seed)
        return given, (header.seconds if header.is_graph else 0.0)

    def _clock(self) -> float:
        return time.process_time() + self._gathering.worker_seconds

    def _weights(self, number: int) -> Path:
        return self.folder / f"round-{number + 1}.npz"

    def _validation_costs(self, play: Callable[[Setup, int], np.ndarray]) -> list[np.ndarray]:
        """Each setup's costs on the validation split, from `play(setup, scenarios)`."""
        costs = []
        for index, setup in enumerate(self.setups):
            count = self.recipe.validation
            if index >= self._named:
                count = math.ceil(count / _GENERATED_DIVISOR)
            costs.append(play(Setup(setup.env_id, "validation", setup.options), count))
        return costs

    def _validate(self, model: Any, passive_costs: np.ndarray) -> dict[str, Any]:
        """The share of the passive cost that is saved. All generated systems count as one."""
        by_setup = self._validation_costs(partial(self.method.costs, model))
        totals = np.array([costs.sum() for costs in by_setup])
        named, generated = np.split(1 - totals / passive_costs, [self._named])
        savings = list(named)
        if len(generated):
            savings.append(generated.mean())
        row = {"saved": float(np.mean(savings)), "validation_costs": totals.tolist()}
        if self.recipe.network == "graph":
            row["episode_costs"] = [costs.round().tolist() for costs in by_setup[: self._named]]
        return row

    def _reinforce(self, model: Any, number: int, done: int, progress: Progress) -> dict[str, Any]:
        """One round of PPO, after `done` steps in the earlier ones."""

        def report_total(steps: int, figures: dict[str, float]) -> None:
            progress(done + steps, figures)

        return {"samples": done + self.method.reinforce(model, number, report_total)}

    def _imitate(self, model: Any, number: int) -> dict[str, Any]:
        """One round of DAgger: fit to the samples of this round and of all before it."""
        for earlier in range(number + 1):
            self._load_samples(earlier)
        count = sum(len(pool.features) for pool in self._pools)
        if not count:
            raise InputError("No state got a label. Raise --episodes or --label-share.")
        rng = np.random.default_rng([self.recipe.seed, number])
        losses = self.method.fit(model, self._pools, rng)
        return {"samples": count, **{f"loss_{control}": loss for control, loss in losses.items()}}

    def _load_samples(self, number: int) -> None:
        """Add a round's samples to the pools. They are played by the weights of the one before."""
        driver = self._weights(number - 1) if number else self._init
        for index, pool in enumerate(self._pools):
            for path in self._gathering.files(self.setups, index, number, driver):
                if path not in self._loaded:
                    self._loaded.add(path)
                    pool.add(*load_samples(Path(path)))


def _passive_costs(setup: Setup, count: int) -> np.ndarray:
    env = setup.make()
    agent = Agent("passive", passive)
    return np.array([run_episode(env, agent, number)["cost"] for number in range(count)])
