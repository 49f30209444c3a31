"""Reading and writing cases."""

from functools import cache
from pathlib import Path

from iesenv.case.model import Case
from iesenv.errors import InputError, suggest
from iesenv.files import read_record, write_data

BUNDLED = Path(__file__).with_name("bundled")


def bundled_cases() -> list[str]:
    """The names of the cases that ship with iesenv."""
    return sorted(path.stem for path in BUNDLED.glob("*.yaml"))


def load_case(case: str | Path | Case) -> Case:
    """Load a bundled case by name, or a YAML or JSON file by path."""
    if isinstance(case, Case):
        return case
    if case in bundled_cases():
        return _load_bundled(str(case))
    if not Path(case).is_file():
        fix = suggest(str(case), bundled_cases())
        raise InputError(f"case: '{case}' is neither a file nor a bundled case. {fix}")
    return read_record(Case, case)


@cache
def _load_bundled(name: str) -> Case:
    return read_record(Case, BUNDLED / f"{name}.yaml")


def save_case(case: Case, path: str | Path) -> None:
    """Write a case atomically."""
    write_data(path, case.data())
