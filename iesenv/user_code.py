"""The user's own code: importing what `module:name` names, and noticing when a class changes."""

import filecmp
import hashlib
import importlib
import sys
import uuid
from functools import cache, reduce
from pathlib import Path
from typing import Any

from iesenv.errors import InputError, suggest


def import_callable(name: str, field: str) -> Any:
    """Import a function or class. This runs its module, so never pass a name from a data file.

    Args:
        name: `module:attribute`. The module is in the current folder, installed, or given by its
            path. The attribute may have dots.
        field: The option or argument that gave the name, for error messages.

    Returns:
        The callable.

    Example:
        >>> import_callable("math:sqrt", "agents")(4)
        2.0
    """
    place, _, attribute = name.rpartition(":")
    folder = Path(place).parent.resolve()
    module_name = Path(place).name.removesuffix(".py")
    if not module_name or module_name.startswith("."):
        raise InputError(f"{field}: '{name}' names no module. Write it as module:name.")
    if str(folder) not in sys.path:
        sys.path.insert(0, str(folder))
    try:
        module = importlib.import_module(module_name)
    except ModuleNotFoundError as error:
        raise InputError(
            f"{field}: cannot import '{module_name}' ({error}). Put it in the current folder, "
            "give its path, or install it."
        ) from None
    meant = folder / f"{module_name}.py"
    found = _file_of(module_name)
    by_path = place != module_name and meant.is_file()
    if by_path and not (found and filecmp.cmp(meant, found, shallow=False)):
        raise InputError(
            f"{field}: {meant} has the name of another module, {found or module_name}. Rename it."
        )
    target = _look_up(module, attribute)
    if not callable(target):
        names = [key for key, value in vars(module).items() if callable(value) and key[0] != "_"]
        raise InputError(f"{field}: '{name}' is not a callable. {suggest(attribute, names)}")
    return target


@cache
def class_fingerprint(cls: type) -> str:
    """A short hash of the file that defines a class.

    No file stands for a class that a notebook or a function has made. Each of those gets a value
    of its own, so that nothing computed with another class is taken for its result.
    """
    file = _file_of(cls.__module__)
    if file and _look_up(sys.modules[cls.__module__], cls.__qualname__) is cls:
        return hashlib.sha256(file.read_bytes()).hexdigest()[:16]
    return uuid.uuid4().hex[:16]


def _file_of(module_name: str) -> Path | None:
    file = getattr(sys.modules.get(module_name), "__file__", None)
    return Path(file) if file and Path(file).is_file() else None


def _look_up(module: Any, dotted: str) -> Any:
    return reduce(lambda owner, name: getattr(owner, name, None), dotted.split("."), module)
