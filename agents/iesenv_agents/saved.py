"""Agents from files: iesenv's own weights, and models saved by Stable-Baselines3."""

import hashlib
from functools import partial
from pathlib import Path
from typing import Any

import gymnasium as gym

from iesenv.analysis.episodes import Agent
from iesenv.env.core import unwrap
from iesenv.errors import InputError
from iesenv_agents.learning.policy import from_file
from iesenv_agents.learning.weights import load_weights
from iesenv_agents.sb3_agent import model_agent
from iesenv_agents.sb3_files import find_files

WEIGHTS = Path(__file__).with_name("weights")


def shipped(name: str, env: gym.Env[Any, Any]) -> Path:
    """`NAME-ENV.npz` if this environment has its own weights, and otherwise `NAME.npz`."""
    spec = unwrap(env).spec
    own = WEIGHTS / f"{name}-{spec.name if spec else ''}.npz"
    return own if own.exists() else WEIGHTS / f"{name}.npz"


def load_saved(path: Path) -> Agent:
    """An agent from a `.npz` of `iesenv train`, or from an SB3 `.zip`, which may run code."""
    if files := find_files(str(path)):
        return model_agent(str(path), files)
    if not path.is_file():
        raise InputError(f"agents: {path} does not exist. Check the path.")
    digest = hashlib.sha256(path.read_bytes()).hexdigest()[:16]
    begin = partial(from_file, path.resolve())
    return Agent(
        str(path), begin, fingerprint=digest, load=begin, engine=load_weights(path)[1].engine
    )
