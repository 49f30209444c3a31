"""Reading users' files: one size limit check, and one way from bytes to text."""

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from iesenv.errors import InputError

MB = 1_000_000
#: Stands for each byte whose meaning depends on a code page that the file does not name.
UNKNOWN = "\ufffd"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


@contextmanager
def located(place: str | Path, joint: str = ": ") -> Iterator[None]:
    """Put the file or field before each line of an InputError that is raised inside."""
    try:
        yield
    except InputError as error:
        lines = (f"{place}{joint}{line}" for line in str(error).splitlines())
        raise InputError("\n".join(lines)) from None


def read_bytes(path: str | Path, limit_mb: int) -> bytes:
    """The content of a file that is no larger than the limit."""
    try:
        with open(path, "rb") as file:
            known = Path(path).stat().st_size
            raw = b"" if known > limit_mb * MB else file.read(known or limit_mb * MB + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from None
    if max(known, len(raw)) > limit_mb * MB:
        raise InputError(f"{path}: larger than the limit of {limit_mb} MB. Split or shorten it.")
    return raw


def decode(raw: bytes, source: str | Path, encoding: str | None = None) -> str:
    """Text with plain line ends, from UTF-8, UTF-16, UTF-32 or the code page given.

    A code page is never guessed. Its letters become `UNKNOWN`, so that the caller can refuse them
    where they matter and pass over them in a title or a comment.
    """
    marked = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    head = raw[:400]
    if not marked and head.count(0) > len(head) / 4:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = raw.decode(marked or encoding or "utf-8")
    except LookupError:
        raise InputError(f"{source}: encoding: unknown '{encoding}'. Try 'cp1252'.") from None
    except UnicodeError:
        if marked or encoding:
            raise InputError(
                f"{source}: is not valid {marked or encoding}. Save it as UTF-8."
            ) from None
        # Every single-byte Windows code page has its no-break space at A0.
        text = raw.decode("utf-8", "surrogateescape").replace("\udca0", "\xa0")
        text = text.translate(dict.fromkeys(range(0xDC80, 0xDD00), UNKNOWN))
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{source}: is not a text file. Check the path, or save it as UTF-8.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
