"""Today's reader of each format that has one.

Readers that are no released name are imported only here. When one moves, change its line.
"""

from pathlib import Path

from iesenv.analysis.evaluation import load_evaluation
from iesenv.case import load_case
from iesenv.case.generator.feeder import Feeder
from iesenv.cli.common import Config
from iesenv.files import read_packed, read_record
from iesenv.hazards import load_scenario
from iesenv.hazards.splits import ScenarioSet
from iesenv_agents.demos import replay_error
from iesenv_agents.leaderboard import Board, Results
from iesenv_agents.learning.weights import load_weights
from iesenv_baselines.benchmark import StoredPlans, unpack
from iesenv_baselines.hardening import Hardening, Threat
from iesenv_baselines.planning import load_limits
from release.values import digest, plain

__all__ = ["READERS", "opened", "replay_error", "unpack"]


def _policy(path):
    model, header = load_weights(path)
    return plain(header) | {"weights": {name: digest(x) for name, x in model.weights.items()}}


READERS = {
    "iesenv-case": load_case,
    "iesenv-config": lambda path: read_record(Config, path),
    "iesenv-evaluation": load_evaluation,
    "iesenv-feeder": lambda path: read_record(Feeder, path),
    "iesenv-hardening": lambda path: read_record(Hardening, path),
    "iesenv-leaderboard": lambda path: read_record(Board, path),
    "iesenv-leaderboard-results": lambda path: read_record(Results, path),
    "iesenv-limits": load_limits,
    "iesenv-policy": _policy,
    "iesenv-references": lambda path: read_packed(StoredPlans, path),
    "iesenv-scenario": load_scenario,
    "iesenv-scenarios": lambda path: read_record(ScenarioSet, path),
    "iesenv-threat": lambda path: read_record(Threat, path),
}


def opened(format_name, path):
    """All that a file holds once it is read, as plain data, with the defaults filled in."""
    return plain(READERS[format_name](Path(path)))
