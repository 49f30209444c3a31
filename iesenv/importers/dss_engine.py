"""An OpenDSS engine that can start no program, and the form in which words may reach it."""

import locale
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from typing import Any

from iesenv.decoding import UNKNOWN
from iesenv.errors import InputError, require
from iesenv.importers import dss_fuses
from iesenv.importers.dss_allowed import COUNTS, PROTECTION
from iesenv.importers.dss_script import Word, complete

#: Without `=`, a word can name neither a file nor a further property.
_FORBIDDEN = re.compile(rf"[=\x00-\x08\x0a-\x1f{UNKNOWN}]")
#: The engine takes a quoted number for a formula, which some options cannot evaluate.
_NEEDS_NO_QUOTES = re.compile(r"[\w.+\-]+", re.ASCII)
_QUOTES = ('""', "''", "[]", "{}", "()")
#: Of the power flow, and of its controls. Either takes 10 to 30 on the largest test feeders.
_ITERATIONS = 100
#: The number of OpenDSS's error for controls that have not settled.
_CONTROLS_UNSETTLED = 485


def load_dss() -> Any:
    """Import dss-python. That sets the process's locale, on which other libraries rely."""
    before = locale.setlocale(locale.LC_ALL)
    try:
        return require("dss", "opendss")
    finally:
        locale.setlocale(locale.LC_ALL, before)


class Engine:
    """A context of its own in dss-python."""

    def __init__(self) -> None:
        dss = load_dss()
        self._failure = dss.DSSException
        self.api = dss.DSS.NewContext()
        self.api.AllowEditor = False
        self.api.AllowDOScmd = False
        self.api.AllowForms = False
        self.api.AllowChangeDir = False

    @property
    def circuit(self) -> Any:
        return self.api.ActiveCircuit

    def send(self, command: str, tolerated: int | None = None) -> None:
        """Run a command. Any error but that of the number `tolerated` refuses the script."""
        try:
            self.api.Text.Command = command
        except self._failure as error:
            if error.args[0] != tolerated:
                reason = " ".join(str(error).split())
                raise InputError(f"OpenDSS refuses this: {reason:.300}") from None

    def edit(self, verb: str, kind: str, name: str, words: list[Word]) -> None:
        """`New` or `Edit`, with properties that the caller has found allowed."""
        if kind == "fuse":
            words = dss_fuses.as_relay(words, is_new=verb == "New")
        self.send(" ".join([verb, reference(kind, name), *map(assignment, words)]))

    def names(self, kind: str) -> list[str]:
        """The objects of a class."""
        self.circuit.SetActiveClass("relay" if kind == "fuse" else kind)
        names = self.circuit.ActiveClass.AllNames if self.circuit.ActiveClass.Count else []
        prefix = dss_fuses.PREFIX
        if kind == "fuse":
            return [name.removeprefix(prefix) for name in names if name.startswith(prefix)]
        return [name for name in names if kind != "relay" or not name.startswith(prefix)]

    def solve(self) -> None:
        """A snapshot in which no protection trips."""
        armed = [_full_name(kind, name) for kind in PROTECTION for name in self.names(kind)]
        armed = [name for name in armed if self.activate(name).Enabled]
        for name in armed:
            self.activate(name).Enabled = False
        self.solve_with_protection()
        for name in armed:
            self.activate(name).Enabled = True

    def solve_with_protection(self) -> None:
        """A snapshot. Controls that do not settle leave their taps where they are."""
        self.send(f"Set maxiterations={_ITERATIONS} maxcontroliter={_ITERATIONS}")
        self.send("Solve", tolerated=_CONTROLS_UNSETTLED)

    def activate(self, full_name: str) -> Any:
        """An element's interface, which is valid until another element is chosen."""
        self.circuit.SetActiveElement(full_name)
        return self.circuit.ActiveCktElement


@cache
def command_names() -> list[str]:
    known = Engine().api.Executive
    return [known.Command(number + 1).lower() for number in range(known.NumCommands)]


@cache
def option_names() -> list[str]:
    known = Engine().api.Executive
    return [known.Option(number + 1).lower() for number in range(known.NumOptions)]


@cache
def property_names(kind: str) -> list[str]:
    """The properties of an allowed class, in their order."""
    scratch = Engine()
    scratch.send("New circuit.scratch")
    with suppress(InputError):  # a control complains that it controls nothing
        scratch.send(f"New {kind}.scratch")
    return [name.lower() for name in scratch.circuit.ActiveDSSElement.AllPropertyNames]


def in_full(words: Iterable[Word], names: list[str], lacks: str) -> Iterator[Word]:
    """Each value under its full name. One without a name takes the name after the last one's."""
    position = -1
    for word in words:
        name = complete(word.name, names) if word.name else [*names, None][position + 1]
        if name is None:
            raise InputError(f"{lacks} '{word.name or word.value:.40}'. Correct it.")
        position = names.index(name)
        yield Word(name, word.value)


def reference(kind: str, name: str) -> str:
    """`class.name` as one word."""
    if not name or _FORBIDDEN.search(name) or '"' in name:
        raise InputError(
            f"'{name:.40}' is no plain name. Leave out '=' and quotes, and save the file as UTF-8."
        )
    return f'"{_full_name(kind, name)}"'


def _full_name(kind: str, name: str) -> str:
    return f"relay.{dss_fuses.PREFIX}{name}" if kind == "fuse" else f"{kind}.{name}"


def assignment(word: Word) -> str:
    """`name=value`, in quotes that the value cannot close."""
    name, value = word
    if name in COUNTS and not _is_count(value, COUNTS[name]):
        raise InputError(
            f"{name}: is '{value:.40}'. Give a whole number from 1 to {COUNTS[name]:,}."
        )
    if _NEEDS_NO_QUOTES.fullmatch(value):
        return f"{name}={value}"
    usable = [quotes for quotes in _QUOTES if quotes[1] not in value]
    if _FORBIDDEN.search(value) or not usable:
        raise InputError(
            f"{name}: '{value:.40}' is not made of numbers and names. Write it out, in UTF-8."
        )
    return f"{name}={usable[0][0]}{value}{usable[0][1]}"


def _is_count(value: str, most: int) -> bool:
    return bool(re.fullmatch(r"[0-9]{1,9}(\.0*)?", value)) and 0 < float(value) <= most
