"""The reader of each format that has one, in today's code or in a release's."""

from pathlib import Path

from release.signatures import find
from release.values import digest, plain

#: Today's path of each reader below that is no released name and has moved, by its old path.
#: The old paths stay, as the recordings are remade with them.
MOVED = {
    "iesenv_agents.demos:replay_error": "iesenv_agents.training.demos:replay_error",
    "iesenv_agents.leaderboard:Board": "iesenv_agents.leaderboard.board:Board",
    "iesenv_agents.leaderboard:Results": "iesenv_agents.leaderboard.board:Results",
    "iesenv_agents.leaderboard_pictures:Yardsticks": (
        "iesenv_agents.leaderboard.pictures:Yardsticks"
    ),
    "iesenv_agents.learning.weights:load_weights": "iesenv_agents.policy_files:load_weights",
}

_LOADERS = {
    "iesenv-case": "iesenv.case:load_case",
    "iesenv-evaluation": "iesenv.analysis.evaluation:load_evaluation",
    "iesenv-limits": "iesenv_baselines.planning:load_limits",
    "iesenv-scenario": "iesenv.hazards:load_scenario",
}
_RECORDS = {
    "iesenv-config": "iesenv.cli.common:Config",
    "iesenv-feeder": "iesenv.case.generator.feeder:Feeder",
    "iesenv-hardening": "iesenv_baselines.hardening:Hardening",
    "iesenv-leaderboard": "iesenv_agents.leaderboard:Board",
    "iesenv-leaderboard-results": "iesenv_agents.leaderboard:Results",
    "iesenv-scenarios": "iesenv.hazards.splits:ScenarioSet",
    "iesenv-threat": "iesenv_baselines.hardening:Threat",
    "iesenv-yardsticks": "iesenv_agents.leaderboard_pictures:Yardsticks",
}
READABLE = {*_LOADERS, *_RECORDS, "iesenv-policy", "iesenv-references"}


def _located(path):
    try:
        return find(path)
    except (ImportError, AttributeError):
        if path not in MOVED:
            raise
        return find(MOVED[path])


def read(format_name, path):
    """What the format's reader makes of a file."""
    path = Path(path)
    if format_name == "iesenv-policy":
        model, header = _located("iesenv_agents.learning.weights:load_weights")(path)
        return plain(header) | {"weights": {name: digest(x) for name, x in model.weights.items()}}
    if format_name == "iesenv-references":
        kind = _located("iesenv_baselines.benchmark:StoredPlans")
        return _located("iesenv.files:read_packed")(kind, path)
    if format_name in _RECORDS:
        return _located("iesenv.files:read_record")(_located(_RECORDS[format_name]), path)
    return _located(_LOADERS[format_name])(path)


def opened(format_name, path):
    """All that a file holds once it is read, as plain data, with the defaults filled in."""
    return plain(read(format_name, path))


def replay_error(dataset_id):
    """How far a dataset's rewards are from those of its replay."""
    return _located("iesenv_agents.demos:replay_error")(dataset_id)


def unpack(env, stored):
    """A stored plan as a `Plan`."""
    return _located("iesenv_baselines.benchmark:unpack")(env, stored)
