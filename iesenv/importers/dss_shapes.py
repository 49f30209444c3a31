"""A script's load shapes, of which only those in actual kW act in a snapshot.

Such a shape sets the power of whatever it is given to. The others can fill many large files, so a
shape reaches the engine, and its files are read, only when it is needed.
"""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from iesenv.decoding import decode, located
from iesenv.errors import InputError
from iesenv.importers.dss_allowed import PROPERTIES
from iesenv.importers.dss_engine import Engine
from iesenv.importers.dss_script import Files, Word, find, words_of

_ARRAYS = ("mult", "pmult", "qmult", "hour")
_BINARY = {"sngfile": "<f4", "dblfile": "<f8"}
#: The properties that name a table, and its columns after that of the hour, if it has one.
_TABLES = {
    "csvfile": ["mult"],
    "sngfile": ["mult"],
    "dblfile": ["mult"],
    "pqcsvfile": ["mult", "qmult"],
}


class _Edit(NamedTuple):
    """The properties of one statement, and the folder in which it looks for files."""

    words: list[Word]
    folder: Path


class LoadShapes:
    """Holds back the statements on each shape."""

    def __init__(self, engine: Engine, files: Files) -> None:
        self._engine = engine
        self._files = files
        self._edits: dict[str, list[_Edit]] = {}
        #: How many of each shape's statements the engine has.
        self._sent: dict[str, int] = {}

    @property
    def names(self) -> list[str]:
        return list(self._edits)

    def edit(self, name: str, words: list[Word], folder: Path) -> None:
        edits = self._edits.setdefault(name, [])
        for word in words:
            if word.name == "like":
                edits[:] = self._edits.get(word.value.lower(), [])
        edits.append(_Edit([word for word in words if word.name != "like"], folder))

    def prepare(self, name: str) -> bool:
        """Does giving this shape to an element matter? If so, the engine gets it if it exists."""
        if name not in self._edits:
            return name != "none"
        if not self._last(name, "useactual").lower().startswith(("y", "t")):
            return False
        with located(f"loadshape.{name}"):
            if name not in self._sent and name not in self._engine.names("loadshape"):
                self._engine.edit("New", "loadshape", name, [])
            for words, folder in self._edits[name][self._sent.get(name, 0) :]:
                given = [new for word in words for new in self._written_out(name, word, folder)]
                self._engine.edit("Edit", "loadshape", name, given)
        self._sent[name] = len(self._edits[name])
        return True

    def _last(self, name: str, *properties: str) -> str:
        """The last value that any of these properties was given."""
        words = [word for edit in self._edits[name] for word in edit.words]
        return next((word.value for word in reversed(words) if word.name in properties), "")

    def _written_out(self, name: str, word: Word, folder: Path) -> list[Word]:
        """The allowed words that have the effect of this one."""
        if word.name == "action":  # the other actions write files
            return [Word("action", "normalize")] if word.value.lower().startswith("n") else []
        if word.name in _TABLES:
            interval = self._last(name, "interval", "sinterval", "minterval")
            has_hours = bool(re.fullmatch(r"[0.]+", interval))
            arrays = ["hour"] * has_hours + _TABLES[word.name]
            columns = self._columns(find(folder, word.value), word.name, len(arrays))
            return list(map(Word, arrays, columns))
        if word.name in _ARRAYS and "=" in word.value:
            return [Word(word.name, self._array(word.value, folder))]
        return [word] if word.name in PROPERTIES["loadshape"] else []

    def _array(self, value: str, folder: Path) -> str:
        """The numbers that a value such as `file=day.csv column=2 header=yes` stands for."""
        source, *options = words_of(value)
        column = next((int(word.value) for word in options if word.name.startswith("c")), 1)
        header = any(word.name.startswith("h") and word.value[:1] in "yYtT" for word in options)
        path = find(folder, source.value)
        if source.name in _BINARY:
            return self._columns(path, source.name, 1)[0]
        return _joined(self._rows(path)[header:], column - 1, path)

    def _columns(self, path: Path, form: str, count: int) -> list[str]:
        if form not in _BINARY:
            rows = self._rows(path)
            return [_joined(rows, column, path) for column in range(count)]
        numbers = np.frombuffer(self._files.read(path), _BINARY[form]).reshape(-1, count)
        return [" ".join(map(repr, column)) for column in numbers.T.tolist()]

    def _rows(self, path: Path) -> list[list[str]]:
        lines = decode(self._files.read(path), path).replace(",", " ").splitlines()
        return [line.split() for line in lines if line.strip()]


def _joined(rows: list[list[str]], column: int, path: Path) -> str:
    try:
        return " ".join(repr(float(row[column])) for row in rows)
    except (IndexError, ValueError):
        raise InputError(
            f"{path.name}: column {column + 1} lacks a number in some row. Fill it in, or pass "
            "over a heading with 'header=yes'."
        ) from None
