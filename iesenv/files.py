"""Typed records and their files: strict validation, errors with a place, atomic writes."""

import errno
import gzip
import hashlib
import json
import os
import platform
import re
import shutil
import tempfile
import typing
import unicodedata
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from iesenv.decoding import decode, located, read_bytes
from iesenv.errors import InputError, suggest
from iesenv.markup import format_yaml, parse_json, parse_yaml

MAX_YAML_MB = 20
MAX_JSON_MB = 500
#: What a write fails with when a disk, a quota or the limit on a file's size is used up.
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class Record(BaseModel):
    """Immutable data that refuses unknown keys, NaN and infinity."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    def data(self) -> dict[str, Any]:
        """Plain data without the defaults, but always with the format and version."""
        head = {key: getattr(self, key) for key in ("format", "version") if hasattr(self, key)}
        return head | self.model_dump(mode="json", exclude_defaults=True)

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        # A cached property lies among the fields, but is none.
        fields = {name: getattr(self, name) for name in type(self).model_fields}
        return parse(type(self), fields | changes, type(self).__name__.lower())


R = TypeVar("R", bound=BaseModel)


def parse(model: type[R], data: Any, source: str | Path) -> R:
    """Validate `data`. Each problem is reported with `source`, the field and the fix."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        errors = error.errors(include_url=False)
    respelt = data
    for found in errors:
        choice = _meant_choice(found)
        if choice is not None:
            respelt = _with(respelt, found["loc"], choice)
    if respelt is not data and respelt != data:
        return parse(model, respelt, source)
    # Another format or version explains all the rest. A faulty item leaves its list too short.
    errors = [e for e in errors if e["loc"] in (("format",), ("version",))][:1] or errors
    faulty = {e["loc"][:-depth] for e in errors for depth in range(1, len(e["loc"]))}
    errors = [e for e in errors if e["type"] != "too_short" or e["loc"] not in faulty]
    lines = [line for found in errors[:10] for line in _explain(model, data, found).splitlines()]
    more = [f"... and {len(errors) - 10} more"] if len(errors) > 10 else []
    raise InputError("\n".join([f"{source}: {line}" for line in lines] + more))


def _meant_choice(error: Any) -> str | int | None:
    """The allowed value that a text stands for, apart from letter case, spaces and quotes."""
    if error["type"] != "literal_error" or not isinstance(error["input"], str):
        return None
    text = unicodedata.normalize("NFKC", error["input"]).strip().lower()
    choices = re.split(", | or ", error["ctx"]["expected"])
    if repr(text) in choices:
        return text
    return int(text) if text.isdecimal() and text in choices else None


def _with(data: Any, place: tuple[Any, ...], value: Any) -> Any:
    """A copy of plain data with one value replaced."""
    if not place or isinstance(data, str):
        return value
    copy: Any = list(data) if isinstance(data, list | tuple) else dict(data)
    if isinstance(copy, list) or place[0] in copy:
        copy[place[0]] = _with(copy[place[0]], place[1:], value)
    return copy


def _explain(model: type[BaseModel], data: Any, error: Any) -> str:
    place = ""
    owner = model
    keys = error["loc"][:-1] if error["type"] == "invalid_key" else error["loc"]
    for key in keys:
        try:
            data = data[key]
        except (KeyError, IndexError, TypeError):
            data = None
        if isinstance(key, int):
            named = isinstance(data, dict) and "id" in data
            place += f"[{key}] (id {data['id']})" if named else f"[{key}]"
        else:
            place += f".{key}" if place else key
            if key in owner.model_fields:
                owner = _record_in(owner.model_fields[key].annotation) or owner
    if error["type"] == "extra_forbidden":
        fix = f"unknown key. {suggest(error['loc'][-1], owner.model_fields)}"
    elif error["type"] == "missing":
        fix = "is missing. Add it."
    elif error["type"] == "value_error":
        fix = str(error["ctx"]["error"])
    elif error["type"] == "invalid_key":
        fix = f"found a stray {error['input']!r}. Write decimals with a point, and keys as text."
    elif error["loc"] == ("version",) and isinstance(error["input"], int):
        fix = f"this release cannot read version {error['input']!r}. Upgrade iesenv."
    elif error["type"] == "too_short":
        fix = f"has too few entries. Give at least {error['ctx']['min_length']}."
    elif error["type"] in ("tuple_type", "list_type"):
        fix = f"found {error['input']!r:.60}. Write a list here, such as [a, b]."
    elif error["type"] == "model_type":
        fix = f"found {error['input']!r:.60}. Write 'key: value' pairs here."
    else:
        fix = f"found {error['input']!r:.60}. {error['msg'].replace('Input should', 'It must')}."
    return f"{place}: {fix}" if place else fix


def _record_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_record_in, typing.get_args(annotation))), None)


def read_data(path: str | Path) -> Any:
    """The plain data in a YAML or JSON file. Nothing in the file is executed."""
    is_json = Path(path).suffix.lower() == ".json"
    text = decode(read_bytes(path, MAX_JSON_MB if is_json else MAX_YAML_MB), path)
    with located(path):
        return parse_json(text) if is_json else parse_yaml(text)


def read_record(model: type[R], path: str | Path) -> R:
    """Read and validate a YAML or JSON file."""
    return parse(model, read_data(path), path)


class _Draft(NamedTuple):
    """A file that is being written under another name, and the folders that it needs made."""

    path: Path
    scratch: Path
    new_folders: list[Path]

    def publish(self) -> None:
        with _writing(self.path):
            os.replace(self.scratch, self.path)

    def discard(self) -> None:
        with suppress(OSError):
            self.scratch.unlink()
        for folder in self.new_folders:
            with suppress(OSError):  # it holds other files
                folder.rmdir()


#: The complete files that wait for the end of `all_or_none`.
_waiting: ContextVar[list[_Draft] | None] = ContextVar("waiting", default=None)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        fix = "Choose a place you can write to."
        if error.errno in NO_ROOM:
            fix = "Free some space, or choose another place."
        raise InputError(f"{path}: {error.strerror or error}. {fix}") from None


@contextmanager
def atomic(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path with the same suffix; it replaces `path` once it is complete."""
    if not isinstance(path, str | os.PathLike) or not Path(path).name or "\0" in str(path):
        raise InputError(f"path: is {path!r:.60}. Give a file's name.")
    path = Path(path)
    scratch = path.with_name(f".{path.stem}-{uuid.uuid4().hex[:8]}{path.suffix}")
    draft = _Draft(path, scratch, [up for up in path.parents if not os.path.exists(up)])
    try:
        with _writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            yield scratch
        waiting = _waiting.get()
        if waiting is None:
            draft.publish()
        else:
            waiting.append(draft)
    except BaseException:
        draft.discard()
        raise


@contextmanager
def all_or_none() -> Iterator[None]:
    """Hold back the files written within until all are complete, so that two runs never mix."""
    drafts: list[_Draft] = []
    token = _waiting.set(drafts)
    try:
        yield
        for draft in drafts:
            draft.publish()
    except BaseException:
        for draft in reversed(drafts):
            draft.discard()
        raise
    finally:
        _waiting.reset(token)


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A temporary folder. If this process is killed, `remove_scratch` finds it."""
    with tempfile.TemporaryDirectory(prefix=_scratch_prefix(os.getpid())) as folder:
        yield Path(folder)


def remove_scratch(pid: int) -> None:
    """Remove the temporary folders of a process that has ended."""
    with suppress(OSError):  # there is no folder for temporary files
        for folder in Path(tempfile.gettempdir()).glob(f"{_scratch_prefix(pid)}*"):
            shutil.rmtree(folder, ignore_errors=True)


def _scratch_prefix(pid: int) -> str:
    return f"iesenv-{platform.node()}-{pid}-"  # a cluster's machines may share the folder


def write_text(path: str | Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def write_data(path: str | Path, data: Any) -> None:
    """Write plain data atomically, as JSON if the suffix says so and otherwise as YAML."""
    if Path(path).suffix.lower() == ".json":
        write_text(path, json.dumps(data, allow_nan=False) + "\n")
    else:
        write_text(path, format_yaml(data))


def read_packed(model: type[R], path: Path) -> R:
    """Read one of the package's own compressed JSON files."""
    return parse(model, json.loads(gzip.decompress(path.read_bytes())), path)


def write_packed(path: Path, data: Any) -> None:
    """Write plain data as compressed JSON, atomically. The same data give the same bytes."""
    with atomic(path) as scratch:
        scratch.write_bytes(gzip.compress(json.dumps(data).encode(), mtime=0))


def fingerprint(*inputs: Any) -> str:
    """A short hash of records and plain data. A new optional field does not change it."""
    text = json.dumps(inputs, sort_keys=True, default=lambda record: record.data())
    return hashlib.sha256(text.encode()).hexdigest()[:16]
