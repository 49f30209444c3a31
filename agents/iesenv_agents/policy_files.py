"""Policy files: NumPy arrays and a JSON header, with no pickle."""

import io
import json
import zipfile
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal, Protocol

import gymnasium as gym
import numpy as np
from pydantic import Field

from iesenv.env.actions import Command
from iesenv.errors import InputError
from iesenv.files import Record, atomic, parse
from iesenv_agents.network.agent import GraphAgent
from iesenv_agents.network.architecture import shapes
from iesenv_agents.network.model import GraphNetwork

_FIX = "Give a file from `iesenv train`."
#: What reading a file that is missing, damaged or of another kind can raise.
_UNREADABLE = (OSError, ValueError, TypeError, KeyError, EOFError, zipfile.BadZipFile)


class Network(Protocol):
    """What a policy file keeps of a network of either kind."""

    hidden: int
    layers: int
    weights: dict[str, Any]


class TrainedPolicy(Protocol):
    """A network of either kind that plays one environment."""

    def __call__(self, observation: np.ndarray) -> Any:
        """The action in the environment's own view."""

    def command(self, observation: np.ndarray) -> Command:
        """The command for a flat observation."""


class Header(Record):
    format: Literal["iesenv-policy"] = "iesenv-policy"
    version: Literal[1, 2, 3] = 1
    """1 holds a part network, 2 a graph network, and 3 one with heads for time-coupled cases."""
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

    @property
    def is_graph(self) -> bool:
        """Whether the file holds a graph network."""
        return self.version > 1


def write_arrays(path: Path, arrays: dict[str, Any]) -> None:
    """Write named arrays compressed and atomically."""
    # After a failed write, older NumPy leaves its archive open, which later prints a traceback.
    packed = io.BytesIO()
    np.savez_compressed(packed, **arrays)
    with atomic(path) as scratch:
        scratch.write_bytes(packed.getvalue())


def save_weights(path: Path, model: Network, **about: Any) -> None:
    """Write a policy atomically. `about` has further fields of the header."""
    if isinstance(model, GraphNetwork):
        about["version"] = 3 if model.states else 2
        about["estimates"] = model.estimates
    header = Header(hidden=model.hidden, layers=model.layers, **about)
    write_arrays(path, {"header": np.array(json.dumps(header.data())), **model.weights})


def load_weights(path: Path) -> tuple[Any, Header]:
    """Read a policy's network and header. Nothing in the file is executed."""
    try:
        with np.load(path, allow_pickle=False) as file:
            header = parse(Header, json.loads(str(file["header"])), path)
            network_class, wanted = _architecture(header)
            weights = {name: file[name].astype(np.float32) for name in wanted}
    except InputError:
        raise
    except _UNREADABLE as error:
        raise InputError(f"{path}: is no iesenv policy ({str(error)[:120]}). {_FIX}") from None
    for name, shape in wanted.items():
        if weights[name].shape != shape or not np.isfinite(weights[name]).all():
            raise InputError(f"{path}: {name}: is not {shape} finite numbers. {_FIX}")
    if header.actions == "guided" and not (header.is_graph and header.estimates):
        raise InputError(f"{path}: actions: 'guided' needs a graph network with estimates. {_FIX}")
    return network_class(weights), header


def _architecture(header: Header) -> tuple[type, dict[str, tuple[int, ...]]]:
    """The class of a file's network, and the shape of each of its arrays."""
    if header.is_graph:
        states = header.version == 3
        return GraphNetwork, shapes(header.hidden, header.layers, header.estimates, states)
    from iesenv_agents.legacy import network as parts

    return parts.PartNetwork, parts.shapes(header.hidden, header.layers)


@lru_cache(maxsize=8)
def _load_once(path: Path, modified: int) -> tuple[Any, Header]:
    """`modified` is in the cache's key, so that a file that has changed is read again."""
    return load_weights(path)


def load_policy(path: Path, env: gym.Env[Any, Any]) -> TrainedPolicy:
    """The policy in a file, ready to play this environment."""
    model, header = _load_once(path, path.stat().st_mtime_ns)
    if header.is_graph:
        return GraphAgent(env, model, header.actions, header.controls)
    from iesenv_agents.legacy.policy import NeuralPolicy

    return NeuralPolicy(env, model, header.controls)
