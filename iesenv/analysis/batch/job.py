"""What travels to a worker and back, and the fingerprints of the code that it runs."""

import hashlib
import io
import json
import os
import pickle
import site
import sys
import sysconfig
import traceback
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any, Literal, NamedTuple

import cloudpickle

from iesenv.errors import IesenvError, InputError
from iesenv.files import fingerprint

_PACKAGES = ("iesenv", "iesenv_baselines", "iesenv_agents")
_LIBRARIES = ("gymnasium", "highspy", "networkx", "numba", "numpy", "pyomo", "scipy")


class BatchError(IesenvError, RuntimeError):
    """Tasks could not be finished, because of the machines and not of what they compute.

    `Runner.map` raises it when a task is lost twice, when a cluster drops the run, or when a
    worker has another installation. Results that were stored stay stored.

    Example:
        >>> import time
        >>> from iesenv.analysis.batch import BatchError, Runner
        >>> try:
        ...     Runner(timeout=0.5).map(time.sleep, [60], label="naps", inputs="")
        ... except BatchError as error:
        ...     print(str(error).splitlines()[1].strip())
        60: ran over 0.5 s
    """


class Outcome(NamedTuple):
    """How a task ended. `text` is its result as JSON, its traceback, or why it was lost."""

    kind: Literal["done", "raised", "lost"]
    text: str = ""
    error: bytes = b""

    @classmethod
    def of(cls, error: Exception) -> "Outcome":
        """An exception, in a form that always arrives."""
        text = "".join(traceback.format_exception(error))
        try:
            packed = cloudpickle.dumps(error)
            pickle.loads(packed)  # some exceptions can be packed, but not unpacked
        except Exception:
            packed = pickle.dumps(RuntimeError(f"{type(error).__name__}: {error}"))
        return cls("raised", text, packed)

    def exception(self) -> Exception:
        """What the task raised, with the worker's traceback as its cause."""
        error: Exception = pickle.loads(self.error)
        error.__cause__ = RuntimeError(f"In the worker:\n{self.text}")
        return error


@dataclass(frozen=True)
class Job:
    """A pickled task, with what a worker needs to load it as the caller did."""

    task: bytes
    #: Changes with the task's code.
    code: str
    #: Changes with any loaded source file of the user's. A worker serves one value in its life.
    sources: str
    timeout: float | None
    folder: str
    #: Where the user's modules are.
    path: tuple[str, ...]
    #: The caller's environment variables. They are not sent to a cluster.
    environ: dict[str, str] | None = field(repr=False)
    token: str = field(default_factory=lambda: uuid.uuid4().hex)


def pack(task: Callable[[Any], Any], timeout: float | None) -> Job:
    """A job for the task. Lambdas, and functions from a script or a notebook, travel whole."""
    packed = io.BytesIO()
    pickler = _Recorder(packed)
    try:
        pickler.dump(task)
    except Exception as error:
        raise InputError(
            f"The task or agent cannot be sent to a worker: {error}. Open files, locks and "
            "solvers inside the function that uses them, or use one worker."
        ) from error
    files = {name: _users_file(module) for name, module in list(sys.modules.items())}
    sources = _digest([Path(file) for file in sorted(set(files.values())) if file])
    # Work on an agent must not discard the results of tasks that use none of the user's code.
    uses_them = any(files.get(module) for module in pickler.modules)
    code = fingerprint(installation(), sorted(pickler.parts), sources if uses_them else "")
    path = tuple(p for p in map(os.path.abspath, sys.path) if not _is_installed(p))
    return Job(packed.getvalue(), code, sources, timeout, os.getcwd(), path, dict(os.environ))


def to_json(value: Any, what: str) -> str:
    """JSON text, with NumPy's numbers and arrays as plain ones."""

    def plain(found: Any) -> Any:
        if not hasattr(found, "tolist"):
            raise TypeError(f"it holds a {type(found).__name__}")
        return found.tolist()

    try:
        return json.dumps(value, default=plain)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{what} is not JSON data: {error}. Use numbers, text, lists and dicts."
        ) from None


@cache
def installation() -> str:
    """The fingerprint of iesenv's code and data, and of the numerical libraries' versions."""
    files = [
        path
        for root in _own_folders()
        for path in sorted(root.rglob("*"))
        if path.is_file() and not path.name.startswith(".") and path.parent.name != "__pycache__"
    ]
    return fingerprint(_digest(files, lambda path: path.name), [version(n) for n in _LIBRARIES])


class _Recorder(cloudpickle.Pickler):
    """Notes the functions and classes that a task is made of."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.modules: set[str] = set()
        self.parts: set[str] = set()

    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, FunctionType | type):
            self.modules.add(obj.__module__)
            self.parts.add(f"{obj.__module__}:{obj.__qualname__}")
        elif isinstance(obj, CodeType):  # a notebook's function has no file to stand for it
            constants = [c for c in obj.co_consts if not isinstance(c, CodeType)]
            self.parts.add(repr((obj.co_code, obj.co_names, constants)))
        return super().reducer_override(obj)


def _digest(files: list[Path], name: Callable[[Path], str] = str) -> str:
    digest = hashlib.sha256()
    for path in files:
        with suppress(OSError):
            digest.update(os.fsencode(name(path)) + hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()


def _users_file(module: Any) -> str:
    """The module's file, unless it belongs to Python, a library or iesenv."""
    file = getattr(module, "__dict__", {}).get("__file__")
    return file if isinstance(file, str) and not _is_installed(file) else ""


@cache
def _is_installed(path: str) -> bool:
    return (os.path.realpath(path) + os.sep).startswith(_installed_folders())


@cache
def _installed_folders() -> tuple[str, ...]:
    python = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "scripts")]
    folders = [*python, *site.getsitepackages(), site.getusersitepackages(), *_own_folders()]
    return tuple(os.path.realpath(str(folder)) + os.sep for folder in folders)


def _own_folders() -> list[Path]:
    return [Path(spec.origin).parent for spec in map(find_spec, _PACKAGES) if spec and spec.origin]
