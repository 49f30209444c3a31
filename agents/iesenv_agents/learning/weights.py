"""Policy files: NumPy arrays and a JSON header, with no pickle."""

import json
import zipfile
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field

from iesenv.errors import InputError
from iesenv.files import Record, parse
from iesenv_agents.graph import network as graph
from iesenv_agents.learning import network as parts
from iesenv_agents.learning.arrays import write_arrays


class Header(Record):
    format: Literal["iesenv-policy"] = "iesenv-policy"
    version: Literal[1, 2, 3] = 1
    """1 holds a part network, 2 a graph network, and 3 one with heads for cases with states."""
    hidden: int = Field(ge=1, le=1024)
    layers: int = Field(ge=0, le=64)
    actions: Literal["discrete", "guided"] = "discrete"
    """The view whose choices it scores."""
    estimates: bool = True
    """Whether it reads the hand-made features."""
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


def save_weights(path: Path, model: parts.PartNetwork | graph.GraphNetwork, **about: Any) -> None:
    """Write a policy atomically."""
    if isinstance(model, graph.GraphNetwork):
        about |= {"version": 2 + model.states, "estimates": model.estimates}
    header = Header(hidden=model.hidden, layers=model.layers, **about)
    write_arrays(path, {"header": np.array(json.dumps(header.data())), **model.weights})


def load_weights(path: Path) -> tuple[Any, Header]:
    """Read a policy. Nothing in the file is executed."""
    fix = "Give a file from `iesenv train`."
    try:
        with np.load(path, allow_pickle=False) as file:
            header = parse(Header, json.loads(str(file["header"])), path)
            size = (header.hidden, header.layers)
            is_graph = header.version > 1
            kind = header.estimates, header.version == 3
            wanted = graph.shapes(*size, *kind) if is_graph else parts.shapes(*size)
            weights = {name: file[name].astype(np.float32) for name in wanted}
    except InputError:
        raise
    except (OSError, ValueError, TypeError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"{path}: is no iesenv policy ({str(error)[:120]}). {fix}") from None
    for name, shape in wanted.items():
        if weights[name].shape != shape or not np.isfinite(weights[name]).all():
            raise InputError(f"{path}: {name}: is not {shape} finite numbers. {fix}")
    if header.actions == "guided" and not (is_graph and header.estimates):
        raise InputError(f"{path}: actions: 'guided' needs a graph network with estimates. {fix}")
    return (graph.GraphNetwork if is_graph else parts.PartNetwork)(weights), header
