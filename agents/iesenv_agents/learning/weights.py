"""Policy files: NumPy arrays and a JSON header, with no pickle."""

import json
import zipfile
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field

from iesenv.errors import InputError
from iesenv.files import Record, atomic, parse
from iesenv_agents.learning.network import PartNetwork, shapes


class Header(Record):
    format: Literal["iesenv-policy"] = "iesenv-policy"
    version: Literal[1] = 1
    hidden: int = Field(ge=1, le=1024)
    layers: int = Field(ge=0, le=64)
    command: str = ""
    """The command that trains it again."""
    inputs: dict[str, str] = Field(default={})
    """The fingerprint of each environment that it was trained on."""
    controls: tuple[str, ...] = ()
    """The controls that it was trained on. It leaves the others automatic."""
    engine: Literal["compiled", "highs"] = "highs"
    """The engine that it was trained on, and is scored on. Older files know only HiGHS."""
    seconds: float = 0.0
    """CPU time of the whole training run."""
    curve: tuple[dict[str, Any], ...] = ()


def save_weights(path: Path, model: PartNetwork, **about: Any) -> None:
    """Write a policy atomically."""
    header = Header(hidden=model.hidden, layers=model.layers, **about)
    with atomic(path) as scratch:
        np.savez_compressed(scratch, header=np.array(json.dumps(header.data())), **model.weights)


def load_weights(path: Path) -> tuple[PartNetwork, Header]:
    """Read a policy. Nothing in the file is executed."""
    fix = "Give a file from `iesenv train`."
    try:
        with np.load(path, allow_pickle=False) as file:
            header = parse(Header, json.loads(str(file["header"])), path)
            wanted = shapes(header.hidden, header.layers)
            weights = {name: file[name].astype(np.float32) for name in wanted}
    except InputError:
        raise
    except (OSError, ValueError, TypeError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"{path}: is no iesenv policy ({str(error)[:120]}). {fix}") from None
    for name, shape in wanted.items():
        if weights[name].shape != shape or not np.isfinite(weights[name]).all():
            raise InputError(f"{path}: {name}: is not {shape} finite numbers. {fix}")
    return PartNetwork(weights), header
