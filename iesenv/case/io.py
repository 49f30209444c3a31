"""Reading and writing cases."""

import os
from functools import cache
from pathlib import Path
from typing import Any

from iesenv import arguments
from iesenv.case import limits
from iesenv.case.compose import Head, ProfileFile, adapt, merge
from iesenv.case.model import Case
from iesenv.case.paths import file_path
from iesenv.case.profiles.table import Options, Table
from iesenv.decoding import located
from iesenv.errors import InputError, suggest
from iesenv.files import parse, read_data, write_data

BUNDLED = Path(__file__).with_name("bundled")
#: Counted over all levels.
MAX_INCLUDES = 100


def bundled_cases() -> list[str]:
    """The names of the cases that ship with iesenv."""
    return sorted(path.stem for path in BUNDLED.glob("*.yaml"))


def load_case(case: str | Path | Case) -> Case:
    """Load and check a case.

    Args:
        case: The name of a bundled case, the path of a YAML or JSON file, or a `Case`.

    Raises:
        InputError: Names the file, the field and the fix.
    """
    if isinstance(case, Case):
        return case
    file_path("case", case, "a Case, the name of a bundled one, or the path of a case file")
    return _load(os.fspath(case), Path(), (), [])


def _load(name: str, folder: Path, chain: tuple[Path, ...], seen: list[str]) -> Case:
    """`chain` holds the files that are waiting for this one, and `seen` every include so far."""
    if name in bundled_cases():
        return _load_bundled(name)
    path = folder / name
    if not os.path.isfile(path):
        fix = "Check the path." if path.suffix else suggest(name, bundled_cases())
        raise InputError(f"case: '{path}' is neither a file nor a bundled case. {fix}")
    if path.resolve() in chain:
        raise InputError(f"case: '{path}' includes itself. Remove this entry.")
    return _read(path, (*chain, path.resolve()), seen)


@cache
def _load_bundled(name: str) -> Case:
    return _read(BUNDLED / f"{name}.yaml", (), [])


def _read(path: Path, chain: tuple[Path, ...], seen: list[str]) -> Case:
    data = {} if path.suffix.lower() == ".m" else read_data(path)
    if not isinstance(data, dict):
        raise InputError(f"{path}: holds no case. Start with 'name:', 'nodes:' and 'loads:'.")
    if path.suffix.lower() == ".m" or "_class" in data:
        raise InputError(f"{path}: is another program's network. Run: iesenv import {path}")
    data = {key: value for key, value in data.items() if value is not None and key != "$schema"}
    profiles = data["profiles"] if isinstance(data.get("profiles"), dict) else {}
    in_files = {name: entry for name, entry in profiles.items() if isinstance(entry, dict)}
    if not in_files and "include" not in data:
        return parse(Case, data, path)
    first = {key: data[key] for key in Head.model_fields if key in data}
    head = parse(Head, first | {"profiles": in_files}, path)
    with located(path):
        limits.check_sizes(data)
        seen += [entry.case for entry in head.include]
        if len(seen) > MAX_INCLUDES:
            raise InputError(f"include: is past the limit of {MAX_INCLUDES} includes. Merge some.")
        listed = {name: values for name, values in profiles.items() if name not in in_files}
        if in_files:
            columns, notes = _read_columns(head.profiles, path.parent)
            data["profiles"] = listed | columns
            if notes and isinstance(data.get("notes", []), list):
                data["notes"] = [*data.get("notes", []), *notes]
        data.pop("include", None)
        included = []
        for i, entry in enumerate(head.include):
            with located(f"include[{i}]"):
                included.append(adapt(_load(entry.case, path.parent, chain, seen), entry))
                limits.check_sizes(data, *included)
        data = merge(data, included)
    return parse(Case, data, path)


def _read_columns(
    entries: dict[str, ProfileFile], folder: Path
) -> tuple[dict[str, Any], list[str]]:
    """The profiles, and a note on each file whose clocks disagree."""
    read = cache(Table)
    tables = {}
    for name, entry in entries.items():
        with located(f"profiles.{name}"):
            options = Options(**entry.model_dump(exclude={"file", "column", "divide_by"}))
            tables[name] = read(folder / entry.file, options)
        limits.check_size(f"profiles.{name}", tables[name].hours, limits.MAX_PROFILE_HOURS)
    values = sum(table.hours for table in tables.values())
    limits.check_size("profiles", values, limits.MAX_PROFILE_VALUES)
    profiles = {}
    for name, table in tables.items():
        with located(f"profiles.{name}"):
            profiles[name] = entries[name].read(name, table)
    notes = [f"{x.path.name}: {x.notes[0]}." for x in tables.values() if x.clocks_disagree]
    return profiles, list(dict.fromkeys(notes))


def save_case(case: Case, path: str | Path) -> None:
    """Write a case atomically.

    Args:
        case: What is written.
        path: A file that ends in .yaml, .yml or .json.
    """
    arguments.instance("case", case, Case, "a Case, such as load_case returns")
    write_data(file_path("path", path, "a file that ends in .yaml, .yml or .json"), case.data())
