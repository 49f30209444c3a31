"""The folders and files that a long run will write: checked before it starts."""

import os
from pathlib import Path

from iesenv.errors import InputError
from iesenv.files import NO_ROOM

_FIX = "Choose a place you can write to."
#: The common file systems allow no longer name for one folder.
_LONGEST_NAME = 255


def nearest_existing(path: Path) -> Path:
    """The path itself if it exists, and otherwise the innermost of its parents that does."""
    path = path.absolute()
    return next(place for place in (path, *path.parents) if os.path.lexists(place))


def check_folder(name: str, folder: Path) -> None:
    """Refuse a folder that could not be made or written to. This makes nothing."""
    if any(len(os.fsencode(part)) > _LONGEST_NAME for part in folder.parts):
        raise InputError(f"{name}: holds a name of over {_LONGEST_NAME} bytes. Shorten it.")
    existing = nearest_existing(folder)
    if not existing.is_dir():
        raise InputError(f"{name}: {existing} is no folder. {_FIX}")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"{name}: {existing} is read-only. {_FIX}")


def check_file(name: str, path: Path) -> None:
    """The same for a file."""
    if os.path.isdir(path):
        raise InputError(f"{name}: {path} is a folder. Give the name of a file.")
    check_folder(name, path.parent)


def unwritable(path: Path, error: OSError) -> InputError:
    """The error for a write that failed, as on a full disk."""
    fix = "Free some space, or choose another place." if error.errno in NO_ROOM else _FIX
    return InputError(f"{path}: {error.strerror or error}. {fix}")
