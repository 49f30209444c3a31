"""Describes the command line, and what one run of a command prints and writes."""

import contextlib
import csv
import io
import json
import os
import shlex
from pathlib import Path
from unittest import mock

import typer

from iesenv.cli import build_app, main
from release.recorded import read_json
from release.values import key_paths, plain


def describe_commands():
    """Each command's arguments and options, by the name that a config file gives them."""
    commands = typer.main.get_command(build_app()).commands
    return {name: _parameters(command) for name, command in commands.items()}


def _parameters(command):
    described, position = {}, 0
    for parameter in command.params:
        entry = described[parameter.name] = {}
        if parameter.param_type_name == "argument":
            entry["position"] = position = position + 1
        else:
            entry["flags"] = list(parameter.opts)
            entry["off_flags"] = list(parameter.secondary_opts)
            entry["takes_value"] = not parameter.is_flag
        entry["required"] = parameter.required
        entry["default"] = None if parameter.required else plain(parameter.default)
    return described


def command_breaks(old, new):
    """One line for each way in which a command line or config for `old` fails with `new`."""
    found = [f"{name}: is new and required" for name in new.keys() - old if new[name]["required"]]
    for name, was in old.items():
        if (now := new.get(name)) is None:
            found.append(f"{name}: is gone")
            continue
        for key in ("flags", "off_flags"):
            found += [
                f"{flag}: is gone" for flag in was.get(key, ()) if flag not in now.get(key, ())
            ]
        for key in ("position", "takes_value", *([] if was["required"] else ["default"])):
            if was.get(key) != now.get(key):
                found.append(f"{name}: {key} was {was.get(key)!r}, is {now.get(key)!r}")
        if now["required"] and not was["required"]:
            found.append(f"{name}: is now required")
    return found


@contextlib.contextmanager
def inside(folder):
    """Work in a folder, with Minari's datasets in its `datasets`."""
    datasets = str(Path(folder, "datasets").resolve())
    with contextlib.chdir(folder), mock.patch.dict(os.environ, MINARI_DATASETS_PATH=datasets):
        yield


def run(line, expected_status=0):
    """Run `iesenv LINE --json` in this process, and return the object that it printed."""
    printed, status = io.StringIO(), 0
    try:
        with contextlib.redirect_stdout(printed):
            main([*shlex.split(line), "--json"])
    except SystemExit as stop:
        status = stop.code
    assert (status or 0) == expected_status, f"iesenv {line}: ended with status {status}"
    return json.loads(printed.getvalue())


def outline(line, expected_status=0):
    """Run a command. Returns the keys that it prints, and those of each file it puts in `out`.

    The keys of a CSV file are its columns, and a picture has none.
    """
    printed = run(line, expected_status)
    files = {}
    for path in sorted(Path("out").glob("*.*")):
        files[path.name] = []
        if path.suffix == ".json" and not path.name.endswith(".schema.json"):
            files[path.name] = key_paths(read_json(path))
        elif path.suffix == ".csv":
            files[path.name] = next(csv.reader(path.read_text("utf-8-sig").splitlines()), [])
    return {"printed": key_paths(printed), "files": files}


def lost_keys(old, new):
    """One line for each key and file of the outline `old` that the outline `new` lacks."""
    found = [f"printed: {key}" for key in old["printed"] if key not in new["printed"]]
    for file, keys in old["files"].items():
        if file in new["files"]:
            found += [f"{file}: {key}" for key in keys if key not in new["files"][file]]
        else:
            found.append(f"{file}: is not written")
    return found
