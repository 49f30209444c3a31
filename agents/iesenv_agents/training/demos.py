"""Expert episodes as Minari datasets."""

import json
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from iesenv.analysis.batch import Runner
from iesenv.analysis.episodes import Setup, versions
from iesenv.analysis.evaluation import REFERENCE_NAMES
from iesenv.case import Case
from iesenv.case.network import Network
from iesenv.env.actions import Command
from iesenv.env.core import DisasterEnv, unwrap
from iesenv.errors import InputError, require
from iesenv.files import fingerprint, parse, read_data
from iesenv.hazards import Hazard, Scenario, load_scenario
from iesenv.hazards.base import names_code
from iesenv.hazards.scenario import MAX_HORIZON
from iesenv_agents.training.dataset_files import (
    dataset_folder,
    hdf5_in_memory,
    new_dataset_folder,
    unfinished,
)
from iesenv_agents.training.experts import check_expert, start_expert
from iesenv_baselines import reference

FORMAT = {"format": "iesenv-demonstrations", "version": 1}
#: d3rlpy needs a `max_episode_steps` in a dataset's spec. No scenario reaches this one, so the
#: recovered environment never truncates, like the registered one.
_STEP_LIMIT = MAX_HORIZON + 1


@dataclass(frozen=True)
class Demonstration:
    """The batch task that plays one scenario with an expert, and bounds its cost."""

    setup: Setup
    expert: str
    time_limit: float

    def __call__(self, number: int) -> dict[str, Any]:
        env = unwrap(self.setup.make())
        observation, _ = env.reset(seed=number)
        decide = None
        if self.expert not in REFERENCE_NAMES:  # before the solve, as it may refuse the case
            decide = start_expert(self.expert, env, self.time_limit)
        plan = reference(env, time_limit=self.time_limit)
        actions = plan.actions
        if decide is not None:
            actions = []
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
    """Write a dataset where Minari keeps them, once it replays. None is ever replaced."""
    minari = require("minari", "agents")
    target = new_dataset_folder(dataset_id)
    check_expert(expert)
    inputs = setup.fingerprint()
    task = Demonstration(setup, expert, time_limit)
    key = fingerprint(inputs, expert, time_limit, setup.options.get("actions"))
    played = runner.map(task, numbers, expert, key)
    env = _self_contained_env(setup)
    hazard = unwrap(env).hazard
    buffers = []
    episodes = []
    for number, result in zip(numbers, played, strict=True):
        buffer, episode = _buffer(env, number, result)
        buffers.append(buffer)
        episodes.append(episode)
    about = FORMAT | {"command": command, "inputs": inputs, "versions": versions()}
    if names_code(hazard.data()):
        about["hazard"] = {name: getattr(hazard, name) for name in Hazard.model_fields}

    with unfinished(target, dataset_id):
        with hdf5_in_memory(), warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about an author and a link to the code
            storage = minari.create_dataset_from_buffers(
                dataset_id,
                buffers,
                env,
                algorithm_name=expert,
                description=f"Episodes of {setup.env_id} played by {expert}. Made by: {command}",
            ).storage
            storage.update_episode_metadata(episodes)
        storage.update_metadata({"iesenv": about, "dataset_size": storage.get_size()})
        error = replay_error(dataset_id, hazard if "hazard" in about else None)
    figures = [{key: episode[key] for key in ("cost", "bound", "status")} for episode in episodes]
    return {"dataset": dataset_id, "path": str(target), "episodes": figures, "replay_error": error}


def _self_contained_env(setup: Setup) -> Any:
    """An environment whose spec holds its case and hazard as data.

    A dataset keeps that spec, and the user's files may not travel with it.
    """
    options: dict[str, Any] = {"engine": "compiled", "max_episode_steps": _STEP_LIMIT}
    for name, value in setup.options.items():
        options[name] = value.data() if isinstance(value, Case) else value
    env = Setup(setup.env_id, setup.split, options).make()
    spec = unwrap(env).spec
    if spec and isinstance(spec.kwargs.get("hazard"), Hazard):
        spec.kwargs["hazard"] = unwrap(env).hazard.data()
    return env


def _buffer(env: Any, number: int, played: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """Replay a `Demonstration`'s result into Minari's buffer, and the episode's metadata."""
    from minari.data_collector import EpisodeBuffer

    first_observation, first_info = env.reset(seed=number)
    scenario = json.dumps(unwrap(env).scenario.data())
    actions = env.action_space.from_jsonable(played["actions"])
    steps = [env.step(action) for action in actions]
    observations, rewards, terminations, truncations, infos = zip(*steps, strict=True)
    buffer = EpisodeBuffer(
        seed=number,
        observations=np.array([first_observation, *observations]),  # type: ignore[arg-type]
        actions=_stacked(actions),
        rewards=list(rewards),
        terminations=list(terminations),
        truncations=list(truncations),
        infos=_stacked([first_info, *infos]),
    )
    metadata = {
        "cost": float(sum(info["cost"] for info in infos)),
        "scenario": scenario,
        "bound": played["bound"],
        "status": played["status"],
    }
    return buffer, metadata


def _stacked(steps: Sequence[Any]) -> Any:
    """One array with a row for each step, or one for each key if the steps are dicts."""
    if isinstance(steps[0], dict):
        return {key: np.array([step[key] for step in steps]) for key in steps[0]}
    return np.array(steps)


class _AbsentHazard(Hazard):
    """Stands for a user's hazard. A dataset holds its scenarios, so replaying draws none."""

    def sample(self, network: Network, rng: np.random.Generator) -> Scenario:
        raise InputError(
            "dataset: needs the code of its own hazard, which opening a dataset never imports. "
            "Pass that hazard to replay_error()."
        )

    def respond(self, network: Network, scenario: Scenario, hardened: list[str]) -> Scenario:
        return self.sample(network, np.random.default_rng())


def _open(dataset_id: str, hazard: Hazard | None = None) -> tuple[Any, DisasterEnv]:
    """A dataset and its environment. No module that the dataset names is ever imported."""
    minari = require("minari", "agents")
    path = dataset_folder(dataset_id) / "data" / "metadata.json"
    if not path.is_file():
        raise InputError(f"dataset: '{dataset_id}' not found. Make it with `iesenv demos`.")
    metadata = read_data(path)
    about = metadata.get("iesenv") if isinstance(metadata, dict) else None
    if not isinstance(about, dict) or {key: about.get(key) for key in FORMAT} != FORMAT:
        raise InputError(f"dataset: '{dataset_id}' is not from this release of `iesenv demos`.")
    # Without the spaces, Minari would run the dataset's entry point to learn them.
    for key in ("observation_space", "action_space", "env_spec"):
        if not isinstance(metadata.get(key), str):
            raise InputError(f"{path}: {key}: is missing. Record it again with `iesenv demos`.")
    try:
        dataset = minari.load_dataset(dataset_id)
    except (FileNotFoundError, ValueError) as error:
        raise InputError(f"{path}: {error}. Record it again with `iesenv demos`.") from None
    # A dataset that names no engine is from the time when there was only HiGHS.
    settings = {"engine": "highs"} | dataset.env_spec.kwargs
    if hazard is not None:
        settings["hazard"] = hazard
    elif names_code(settings.get("hazard")):
        if "hazard" not in about:
            raise InputError(
                f"{path}: env_spec: its hazard names a module, which opening a dataset never "
                "imports. Record it again with `iesenv demos`."
            )
        settings["hazard"] = parse(_AbsentHazard, about["hazard"], f"{path}: iesenv.hazard")
    return dataset, DisasterEnv(**settings)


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
    dataset, recorded = open_for(dataset_id, env)
    for scenario, actions, _ in _episodes(dataset):
        yield scenario, [recorded.view.decode(action) for action in actions]


def open_for(dataset_id: str, env: DisasterEnv) -> tuple[Any, DisasterEnv]:
    """A dataset and its environment, if that has the same case as `env`."""
    dataset, recorded = _open(dataset_id)
    if recorded.period.fingerprint != env.period.fingerprint:
        raise InputError(
            f"dataset: '{dataset_id}' is of case '{recorded.case.name}', not of this "
            f"'{env.case.name}'. Record one on the same environment."
        )
    return dataset, recorded


def replay_error(dataset_id: str, hazard: Hazard | None = None) -> float:
    """The largest difference between a recorded reward and that of replaying its episode.

    `hazard` is needed only if the dataset's is the user's own, and chooses its damage late.
    """
    dataset, env = _open(dataset_id, hazard)
    worst = 0.0
    for scenario, actions, rewards in _episodes(dataset):
        env.reset(options={"scenario": scenario})
        replayed = np.array([env.step(action)[1] for action in actions])
        worst = max(worst, np.abs(replayed - rewards).max())
    return float(worst)
