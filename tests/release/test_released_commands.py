"""Every released command takes its arguments, prints its keys and writes its files."""

import shlex

import pytest

from release.commands import command_breaks, describe_commands, lost_keys, outline
from release.recorded import each_once, entries, read_json
from release.values import key_paths


@pytest.fixture(scope="module")
def commands():
    return describe_commands()


@pytest.mark.parametrize(("release", "name", "recorded"), each_once("commands.json"))
def test_a_command_keeps_its_arguments_flags_and_defaults(release, name, recorded, commands):
    assert command_breaks(recorded, commands[name]) == []


def stored_inputs(release, line):
    """The content of each stored file and dataset that a command line names."""
    folder = release / "files"
    paths = []
    for word in shlex.split(line):
        paths += [folder / word, *sorted(folder.glob(f"datasets/{word}/data/*"))]
    return tuple(path.read_bytes() for path in paths if path.is_file())


def distinct_runs():
    """One run for all the releases that have the same line, on files with the same content."""
    groups = {}
    for release, name, recorded in entries("runs.json"):
        given = (name, recorded["line"], stored_inputs(release, recorded["line"]))
        groups.setdefault(given, {})[release] = recorded
    return [
        pytest.param(next(iter(group)), name, group, id="-".join([*(x.name for x in group), name]))
        for (name, _, _), group in groups.items()
    ]


@pytest.mark.slow
@pytest.mark.parametrize(("release", "name", "group"), distinct_runs())
def test_a_command_keeps_the_keys_that_it_prints_and_writes(release, name, group, stored_files):
    today = outline(group[release]["line"], group[release]["status"])
    for folder, recorded in group.items():
        assert lost_keys(recorded, today) == [], folder.name

        # Some results have no reader in iesenv, so a new file must have every key of a stored one.
        for file, about in read_json(folder / "files.json").items():
            if about.get("run") == name:
                stored = read_json(folder / "files" / file)
                assert read_json(f"out/{file}")["format"] == about["format"]
                assert set(key_paths(stored)) - set(today["files"][file]) == set(), file
