"""Writing the `.npz` files of a training run."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from iesenv.files import atomic


def write_arrays(path: Path, arrays: dict[str, Any]) -> None:
    """Write named arrays compressed and atomically."""
    # After a failed write, older NumPy leaves its archive open, which later prints a traceback.
    packed = io.BytesIO()
    np.savez_compressed(packed, **arrays)
    with atomic(path) as scratch:
        scratch.write_bytes(packed.getvalue())
