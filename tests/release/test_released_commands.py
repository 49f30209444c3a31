"""Every released command takes its arguments, prints its keys and writes its files."""

import pytest

from release.commands import command_breaks, describe_commands, outline
from release.recorded import each, read_json
from release.values import key_paths


@pytest.fixture(scope="module")
def commands():
    return describe_commands()


@pytest.mark.parametrize(("release", "name", "recorded"), each("commands.json"))
def test_a_command_keeps_its_arguments_flags_and_defaults(release, name, recorded, commands):
    assert command_breaks(recorded, commands[name]) == []


@pytest.mark.parametrize(("release", "name", "recorded"), each("runs.json"))
def test_a_command_keeps_the_keys_that_it_prints_and_writes(release, name, recorded, stored_files):
    today = outline(recorded["line"], recorded["status"])
    assert set(recorded["printed"]) - set(today["printed"]) == set()
    assert set(recorded["files"]) - set(today["files"]) == set()
    for file, keys in recorded["files"].items():
        assert set(keys) - set(today["files"][file]) == set(), file

    # Some results have no reader in iesenv, so a new file must have every key of a stored one.
    for file, about in read_json(release / "files.json").items():
        if about.get("run") == name:
            assert read_json(f"out/{file}")["format"] == about["format"]
            assert set(key_paths(read_json(file))) - set(today["files"][file]) == set(), file
