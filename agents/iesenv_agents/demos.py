"""Expert episodes as Minari datasets."""

import json
import os
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from iesenv.analysis.batch import Runner
from iesenv.analysis.episodes import Setup, versions
from iesenv.analysis.evaluation import REFERENCE
from iesenv.case import Case
from iesenv.env.actions import Command
from iesenv.env.core import DisasterEnv, unwrap
from iesenv.errors import InputError, require
from iesenv.files import fingerprint
from iesenv.hazards import Scenario, load_scenario
from iesenv_agents.experts import start_expert
from iesenv_baselines import reference

FORMAT = {"format": "iesenv-demonstrations", "version": 1}


@dataclass(frozen=True)
class Demonstration:
    """The batch task that plays one scenario with an expert, and bounds its cost."""

    setup: Setup
    expert: str
    time_limit: float

    def __call__(self, number: int) -> dict[str, Any]:
        env = unwrap(self.setup.make())
        observation, _ = env.reset(seed=number)
        plan = reference(env, time_limit=self.time_limit)
        actions = plan.actions
        if self.expert != REFERENCE:
            decide, actions = start_expert(self.expert, env, self.time_limit), []
            while env.state.t < env.scenario.horizon:
                actions.append(env.view.encode(decide(observation)))
                observation = env.step(actions[-1])[0]
        stored = env.action_space.to_jsonable(actions)
        return {"actions": stored, "bound": plan.bound, "status": plan.status}


def record(
    setup: Setup,
    expert: str,
    numbers: Sequence[int],
    dataset_id: str,
    time_limit: float,
    command: str,
    runner: Runner,
) -> dict[str, Any]:
    """Write a dataset where Minari keeps them. One that exists is never replaced."""
    minari = require("minari", "agents")
    from minari.dataset.minari_dataset import parse_dataset_id
    from minari.storage import get_dataset_path

    try:
        parse_dataset_id(dataset_id)
    except (ValueError, TypeError):
        raise InputError(f"dataset: '{dataset_id}' is no Minari id. Use group/name-v0.") from None
    if (target := Path(get_dataset_path(dataset_id))).exists():
        raise InputError(f"dataset: {target} exists. Choose another --dataset, or delete it.")
    inputs = setup.fingerprint()
    task = Demonstration(setup, expert, time_limit)
    key = fingerprint(inputs, expert, time_limit, setup.options.get("actions"))
    played = runner.map(task, numbers, expert, key)
    # A dataset must hold its own case, as data: the user's file may not travel with it.
    options = {k: v.data() if isinstance(v, Case) else v for k, v in setup.options.items()}
    env = Setup(setup.env_id, setup.split, options).make()
    buffers, episodes = zip(*map(_buffer, [env] * len(played), numbers, played), strict=True)

    with _unfinished(target, dataset_id), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about an author and a link to the code
        dataset = minari.create_dataset_from_buffers(
            dataset_id,
            list(buffers),
            env,
            algorithm_name=expert,
            description=f"Episodes of {setup.env_id} played by {expert}. Made by: {command}",
        )
        dataset.storage.update_episode_metadata(episodes)
        about = FORMAT | {"command": command, "inputs": inputs, "versions": versions()}
        dataset.storage.update_metadata({"iesenv": about})
    figures = [{key: episode[key] for key in ("cost", "bound", "status")} for episode in episodes]
    return {"dataset": dataset_id, "path": str(target), "episodes": figures}


@contextmanager
def _unfinished(target: Path, dataset_id: str) -> Iterator[None]:
    """Have Minari write beside `target` first. A failed write there would block the id."""
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".unfinished-", dir=target.parent) as scratch:
        with mock.patch.dict(os.environ, MINARI_DATASETS_PATH=scratch):
            yield
        Path(scratch, dataset_id).rename(target)


def _buffer(env: Any, number: int, played: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    from minari.data_collector import EpisodeBuffer

    observation, info = env.reset(seed=number)
    scenario = json.dumps(unwrap(env).scenario.data())
    actions = env.action_space.from_jsonable(played["actions"])
    observations, rewards, ends, cuts, infos = zip(*map(env.step, actions), strict=True)
    keys = actions[0] if isinstance(actions[0], dict) else ()
    buffer = EpisodeBuffer(
        seed=number,
        observations=np.array([observation, *observations]),  # type: ignore[arg-type]
        actions={k: np.array([a[k] for a in actions]) for k in keys} or np.array(actions),  # type: ignore[arg-type]
        rewards=list(rewards),
        terminations=list(ends),
        truncations=list(cuts),
        infos={key: np.array([i[key] for i in (info, *infos)]) for key in info},
    )
    cost = float(sum(i["cost"] for i in infos))
    return buffer, {"cost": cost, "scenario": scenario} | {
        k: played[k] for k in ("bound", "status")
    }


def _open(dataset_id: str) -> tuple[Any, DisasterEnv]:
    """A dataset and its environment, built by us and never from the entry point that it names."""
    minari = require("minari", "agents")
    try:
        dataset = minari.load_dataset(dataset_id)
    except (FileNotFoundError, ValueError):
        raise InputError(
            f"dataset: '{dataset_id}' not found. Make it with `iesenv demos`."
        ) from None
    about = dataset.storage.metadata.get("iesenv", {})
    if {key: about.get(key) for key in FORMAT} != FORMAT:
        raise InputError(f"dataset: '{dataset_id}' is not from this release of `iesenv demos`.")
    return dataset, DisasterEnv(**dataset.env_spec.kwargs)


def _episodes(dataset: Any) -> Iterator[tuple[Scenario, list[Any], np.ndarray]]:
    abouts = dataset.storage.get_episode_metadata(dataset.episode_indices)
    for episode, about in zip(dataset.iterate_episodes(), abouts, strict=True):
        actions = episode.actions
        if isinstance(actions, dict):
            actions = [
                dict(zip(actions, row, strict=True)) for row in zip(*actions.values(), strict=True)
            ]
        yield load_scenario(json.loads(about["scenario"])), list(actions), episode.rewards


def recorded_commands(
    dataset_id: str, env: DisasterEnv
) -> Iterator[tuple[Scenario, list[Command]]]:
    """Each episode's scenario and commands, which must be for this environment's case."""
    dataset, recorded = _open(dataset_id)
    if recorded.period.fingerprint != env.period.fingerprint:
        raise InputError(
            f"dataset: '{dataset_id}' is of case '{recorded.case.name}', not of this "
            f"'{env.case.name}'. Record one on the same environment."
        )
    for scenario, actions, _ in _episodes(dataset):
        yield scenario, [recorded.view.decode(action) for action in actions]


def replay_error(dataset_id: str) -> float:
    """The largest difference between a recorded reward and that of replaying its episode."""
    dataset, env = _open(dataset_id)
    worst = 0.0
    for scenario, actions, rewards in _episodes(dataset):
        env.reset(options={"scenario": scenario})
        worst = max(worst, np.abs([env.step(action)[1] for action in actions] - rewards).max())
    return float(worst)
