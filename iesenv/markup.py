"""YAML and JSON as plain data, within limits, and without YAML's silent surprises."""

import json
import re
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import yaml

from iesenv.decoding import UNKNOWN
from iesenv.errors import InputError

MAX_DEPTH = 50
#: Keys and values in a YAML file, counting each alias as all that it stands for.
MAX_VALUES = 3_000_000
_TOO_DEEP = f"is nested deeper than the limit of {MAX_DEPTH} levels. Close the open brackets."
_NOT_UTF8 = "has a letter that is not UTF-8. Save the file as UTF-8."


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """`no`, `010`, `1:30` and dates stay text, until the field that takes them converts them."""

    yaml_implicit_resolvers: dict[str, Any] = {}  # noqa: RUF012


for _tag, _pattern, _first in (
    ("null", r"~|null|Null|NULL|", ["~", "n", "N", ""]),
    ("bool", r"true|True|TRUE|false|False|FALSE", "tTfF"),
    ("int", r"[-+]?(0|[1-9][0-9]*)", "-+0123456789"),
    ("float", r"[-+]?([0-9]+\.[0-9]*([eE][-+][0-9]+)?|\.inf)|\.nan", "-+.0123456789"),
    ("merge", r"<<", "<"),
):
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"({_pattern})$"), _first)


@dataclass
class _Open:
    """A list or mapping whose end has not been read yet."""

    start: Any
    values_before: int
    items: list[Any] = field(default_factory=list)


def parse_yaml(text: str) -> Any:
    """The data of one YAML document."""
    # Text copied from a web page has no-break spaces where YAML needs plain ones.
    if "\xa0" in text:
        text = re.sub(r"(?m)(^|(?<=[:,-]))[ \xa0]+", lambda found: " " * len(found[0]), text)
    try:
        _inspect(text)
        documents = [data for data in yaml.load_all(text, _Loader) if data is not None]
    except yaml.MarkedYAMLError as error:
        marks = [mark for mark in (error.context_mark, error.problem_mark) if mark]
        place = " to ".join(dict.fromkeys(str(mark.line + 1) for mark in marks))
        fix = _syntax_fix(text, marks[-1].line)
        raise InputError(f"line {place}: {error.problem}. {fix}") from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, LookupError, AttributeError) as error:
        raise InputError(f"{str(error).splitlines()[0]}. Correct that value.") from None
    if len(documents) > 1:
        raise InputError("holds several documents. Remove the '---' between them.")
    return documents[0] if documents else None


def _syntax_fix(text: str, index: int) -> str:
    line = "".join(text.split("\n")[index : index + 1])
    if "\t" in line:
        return "Use spaces, not tabs."
    return f"Correct the syntax of {line.strip()[:60]!r}." if line else "Is the file complete?"


def _inspect(text: str) -> None:
    """Refuse what would exhaust the loader, or what it would misread, before it builds anything."""
    stack = [_Open(None, 0)]
    sizes = {}
    values = 0
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.ScalarEvent):
            values += 1
            sizes[event.anchor] = 1
            if UNKNOWN in event.value:
                raise _at(event, _NOT_UTF8)
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in sizes:
                raise _at(event, f"*{event.anchor} has no finished &{event.anchor} above. Add it.")
            values += sizes[event.anchor]
        elif isinstance(event, yaml.CollectionStartEvent):
            if len(stack) > MAX_DEPTH:
                raise _at(event, _TOO_DEEP)
            stack.append(_Open(event, values))
            values += 1
            continue
        elif isinstance(event, yaml.CollectionEndEvent):
            done = stack.pop()
            sizes[done.start.anchor] = values - done.values_before
            if isinstance(event, yaml.MappingEndEvent):
                _check_keys(done.items[::2])
            elif done.start.flow_style:
                _check_commas(done.items)
        stack[-1].items.append(event)
        if values > MAX_VALUES:
            raise _at(
                event,
                f"holds over {MAX_VALUES:,} values once its aliases are expanded. Use fewer "
                "aliases, or move long profiles to a CSV file.",
            )


def _check_keys(keys: list[Any]) -> None:
    first: dict[str, Any] = {}
    for key in keys:
        if isinstance(key, yaml.ScalarEvent) and first.setdefault(key.value, key) is not key:
            line = first[key.value].start_mark.line + 1
            raise _at(key, f"'{key.value}' is already given in line {line}. Keep one of the two.")


def _check_commas(items: list[Any]) -> None:
    """[0,62, 0,58] would be read as four numbers."""
    if len(items) > 2 and all(getattr(item, "value", "").isdigit() for item in items):
        tight = [b.start_mark.index - a.end_mark.index == 1 for a, b in pairwise(items)]
        if any(tight) and not any(a and b for a, b in pairwise(tight)):
            raise _at(items[0], "has decimal commas. Write 0.5, and a space after each comma.")


def _at(event: Any, message: str) -> InputError:
    return InputError(f"line {event.start_mark.line + 1}: {message}")


class _Dumper(yaml.SafeDumper):
    """One line for each part and for each sentence."""

    def represent_sequence(self, tag: str, sequence: Any, flow_style: bool | None = None) -> Any:
        node = super().represent_sequence(tag, sequence, flow_style)
        for item, written in zip(sequence, node.value, strict=True):
            if isinstance(item, dict) and "id" in item:
                written.flow_style = True
            elif isinstance(item, str) and " " in item:
                node.flow_style = False
        return node


def format_yaml(data: Any) -> str:
    """Plain data as YAML that is easy to edit."""
    style: dict[str, Any] = {"default_flow_style": None, "width": 200, "allow_unicode": True}
    return yaml.dump(data, Dumper=_Dumper, sort_keys=False, **style)


def parse_json(text: str) -> Any:
    """The data of a JSON text."""
    if UNKNOWN in text:
        line = text.count("\n", 0, text.index(UNKNOWN)) + 1
        raise InputError(f"line {line}: {_NOT_UTF8}")
    try:
        data = json.loads(text, object_pairs_hook=_unique)
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except InputError:
        raise
    except json.JSONDecodeError as error:
        fix = _syntax_fix(text.replace("\t", " "), error.lineno - 1)
        if re.search(r",\s*[]}]$", text[max(error.pos - 80, 0) : error.pos + 1]):
            fix = "Remove the comma before the closing bracket."
        raise InputError(f"line {error.lineno}, column {error.colno}: {error.msg}. {fix}") from None
    except ValueError as error:
        raise InputError(f"{error}. Correct that value.") from None
    level = [[data]]
    for _ in range(MAX_DEPTH + 1):
        inside = (item.values() if isinstance(item, dict) else item for item in level)
        level = [item for items in inside for item in items if type(item) in (dict, list)]
        if not level:
            return data
    raise InputError(_TOO_DEEP)


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data = dict(pairs)
    if len(data) < len(pairs):
        seen: set[str] = set()
        for key, _ in pairs:
            if key in seen:
                raise InputError(f"'{key}' is given twice in one object. Keep one of the two.")
            seen.add(key)
    return data
