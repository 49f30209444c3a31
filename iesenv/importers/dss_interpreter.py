"""Building a script's circuit in OpenDSS without running the script.

A script can start programs, load libraries and write files, under abbreviated names. So none of
its lines goes to the engine. Each is read here, and what `dss_allowed` lists is written anew.
"""

import re
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from iesenv.decoding import located
from iesenv.errors import InputError
from iesenv.importers import dss_allowed as allowed
from iesenv.importers.dss_engine import (
    Engine,
    assignment,
    command_names,
    in_full,
    option_names,
    property_names,
    reference,
)
from iesenv.importers.dss_script import Files, Word, complete, find, resolve
from iesenv.importers.dss_shapes import LoadShapes

_INSTEAD = "Remove it, or import what 'Save Circuit' writes."
_VARIABLE = re.compile(r"(?<![^\s,|\[(])@[^\s,.|\])^]+")
#: A pattern without groups or counts, whose matching time `_MOST_REPEATS` bounds.
_PATTERN = re.compile(r"[^(){}]*")
_MOST_REPEATS = 3

_COMMANDS = "Commands that do not build the circuit were not run"
_OPTIONS = "Options beyond one power flow were not set"
_CLASSES = "Objects that a case has no place for"
_PROPERTIES = "Properties that a case has no place for"
_FOLDERS = "Folders that do not exist here were not entered"
_AFTER_EMPTY = "What follows an empty value on its line, as in OpenDSS"


class Interpreter:
    """Reads a script into `engine`, and keeps what the engine is not told or does not tell."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        #: What was skipped, under the sentence that says why.
        self.skipped: dict[str, dict[str, None]] = defaultdict(dict)
        self._files = Files()
        self._folder = Path()
        self._variables: dict[str, str] = {}
        self._clear()

    def _clear(self) -> None:
        self.engine.send("Clear")
        self.coordinates: dict[str, tuple[float, float]] = {}
        #: The last `units` and `linecode` of each line. The engine drops both at an impedance.
        self.line_units: dict[str, dict[str, str]] = defaultdict(dict)
        #: The last solution mode that the script chose. The engine stays with snapshots.
        self.mode = "snapshot"
        self._shapes = LoadShapes(self.engine, self._files)
        #: The class and the name of the object that `~` goes on with.
        self._kind = ""
        self._name = ""
        #: Whether that object is selected only because `like=` has copied it.
        self._is_original = False
        #: The objects that `~` has edited in the place of their copies.
        self.edited_originals: list[str] = []

    def read(self, path: Path) -> None:
        self._folder = path.parent
        for statement in self._files.statements(path):
            words = [Word(word.name, self._expanded(word.value)) for word in statement.words]
            values = [word.value for word in words]
            end = values.index("") if "" in values else len(values)
            if any(values[end:]):
                self._skip(_AFTER_EMPTY, statement.place)
            if end:
                with located(statement.place):
                    self._follow(words[0], words[1:end])

    def _expanded(self, value: str) -> str:
        if "@" not in value:
            return value
        return _VARIABLE.sub(lambda found: self._variables.get(found[0].lower(), found[0]), value)

    def _skip(self, reason: str, name: str) -> None:
        self.skipped[reason][f"{name:.60}"] = None

    def _follow(self, first: Word, rest: list[Word]) -> None:
        if first.name:  # such as Line.a.length=2, or length=2
            target, _, key = first.name.rpartition(".")
            if target:
                self._select(target)
            self._edit("Edit", [Word(key, first.value), *rest])
            return
        command = complete(first.value, command_names())
        match command, rest:
            case None, _:
                raise InputError(f"'{first.value:.40}' is no command of OpenDSS. {_INSTEAD}")
            case "~" | "m" | "more", _:
                self._edit("Edit", rest)
            case "new" | "edit", [target_word, *words]:
                self._select(target_word.value)
                self._edit(str(command).title(), words)
            case "select", [target_word, *_]:
                self._select(target_word.value)
            case "?", [target_word, *_]:
                self._select(target_word.value.rpartition(".")[0] or self._name)
                self._skip(_COMMANDS, "?")
            case "batchedit", [target_word, *words]:
                self._edit_all(target_word.value, words)
            case "enable" | "disable", [target_word, *_]:
                self._enable(target_word.value, command == "enable")
            case "open" | "close", [target_word, *words]:
                self._switch(str(command), target_word.value, words)
            case "set", _:
                self._set(rest)
            case "solve" | "solveall", _:
                self._set(rest)
                self.engine.solve()
            case "clear" | "clearall", _:
                self._clear()
            case "reset", _:
                self._reset(rest)
            case "setkvbase", _:
                given = in_full(rest, ["bus", "kvll", "kvln"], "SetkVBase has no argument")
                self.engine.send(" ".join(["SetkVBase", *map(assignment, given)]))
            case "setbusxy", _:
                place = dict(in_full(rest, ["bus", "x", "y"], "SetBusXY has no argument"))
                self._place([place.get(key, "") for key in ("bus", "x", "y")])
            case "var", _:
                self._variables |= {word.name: word.value for word in rest}
            case "redirect" | "compile" | "buscoords" | "latlongcoords", [file, *_]:
                self._open(str(command), find(self._folder, file.value))
            case "cd", [folder, *_]:
                self._enter(folder.value)
            case _:
                self._run_or_skip(str(command))

    def _run_or_skip(self, command: str) -> None:
        if command in allowed.PLAIN_COMMANDS:
            self.engine.send(command)
        elif command in allowed.SKIPPED_COMMANDS:
            self._skip(_COMMANDS, command)
        else:
            raise InputError(
                f"'{command}' changes the circuit in a way that is not followed, or lacks its "
                f"argument. {_INSTEAD}"
            )

    def _open(self, command: str, path: Path) -> None:
        if command in ("redirect", "compile"):
            before = self._folder
            self.read(path)
            self._folder = path.parent if command == "compile" else before
            return
        for row in self._files.statements(path):
            cells = [word.value for word in row.words[:3]]
            if command == "latlongcoords":
                cells[1:] = reversed(cells[1:])
            self._place(cells)

    def _place(self, cells: list[str]) -> None:
        with suppress(ValueError):  # a heading
            bus, east, north = cells
            self.coordinates[bus.lower()] = (float(east), float(north))

    def _enter(self, name: str) -> None:
        """Scripts often name a folder of their author's computer. Then the present one stays."""
        path = resolve(self._folder, name)
        if path.is_dir():
            self._folder = path
        else:
            self._skip(_FOLDERS, name)

    def _set(self, words: list[Word]) -> None:
        for word in in_full(words, option_names(), "OpenDSS has no option"):
            option, value = word
            if option in allowed.OPTIONS:
                self.engine.send(f"Set {assignment(word)}")
            elif option == "mode":
                self.mode = value.lower()
                self._skip(_OPTIONS, f"mode={self.mode}")
            elif option == "datapath":
                self._enter(value)
            elif option in ("type", "class"):
                self._select(f"{value}.")
            elif option in ("element", "object"):
                self._select(value)
            elif option in allowed.SKIPPED_OPTIONS:
                self._skip(_OPTIONS, option)
            elif option == "cktmodel" and value.lower().startswith("m"):
                continue  # multiphase, which is the default
            elif option not in allowed.ITERATION_OPTIONS:
                raise InputError(f"'{option}={value:.40}' is not followed. {_INSTEAD}")

    def _reset(self, words: list[Word]) -> None:
        """Of all that can be reset, only faults and controls act in a power flow."""
        for part in ("faults", "controls"):
            if not words or words[0].value.lower().startswith(part[0]):
                self.engine.send(f"Reset {part}")

    def _select(self, target: str) -> None:
        kind, dot, name = target.lower().partition(".")
        if dot:
            self._kind = kind
        self._name = name if dot else kind
        self._is_original = False

    def _is_followed(self) -> bool:
        """Does the selected class reach the engine?"""
        if self._kind in allowed.SKIPPED_CLASSES:
            self._skip(_CLASSES, self._kind)
            return False
        if self._kind not in (*allowed.PROPERTIES, "circuit"):
            raise InputError(f"an object of the class '{self._kind:.30}' is not read. {_INSTEAD}")
        return True

    def _edit(self, verb: str, words: list[Word]) -> None:
        if not self._is_followed():
            return
        if self._kind == "circuit":
            if verb == "New":
                self.engine.edit("New", "circuit", self._name, self._sendable("vsource", words))
                self._select("vsource.source")
                return
            self._select("vsource.source")
        if self._is_original:
            self.edited_originals.append(f"{self._kind}-{self._name}")
        if self._kind == "loadshape":
            self._skip(_CLASSES, "loadshape")
            given = _named("loadshape", words)
            self._shapes.edit(self._name, given, self._folder)
        else:
            given = self._sendable(self._kind, words)
            self.engine.edit(verb, self._kind, self._name, given)
        if self._kind == "line":
            self._remember_units(given)
        for key, value in given:
            if key == "like":  # OpenDSS goes on with the object that it has looked up last
                self._name = value.lower()
                self._is_original = True

    def _sendable(self, kind: str, words: list[Word]) -> list[Word]:
        given = []
        for word in _named(kind, words):
            full_name = f"{kind}.{word.name}"
            if full_name in allowed.REFUSED_PROPERTIES:
                raise InputError(f"{full_name} would load a library or a file. {_INSTEAD}")
            if word.name not in allowed.PROPERTIES[kind]:
                self._skip(_PROPERTIES, full_name)
                continue
            if word.name in allowed.SHAPE_PROPERTIES:
                self._skip(_PROPERTIES, full_name)
                if not self._shapes.prepare(word.value.lower()):
                    continue
            given.append(word)
        return given

    def _remember_units(self, words: list[Word]) -> None:
        known = self.line_units[self._name]
        for key, value in words:
            if key == "like":
                known |= self.line_units[value.lower()]
            elif key in ("units", "linecode"):
                known[key] = value.lower()

    def _edit_all(self, target: str, words: list[Word]) -> None:
        """`BatchEdit`, of the objects in whose names a regular expression is found."""
        self._select(target)
        pattern = target[len(target) - len(self._name) :]
        if not self._is_followed():
            return
        if not _PATTERN.fullmatch(pattern) or len(re.findall(r"[*+?]", pattern)) > _MOST_REPEATS:
            raise InputError(
                f"has a pattern with groups or over {_MOST_REPEATS} repeats. Edit those objects "
                "one by one."
            )
        try:
            search = re.compile(pattern, re.IGNORECASE).search
        except re.error:
            raise InputError(f"'{pattern:.40}' is no pattern. For all objects, use '.*'.") from None
        names = self._shapes.names if self._kind == "loadshape" else self.engine.names(self._kind)
        for name in filter(search, names):
            self._select(f"{self._kind}.{name}")
            self._edit("Edit", words)
        self._select(f"{self._kind}.{names[-1] if names else ''}")

    def _enable(self, target: str, enabled: bool) -> None:
        self._select(target)
        if self._is_followed() and self._kind != "circuit":
            verb = "Enable" if enabled else "Disable"
            names = self.engine.names(self._kind) if self._name == "*" else [self._name]
            for name in names:
                self._name = name
                self.engine.send(f"{verb} {reference(self._kind, name)}")

    def _switch(self, command: str, target: str, words: list[Word]) -> None:
        self._select(target)
        numbers = [word.value for word in words]
        if not all(number.isascii() and number.isdigit() for number in numbers):
            raise InputError("has a terminal or a conductor that is no number. Correct it.")
        if self._is_followed():
            self.engine.send(" ".join([command, reference(self._kind, self._name), *numbers]))


def _named(kind: str, words: list[Word]) -> list[Word]:
    return list(in_full(words, property_names(kind), f"a {kind} has no property"))
