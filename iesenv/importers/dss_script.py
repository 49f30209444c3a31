"""Reading an OpenDSS script as commands of words, with its `Redirect`s followed. Nothing is run."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from iesenv.decoding import MB, decode, read_bytes
from iesenv.errors import InputError

MAX_DEPTH = 20
MAX_FILES = 10_000
MAX_SCRIPT_MB = 100
#: Text in UTF-16 or UTF-32 has a far larger share of NUL bytes than this.
_STRAY_NULS = 0.05
#: A comment, a word in quotes or brackets, `=`, a comma, or a bare word.
_TOKEN = re.compile(
    r"""!.*|//.*|"([^"]*)"?|'([^']*)'?|\(([^)]*)\)?|\[([^\]]*)\]?|\{([^}]*)\}?"""
    r"|(?P<equals>=)|(?P<comma>,)|((?:(?!//)[^\s,=!])+)"
)
_BLOCK_COMMENT = re.compile(r"^[ \t]*/\*.*?(\*/[^\n]*|\Z)", re.MULTILINE | re.DOTALL)


class Word(NamedTuple):
    """`name=value`, or a value alone with an empty name."""

    name: str
    value: str


class Statement(NamedTuple):
    file: Path
    line: int
    words: list[Word]

    @property
    def place(self) -> str:
        return f"{self.file.name}: line {self.line}"


def words_of(line: str) -> list[Word]:
    """A line's words. Two commas in a row enclose an empty one."""
    words: list[Word] = []
    name = ""
    after_comma = False
    for token in _TOKEN.finditer(re.sub(r"^\s*~", "~ ", line)):
        if token["comma"]:
            if name or after_comma:
                words.append(Word(name, ""))
            name = ""
        elif token["equals"]:
            if words and not name:
                name = words.pop().value.lower()
        elif token.lastindex:
            words.append(Word(name, token[token.lastindex].strip()))
            name = ""
        after_comma = bool(token["comma"])
    return words


def complete(word: str, names: list[str]) -> str | None:
    """As in OpenDSS, the name itself or else the first one that starts so."""
    word = word.lower()
    return word if word in names else next((x for x in names if word and x.startswith(word)), None)


class Files:
    """Opens the files of one script, within limits on their depth, number and size."""

    def __init__(self) -> None:
        self._open: list[Path] = []
        self._count = self._bytes = 0

    def read(self, path: Path) -> bytes:
        raw = read_bytes(path, MAX_SCRIPT_MB)
        self._count += 1
        self._bytes += len(raw)
        if (
            len(self._open) > MAX_DEPTH
            or self._count > MAX_FILES
            or self._bytes > MAX_SCRIPT_MB * MB
        ):
            raise InputError(
                f"{path.name} is past the limits of {MAX_DEPTH} nested files, {MAX_FILES:,} in all "
                f"and {MAX_SCRIPT_MB} MB. Save the circuit from OpenDSS with 'Save Circuit'."
            )
        return raw

    def statements(self, path: Path) -> Iterator[Statement]:
        """The lines of a file that hold something. Files may be opened while this one is."""
        if path.resolve() in self._open:
            raise InputError(f"{path.name} redirects to itself. Remove that line.")
        raw = self.read(path)
        text = _BLOCK_COMMENT.sub(lambda found: "\n" * found[0].count("\n"), _text(raw, path))
        self._open.append(path.resolve())
        for number, line in enumerate(text.split("\n"), 1):
            words = words_of(line)
            if words:
                yield Statement(path, number, words)
        self._open.pop()


def _text(raw: bytes, path: Path) -> str:
    """OpenDSS reads past a stray NUL byte, which some exporters leave behind a name."""
    if raw.count(0) < _STRAY_NULS * len(raw):
        raw = raw.replace(b"\0", b"")
    return decode(raw, path)


def resolve(folder: Path, name: str) -> Path:
    """A path that a script names, with either slash and in any letter case, as on Windows."""
    if name.startswith(("\\\\", "//")):
        raise InputError(f"'{name}' is on another computer. Copy it beside the script.")
    path = folder
    for part in Path(name.replace("\\", "/")).parts:
        if not (path / part).exists() and path.is_dir():
            alike = (x.name for x in sorted(path.iterdir()) if x.name.lower() == part.lower())
            part = next(alike, part)
        path /= part
    return path


def find(folder: Path, name: str) -> Path:
    """A file that a script names. It may leave out `.dss`."""
    path = resolve(folder, name)
    if not path.is_file() and not path.suffix:
        return find(folder, f"{name}.dss")
    if not path.is_file():
        raise InputError(f"there is no file '{name}'. Put it there, or remove the line.")
    return path
