"""A training run: rounds of imitation or reinforcement, each validated and saved."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from iesenv.analysis.batch import Runner
from iesenv.analysis.episodes import Agent, Setup, run_episode
from iesenv.analysis.evaluation import passive
from iesenv.env.core import unwrap
from iesenv.errors import InputError
from iesenv.files import fingerprint
from iesenv_agents.experts import check_expert
from iesenv_agents.graph.method import GraphMethod
from iesenv_agents.graph.systems import training_system
from iesenv_agents.graph.trials import TRIALS
from iesenv_agents.learning.gathering import Gathering
from iesenv_agents.learning.method import PartsMethod
from iesenv_agents.learning.pricing import PRICES
from iesenv_agents.learning.recipe import Recipe
from iesenv_agents.learning.samples import load_samples
from iesenv_agents.learning.weights import load_weights, save_weights

#: The key of a generated system among a policy's inputs, before its number.
GENERATED = "generated/"
#: The experts that are no agents, with the network that each can teach.
_TAUGHT = {PRICES: "parts", TRIALS: "graph"}


def setup_of(name: str) -> Setup:
    """The setup that a key of a policy's inputs stands for, if it has no case of the user's."""
    generated = name.startswith(GENERATED)
    return training_system(int(name[len(GENERATED) :])) if generated else Setup(name, "train")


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
        self.inputs = {name: s.fingerprint() for name, s in zip(names, self.setups, strict=True)}
        self.method: Any = (GraphMethod if recipe.network == "graph" else PartsMethod)(
            self.setups, recipe
        )
        init = Path(recipe.init) if recipe.init else None
        start = init.read_bytes().hex() if init and init.is_file() else ""
        self.folder = out / f"rounds-{fingerprint(self.inputs, recipe.identity(), start)}"
        self._gathering = Gathering(recipe, self.method, self.folder, demonstrations, runner)
        if recipe.imitates:
            self._check_labels()
        self._first = self._start()
        self._pools = [self.method.pool(env) for env in self.envs] if recipe.imitates else []
        self._loaded: set[str] = set()

    def run(
        self,
        command: str,
        report: Callable[[dict[str, Any]], None],
        progress: Callable[[int, dict[str, float]], None] = lambda *_: None,
    ) -> list[dict[str, Any]]:
        """Train, write the round that validates best to `policy.npz`, and return the curve.

        `report` gets each round's row. `progress` gets PPO's steps so far, and its figures.
        """
        recipe = self.recipe
        (model, earlier) = self._first
        controls = tuple(dict.fromkeys(c for env in self.envs for c in env.view.layout))
        about: dict[str, Any] = {"command": command, "inputs": self.inputs, "controls": controls}
        about |= {"engine": self.envs[0].engine, **self.method.about}
        idle = np.maximum([costs.sum() for costs in self._validate(_passive_costs)], 1e-9)
        curve: list[dict[str, Any]] = []
        for number in range(1 if recipe.algorithm == "bc" else recipe.rounds):
            if not self._weights(number).exists():
                began = self._clock()
                before = curve[-1] if curve else {"seconds": earlier}
                if recipe.imitates:
                    row = self._imitate(model, number)
                else:
                    row = self._reinforce(model, number, int(before.get("samples", 0)), progress)
                row |= self._judge(model, idle)
                row["seconds"] = before["seconds"] + self._clock() - began
                rows = [*curve, {"round": number + 1, **row}]
                save_weights(self._weights(number), model, curve=rows, **about)
            model, header = load_weights(self._weights(number))
            curve = list(header.curve)
            report(curve[-1])
            best = load_weights(self._weights(int(np.argmax([row["saved"] for row in curve]))))[0]
            totals = {"curve": curve, "seconds": curve[-1]["seconds"]}
            save_weights(self.out / "policy.npz", best, **totals, **about)
        return curve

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
        kinds = [(type(m), getattr(m, "estimates", True)) for m in (given, model)]
        if kinds[0] != kinds[1]:
            raise InputError(
                f"init: {self.recipe.init} holds another kind of network. Give the --network and "
                f"--observations that it was trained with: {header.command}"
            )
        if getattr(model, "states", False) and not given.states:
            given = given.with_states(self.recipe.seed)
        return given, header.seconds * (header.version > 1)

    def _clock(self) -> float:
        return time.process_time() + self._gathering.worker_seconds

    def _weights(self, number: int) -> Path:
        return self.folder / f"round-{number + 1}.npz"

    def _validate(self, costs: Callable[[Setup, int], np.ndarray]) -> list[np.ndarray]:
        """Each setup's costs on the validation split. A generated one plays a tenth as many."""
        count = self.recipe.validation
        return [
            costs(
                Setup(s.env_id, "validation", s.options),
                count if i < self._named else -(-count // 10),
            )
            for i, s in enumerate(self.setups)
        ]

    def _judge(self, model: Any, idle: np.ndarray) -> dict[str, Any]:
        """The share of the passive cost that is saved. All generated systems count as one."""
        found = self._validate(lambda setup, count: self.method.costs(model, setup, count))
        totals = np.array([costs.sum() for costs in found])
        named, generated = np.split(1 - totals / idle, [self._named])
        saved = np.mean([*named, generated.mean()] if len(generated) else named)
        row = {"saved": float(saved), "validation_costs": totals.tolist()}
        if self.recipe.network == "graph":
            row["episode_costs"] = [costs.round().tolist() for costs in found[: self._named]]
        return row

    def _reinforce(self, model: Any, number: int, done: int, progress: Any) -> dict[str, Any]:
        steps = self.method.reinforce(model, number, lambda n, found: progress(done + n, found))
        return {"samples": done + steps}

    def _imitate(self, model: Any, number: int) -> dict[str, Any]:
        init = Path(self.recipe.init) if self.recipe.init else None
        for earlier in range(number + 1):
            driver = self._weights(earlier - 1) if earlier else init
            for i, pool in enumerate(self._pools):
                for path in self._gathering.files(self.setups, i, earlier, driver):
                    if path not in self._loaded:
                        self._loaded.add(path)
                        pool.add(*load_samples(Path(path)))
        if not (count := sum(len(pool.features) for pool in self._pools)):
            raise InputError("No state got a label. Raise --episodes or --label-share.")
        rng = np.random.default_rng([self.recipe.seed, number])
        losses = self.method.fit(model, self._pools, rng)
        return {"samples": count, **{f"loss_{control}": loss for control, loss in losses.items()}}


def _passive_costs(setup: Setup, count: int) -> np.ndarray:
    env = setup.make()
    agent = Agent("passive", passive)
    return np.array([run_episode(env, agent, number)["cost"] for number in range(count)])
