"""Policy files: NumPy arrays and a JSON header, with no pickle."""

import json
import zipfile
from pathlib import Path
from typing import Any, Literal

import numpy as np
import torch
from pydantic import Field

from iesenv.errors import InputError
from iesenv.files import Record, atomic, parse
from iesenv_agents.learning.network import PartNetwork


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
    seconds: float = 0.0
    """CPU time of the whole training run."""
    curve: tuple[dict[str, Any], ...] = ()


def save_weights(path: Path, model: PartNetwork, **about: Any) -> None:
    """Write a policy atomically."""
    header = json.dumps(Header.model_validate(model.shape | about).data())
    arrays: dict[str, Any] = {name: value.numpy() for name, value in model.state_dict().items()}
    with atomic(path) as scratch:
        np.savez_compressed(scratch, header=np.array(header), **arrays)


def load_weights(path: Path) -> tuple[PartNetwork, Header]:
    """Read a policy. Nothing in the file is executed."""
    try:
        with np.load(path, allow_pickle=False) as file:
            header = parse(Header, json.loads(str(file["header"])), path)
            arrays = {name: torch.from_numpy(file[name]) for name in file if name != "header"}
        model = PartNetwork(header.hidden, header.layers)
        model.load_state_dict(arrays)
    except InputError:
        raise
    except (
        OSError,
        ValueError,
        TypeError,
        KeyError,
        RuntimeError,
        EOFError,
        zipfile.BadZipFile,
    ) as error:
        raise InputError(
            f"{path}: is no iesenv policy ({str(error)[:120]}). Give a file from `iesenv train`."
        ) from None
    return model, header
