"""Numbered scenarios in three disjoint splits, and the test scenarios that are stored as data."""

import re
from functools import cache, cached_property
from pathlib import Path
from typing import Literal

import numpy as np

from iesenv import arguments
from iesenv.case.network import Network
from iesenv.files import Record, fingerprint, read_packed, write_packed
from iesenv.hazards.base import Hazard, checked_scenario
from iesenv.hazards.scenario import Scenario
from iesenv.read_only import read_only

SPLITS = ("train", "validation", "test")
STORED = Path(__file__).with_name("stored")


class ScenarioSet(Record):
    """The first test scenarios of one case and hazard."""

    format: Literal["iesenv-scenarios"] = "iesenv-scenarios"
    version: Literal[1] = 1
    command: str
    """The command that remakes the file."""
    scenarios: tuple[Scenario, ...]


class Split:
    """Scenario number n of a split is always the same, and no other split has it."""

    def __init__(self, name: str, network: Network, hazard: Hazard) -> None:
        arguments.choice("split", name, SPLITS)
        self.name = name
        self.network = network
        self.hazard = hazard

    @cached_property
    def stored_path(self) -> Path:
        """Where this split's scenarios are stored. The name holds a fingerprint of their inputs."""
        key = fingerprint(self.network.fingerprint, self.hazard)
        kind = re.sub(r"\W", "-", str(self.hazard.data()["kind"]))  # Windows allows no colon
        return STORED / f"{kind}-{key}.json.gz"

    def sample(self, number: int) -> Scenario:
        """Draw scenario `number` afresh, whether or not it is stored."""
        rng = np.random.default_rng([SPLITS.index(self.name), number])
        hazard = self.hazard.for_split(self.name)
        drawn = checked_scenario(hazard, hazard.sample(self.network, rng), self.network)
        return drawn.model_copy(update={"name": f"{self.name}-{number}"})

    def __getitem__(self, number: int) -> Scenario:
        stored = _read(self.stored_path) if self.name == "test" else ()
        return stored[number] if number < len(stored) else self.sample(number)

    def store(self, count: int, command: str) -> None:
        """Fix the first `count` scenarios as data, so that no library update changes them."""
        drawn = ScenarioSet(command=command, scenarios=tuple(map(self.sample, range(count))))
        write_packed(self.stored_path, drawn.model_dump(mode="json"))
        _read.cache_clear()


@cache
def _read(path: Path) -> tuple[Scenario, ...]:
    return read_only(read_packed(ScenarioSet, path).scenarios) if path.exists() else ()
