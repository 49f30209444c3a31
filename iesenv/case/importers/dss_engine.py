"""Building a script's circuit in OpenDSS without running the script.

A script can start programs, load libraries and write files, under abbreviated names. So none of
its lines goes to the engine. Each is read here, and what `dss_allowed` lists is written anew.
"""

import locale
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from iesenv.case.importers.draft import Draft
from iesenv.case.importers.dss_allowed import COUNTS, MOST, OPTIONS, PROPERTIES, PROTECTION, VALUE
from iesenv.case.importers.dss_script import Files, Statement, Word, complete, find, resolve
from iesenv.decoding import located
from iesenv.errors import InputError, require

_NAME = re.compile(r"[\w.\-+#$&%:/()]+", re.ASCII)
_PLAIN = ("clear", "calcvoltagebases", "solve")
_CHANGES = "makeposseq reduce reconductor rephase remove allocateloads distribute setloadandgenkv"


def load_dss() -> Any:
    """Import dss-python. That sets the process's locale, on which other libraries rely."""
    before = locale.setlocale(locale.LC_ALL)
    try:
        return require("dss", "opendss")
    finally:
        locale.setlocale(locale.LC_ALL, before)


def _context(dss: Any) -> Any:
    engine = dss.DSS.NewContext()
    engine.AllowEditor = engine.AllowDOScmd = engine.AllowForms = engine.AllowChangeDir = False
    return engine


class Interpreter:
    """Reads a script into `engine`, and notes in the draft what it skips."""

    def __init__(self, draft: Draft) -> None:
        self._dss = load_dss()
        self.draft, self.engine, self._files = draft, _context(self._dss), Files()
        known = self.engine.Executive
        self._commands = [known.Command(i + 1).lower() for i in range(known.NumCommands)]
        self._options = [known.Option(i + 1).lower() for i in range(known.NumOptions)]
        self._properties: dict[str, list[str]] = {}
        self._variables: dict[str, str] = {}
        self._protection: dict[tuple[str, str], dict[str, str]] = {}
        #: The object that `~` goes on with, as class and name.
        self._current = ("", "")

    def send(self, command: str) -> None:
        try:
            self.engine.Text.Command = command
        except self._dss.DSSException as error:
            reason = " ".join(str(error).split())
            raise InputError(f"OpenDSS refuses this: {reason:.300}") from None

    def read(self, path: Path) -> None:
        folder = path.parent
        for statement in self._files.statements(path):
            with located(statement.place):
                folder = self._follow(statement, folder)

    def _follow(self, statement: Statement, folder: Path) -> Path:
        """Carry out a statement, and return the folder that further files are looked for in."""
        first, *rest = statement.words
        rest = [Word(w.name, self._variables.get(w.value.lower(), w.value)) for w in rest]
        if first.name:  # such as Line.a.length=2, or length=2
            *target, key = re.fullmatch(r"(?:([^.]+)\.(.+)\.)?(.+)", first.name).groups()  # type: ignore[union-attr]
            self._current = (target[0], target[1]) if target[0] else self._current
            self._edit("Edit", [Word(key, first.value), *rest])
            return folder
        command = complete(first.value, self._commands)
        if command in ("~", "m", "more"):
            self._edit("Edit", rest)
        elif command in ("redirect", "compile", "buscoords", "latlongcoords") and rest:
            path = find(folder, rest[0].value)
            if command in ("redirect", "compile"):
                self.read(path)
                return path.parent if command == "compile" else folder
            self._locate(path, swapped=command == "latlongcoords")
        elif command in ("new", "edit", "select", "batchedit") and rest:
            self._current = self._object(rest[0].value)
            if command == "batchedit":
                self._edit_all(rest[1:])
            elif command != "select":
                self._edit(command, rest[1:])
        elif command in ("open", "close", "enable", "disable") and rest:
            kind, name = self._current = self._object(rest[0].value)
            if self._is_allowed(kind):
                self.send(f"{command} {kind}.{self._name(name)} {self._numbers(rest[1:])}")
        elif command == "var":
            self._variables |= {word.name: word.value for word in rest}
        elif command == "cd" and rest:
            return self._enter(folder, rest[0].value)
        elif command == "set" or command in _PLAIN:
            folder = self._set(rest, folder)
            if command == "solve":
                self.solve()
            elif command in _PLAIN:
                self.send(command)
        elif command in (None, *_CHANGES.split()):
            what = f"'{command}' changes the circuit" if command else "is no command of OpenDSS"
            raise InputError(f"{what}. Remove it, or import what 'Save Circuit' writes.")
        else:
            self.draft.dropped.add(
                "Commands that do not build the circuit were not run", str(command)
            )
        return folder

    def solve(self) -> None:
        """A snapshot. Controls that do not settle leave their taps where they are."""
        self.send("Set maxiterations=100 maxcontroliter=100")
        with suppress(self._dss.DSSException):
            self.engine.Text.Command = "Solve"

    def _object(self, text: str) -> tuple[str, str]:
        kind, dot, name = text.lower().partition(".")
        return (kind, name) if dot else (self._current[0], kind)

    def _is_allowed(self, kind: str) -> bool:
        if kind not in (*PROPERTIES, "circuit"):
            self.draft.dropped.add("Objects that a case has no place for", f"{kind:.30}")
        return kind in (*PROPERTIES, "circuit")

    def _edit(self, verb: str, words: list[Word]) -> None:
        kind, name = self._current
        if kind in PROTECTION:
            self._protect(words)
        if not self._is_allowed(kind):
            return
        head = f"{verb} {kind}.{self._name(name)}"
        if kind == "circuit":
            kind, name = self._current = "vsource", "source"
            head = head if verb == "new" else "Edit vsource.source"
        given = []
        for key, value in self._named(kind, words):
            if key in PROPERTIES[kind]:
                given.append(f'{key}="{self._value(key, value)}"')
            else:
                self.draft.dropped.add("Properties that a case has no place for", f"{kind}.{key}")
        self.send(" ".join([head, *given]))

    def _named(self, kind: str, words: list[Word]) -> Iterator[Word]:
        """Each value with its property's full name."""
        names, at = self._names(kind), -1
        for word in words:
            key = complete(word.name, names) if word.name else [*names, None][at + 1]
            if key is None:
                raise InputError(f"a {kind} has no property '{word.name:.40}'. Correct it.")
            at = names.index(key)
            yield Word(key, word.value)

    def _protect(self, words: list[Word]) -> None:
        """Open or close the branch of a fuse, relay or recloser, once both are known."""
        known = self._protection.setdefault(self._current, {})
        for key, value in self._named(self._current[0], words):
            known["state" if key == "action" else key] = value.lower()
        branch = known.get("switchedobj") or known.get("monitoredobj")
        if branch and (state := known.pop("state", "")):
            is_open = re.search(r"\b[ot]", state)  # "open" or "trip", in any phase
            self.send(f"{'open' if is_open else 'close'} {self._name(branch)} 1")

    def _edit_all(self, words: list[Word]) -> None:
        """`BatchEdit`, for patterns of plain text with `.*`, `^` and `$`."""
        kind, pattern = self._current
        if not self._is_allowed(kind):
            return
        if not re.fullmatch(r"(\.\*)?\^?[\w.\-]*(\.\*)?[\w.\-]*\$?", pattern):
            raise InputError(
                "has a pattern beyond '.*', '^' and '$'. Edit those objects one by one."
            )
        self.engine.ActiveCircuit.SetActiveClass(kind)
        for name in self.engine.ActiveCircuit.ActiveClass.AllNames:
            if self.engine.ActiveCircuit.ActiveClass.Count and re.search(pattern, name):
                self._current = kind, name
                self._edit("Edit", words)

    def _set(self, words: list[Word], folder: Path) -> Path:
        for word in words:
            if (option := complete(word.name, self._options)) in OPTIONS:
                self.send(f'Set {option}="{self._value(word.name, word.value)}"')
            elif option == "datapath":
                folder = self._enter(folder, word.value)
            elif option not in ("maxiterations", "maxcontroliter"):
                self.draft.dropped.add("Options beyond one power flow were not set", str(option))
        return folder

    def _enter(self, folder: Path, name: str) -> Path:
        """Scripts often name a folder of their author's computer. Then the present one stays."""
        if (path := resolve(folder, name)).is_dir():
            return path
        self.draft.dropped.add("Folders that do not exist here were not entered", f"{name:.60}")
        return folder

    def _locate(self, path: Path, swapped: bool) -> None:
        for row in self._files.statements(path):
            with suppress(ValueError):  # a header
                bus, x, y = (word.value for word in row.words[:3])
                point = (float(y), float(x)) if swapped else (float(x), float(y))
                self.draft.coordinates[f"e{bus.lower()}"] = point

    def _names(self, kind: str) -> list[str]:
        """A class's properties in their order, which a value without a name goes by."""
        if kind not in self._properties:
            scratch = _context(self._dss)
            scratch.Text.Command = "New circuit.scratch"
            with suppress(self._dss.DSSException):  # a control complains that it controls nothing
                scratch.Text.Command = f"New {kind}.scratch"
            found = scratch.ActiveCircuit.ActiveDSSElement.AllPropertyNames
            self._properties[kind] = [name.lower() for name in found]
        return self._properties[kind]

    @staticmethod
    def _name(name: str) -> str:
        if not _NAME.fullmatch(name) or "//" in name:
            raise InputError(f"'{name:.40}' is no plain name. Use letters, digits, '_' and '-'.")
        return name

    @staticmethod
    def _value(key: str, value: str) -> str:
        if not VALUE.fullmatch(value):
            raise InputError(
                f"{key}: '{value:.40}' is not made of numbers and names. Write it out."
            )
        if key in COUNTS and not (value.isdigit() and 0 < int(value) <= MOST):
            raise InputError(f"{key}: is '{value:.40}'. Give a whole number from 1 to {MOST}.")
        return value

    @staticmethod
    def _numbers(words: list[Word]) -> str:
        if not all(word.value.isascii() and word.value.isdigit() for word in words):
            raise InputError("has a terminal or a conductor that is no number. Correct it.")
        return " ".join(word.value for word in words)
