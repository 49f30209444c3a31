"""The check on arguments that name a file."""

import os
from pathlib import Path
from typing import Any

from iesenv import arguments


def file_path(name: str, value: Any, wanted: str) -> Path:
    """The value as a path, if a file can have it. `wanted` describes one for the error."""
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(text, str) or "\0" in text or not Path(text).name:
        raise arguments.wrong(name, value, wanted)
    return Path(text)
