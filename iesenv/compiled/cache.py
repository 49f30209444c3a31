"""Compiled code on disk. A file that is damaged, or cannot be written, only costs compiling again.

Numba's own cache raises on a truncated file, and would run one whose machine code is damaged. Its
index can also point to another signature's code once two processes have written at the same time.
So each signature gets one file here, which is named after it and starts with its own checksum.
"""

import hashlib
import pickle
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from iesenv.compiled.checking import CHECKED
from iesenv.compiled.fingerprint import fingerprint_of
from iesenv.errors import InputError
from iesenv.files import atomic

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class CheckedFiles:
    """One function's files, with the methods by which Numba's cache reads and writes."""

    def __init__(self, folder: Path, function_name: str) -> None:
        self._folder = folder
        self._function_name = function_name

    def load(self, key: Any) -> Any:
        """The compiled code for a signature and a processor, or None if there is no sound file."""
        try:
            content = self._path(key).read_bytes()
        except OSError:
            return None
        checksum = content[:_CHECKSUM_BYTES]
        code = content[_CHECKSUM_BYTES:]
        if hashlib.sha256(code).digest() != checksum:
            return None
        return pickle.loads(code)

    def save(self, key: Any, compiled: Any) -> None:
        code = dumps(compiled)
        with suppress(InputError), atomic(self._path(key)) as scratch:
            scratch.write_bytes(hashlib.sha256(code).digest() + code)

    def flush(self) -> None:
        for path in self._folder.glob(f"{self._function_name}.*.nbc"):
            path.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        digest = hashlib.sha256(repr(key).encode()).hexdigest()[:16]
        return self._folder / f"{self._function_name}.{digest}.nbc"


class ForgivingCache(FunctionCache):
    """Numba's cache of one function, in `CheckedFiles`. Numba chooses the folder."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        module = function.__module__.rpartition(".")[2]
        self._cache_file = CheckedFiles(Path(self.cache_path), f"{module}.{function.__name__}")

    def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, ...]:
        """Everything that the compiled code depends on."""
        tools = (sys.version, numba.__version__, llvmlite.__version__)
        processor = codegen.magic_tuple()
        return signature, fingerprint_of(self._py_func), CHECKED, tools, processor

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # the folder has gone, or the disk is full
            super().save_overload(signature, compiled)
