"""The leaderboard's entries, and each one's recorded results on the test scenarios.

A result goes stale when its scenarios, its case or its agent's weights change. Source code is no
part of that fingerprint: after changing a rule, play it again with `--agents NAME`.
"""

import hashlib
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field, PositiveInt

from iesenv import arguments
from iesenv.analysis.batch import Runner
from iesenv.analysis.episodes import Setup
from iesenv.analysis.evaluation import REFERENCE_NAMES, evaluate, ratio_interval, worst_tenth
from iesenv.env.core import unwrap
from iesenv.env.registry import ENVIRONMENTS, full_id
from iesenv.errors import InputError
from iesenv.files import Record, fingerprint, read_record, write_data
from iesenv.physics import relative_gap
from iesenv_agents.catalog import find_agent, load_agent
from iesenv_agents.places import check_file
from iesenv_agents.policy_files import load_weights
from iesenv_agents.saved import SEARCHING, shipped
from iesenv_agents.sb3.files import find_files
from iesenv_baselines import benchmark

#: The rule of an environment that names none.
DEFAULT_RULE = "priority"
#: The built-in agents that play shipped weights, and the name of those.
_SHIPPED_WEIGHTS = {"learned": "learned", "search": "learned", "ppo": "ppo"}


class Entry(Record):
    name: str
    agents: tuple[str, ...] = ()
    """What `--agents` would take, one for each training seed. By default the name."""
    episodes: PositiveInt | None = None
    """Fewer than the whole test set, for a slow agent."""
    training: str | None = None
    """What training cost, or a remark on it. A policy file's own CPU time is shown before it."""


class Board(Record):
    format: Literal["iesenv-leaderboard"] = "iesenv-leaderboard"
    version: Literal[1] = 1
    environments: dict[str, tuple[Entry, ...]]
    pictures: tuple[str, ...] = ()
    """The environments that the page's pictures show."""


class Played(Record):
    """One agent on the first test scenarios of one environment."""

    inputs: str
    versions: dict[str, str]
    costs: tuple[float, ...]
    passive: tuple[float, ...]
    served: dict[str, float]
    decision_ms: float
    training_seconds: float = 0.0


class Results(Record):
    format: Literal["iesenv-leaderboard-results"] = "iesenv-leaderboard-results"
    version: Literal[1] = 1
    command: str = "iesenv leaderboard --agents all"
    played: dict[str, Played] = Field(default={})


class Leaderboard:
    """Results are kept beside the list of entries, so that a new entry plays alone."""

    def __init__(self, path: Path) -> None:
        board = read_record(Board, path)
        self.path = path
        self.entries = {full_id(name): listed for name, listed in board.environments.items()}
        self.pictured = [full_id(name) for name in board.pictures]
        for env_id in self.pictured:
            if env_id not in self.entries:
                fix = "List some, or drop it."
                raise InputError(f"{path}: pictures: {env_id} has no entries. {fix}")
        self._path = path.with_suffix(".results.json")
        self.played = dict(read_record(Results, self._path).played) if self._path.exists() else {}

    def runs(self) -> Iterator[tuple[str, Entry, str]]:
        """(environment, entry, agent) for everything that is listed."""
        for env_id, entries in self.entries.items():
            for entry in entries:
                for agent in entry.agents or [entry.name]:
                    yield env_id, entry, agent

    def is_current(self, env_id: str, entry: Entry, agent: str) -> bool:
        """Whether a result exists for these scenarios, physics and weights."""
        found = self.played.get(f"{env_id} {agent}")
        return found is not None and found.inputs == _inputs(env_id, entry, agent)

    def named_in(self, text: str) -> list[str]:
        """The names in a comma-separated list. An entry's own name may hold a comma."""
        known = {entry.name for _, entry, _ in self.runs()}
        pieces = text.split(",")
        names = []
        while pieces:
            lengths = range(len(pieces), 0, -1)
            length = next((n for n in lengths if ",".join(pieces[:n]).strip() in known), 1)
            names.append(",".join(pieces[:length]).strip())
            del pieces[:length]
        return [name for name in names if name]

    def update(self, runner: Runner, only: Collection[str] | None, again: Collection[str]) -> None:
        """Play what is missing, stale or asked for again. Each result is saved as it comes."""
        due = self._due(only, again)
        if due:
            check_file("board", self._path)
        for agent in dict.fromkeys(agent for _, _, agent in due):
            if agent not in REFERENCE_NAMES:
                find_agent(agent, f"{self.path}: agents")
        listed = {f"{env_id} {agent}" for env_id, _, agent in self.runs()}
        for env_id, entry, agent in due:
            # An agent that is in two entries may have been played for the first.
            if self._needs_playing(env_id, entry, agent, again):
                self.played[f"{env_id} {agent}"] = _play(env_id, entry, agent, runner)
                kept = {key: played for key, played in self.played.items() if key in listed}
                write_data(self._path, Results(played=kept).model_dump(mode="json"))

    def _due(
        self, only: Collection[str] | None, again: Collection[str]
    ) -> list[tuple[str, Entry, str]]:
        """The runs to play. Each environment and entry that is asked for must be on the board."""
        wanted = list(self.entries) if only is None else [full_id(name) for name in only]
        for env_id in wanted:
            if env_id not in self.entries:
                listed = ", ".join(self.entries)
                raise InputError(f"env: {self.path} has no {env_id}. Use one of: {listed}.")
        names = dict.fromkeys(entry.name for _, entry, _ in self.runs())
        for name in again:
            arguments.choice("agents", name, ["all", *names])
        return [
            (env_id, entry, agent)
            for env_id, entry, agent in self.runs()
            if env_id in wanted and self._needs_playing(env_id, entry, agent, again)
        ]

    def _needs_playing(self, env_id: str, entry: Entry, agent: str, again: Collection[str]) -> bool:
        is_asked_for = "all" in again or entry.name in again
        return is_asked_for or not self.is_current(env_id, entry, agent)

    def rule(self, env_id: str) -> str:
        """What the entries are compared with: the environment's best rule, if the board has it."""
        best = str(ENVIRONMENTS[env_id].get("rule", DEFAULT_RULE))
        return best if f"{env_id} {best}" in self.played else DEFAULT_RULE

    def rows(self) -> dict[str, list[dict[str, Any]]]:
        """Each environment's entries that have been played, with their figures.

        A row has its lead over the environment's rule, and over `priority` too.
        """
        rows: dict[str, list[dict[str, Any]]] = {}
        for env_id, entries in self.entries.items():
            rules = {
                name: self.played[f"{env_id} {name}"]
                for name in (self.rule(env_id), DEFAULT_RULE)
                if f"{env_id} {name}" in self.played
            }
            for entry in entries:
                agents = entry.agents or [entry.name]
                if all(self.is_current(env_id, entry, agent) for agent in agents):
                    seeds = [self.played[f"{env_id} {agent}"] for agent in agents]
                    rows.setdefault(env_id, []).append(_row(env_id, entry, seeds, rules))
        return rows


def _plans(env_id: str, entry: Entry) -> tuple[benchmark.StoredPlan, ...]:
    stored = benchmark.stored_plans(env_id)
    return stored.plans[: entry.episodes] if stored else ()


def weights_of(env_id: str, agent: str) -> Path | None:
    """The policy file that an agent plays on an environment, if it has one."""
    if agent in _SHIPPED_WEIGHTS:
        return shipped(_SHIPPED_WEIGHTS[agent], unwrap(Setup(env_id).make()))
    if Path(agent).suffix == ".npz":
        return Path(agent.removeprefix(SEARCHING))
    return None


def _inputs(env_id: str, entry: Entry, agent: str) -> str:
    """The fingerprint of what a result rests on: the scenarios with their case, and the weights."""
    # The reference agent plays the stored plans, so its result changes with their costs too.
    is_reference = agent in REFERENCE_NAMES
    plans = [(plan.inputs, plan.cost if is_reference else False) for plan in _plans(env_id, entry)]
    return fingerprint(plans, _weights_digest(env_id, agent))


def _weights_digest(env_id: str, agent: str) -> str:
    """Of an SB3 model or a policy file. Empty for an agent that has neither."""
    model = find_files(agent)
    if model:
        return model.digest
    path = weights_of(env_id, agent)
    if path and path.is_file():
        return hashlib.sha256(path.read_bytes()).hexdigest()
    return ""


def _play(env_id: str, entry: Entry, agent: str, runner: Runner) -> Played:
    numbers = range(len(_plans(env_id, entry)) or entry.episodes or benchmark.SCENARIOS)
    player: Any = agent if agent in REFERENCE_NAMES else replace(load_agent(agent), name=entry.name)
    result = evaluate(Setup(env_id), [player], numbers, benchmark.reference, runner)
    (scored,) = result.agents.values()
    path = weights_of(env_id, agent)
    seconds = 0.0
    if path:
        seconds = load_weights(path)[1].seconds
    return Played(
        inputs=_inputs(env_id, entry, agent),
        versions=result.versions,
        costs=tuple(round(episode.cost, 2) for episode in scored.episodes),
        passive=tuple(round(reference["passive"], 2) for reference in result.references),
        served=scored.served,
        decision_ms=scored.decision_ms,
        training_seconds=seconds,
    )


def _row(
    env_id: str, entry: Entry, seeds: list[Played], rules: dict[str, Played]
) -> dict[str, Any]:
    """Costs are averaged over the seeds scenario by scenario, and the scenarios are resampled."""
    costs = np.array([seed.costs for seed in seeds])
    passive = np.array(seeds[0].passive)
    bound = np.array([plan.bound for plan in _plans(env_id, entry)])
    cost = costs.mean(axis=0)
    possible_saving = passive - bound
    served = {
        carrier: float(np.mean([seed.served[carrier] for seed in seeds]))
        for carrier in seeds[0].served
    }
    row = {
        "name": entry.name,
        "episodes": len(cost),
        "score": float((passive - cost).sum() / possible_saving.sum()),
        "interval": ratio_interval(passive - cost, possible_saving),
        "seed_scores": ((passive - costs).sum(axis=1) / possible_saving.sum()).tolist(),
        "gap": relative_gap(cost.sum(), bound.sum()),
        "worst_tenth_cost": worst_tenth(costs),
        "served": served,
        "decision_ms": float(np.mean([seed.decision_ms for seed in seeds])),
        "training": entry.training,
        "training_seconds": float(np.mean([seed.training_seconds for seed in seeds])),
    }
    for name, rule in rules.items():
        if name != entry.name and len(rule.costs) >= len(cost):
            saved = np.array(rule.costs[: len(cost)]) - cost
            row[f"over_{name}"] = (
                float(saved.sum() / possible_saving.sum()),
                *ratio_interval(saved, possible_saving),
            )
    return row
