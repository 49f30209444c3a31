"""Agents from files: iesenv's own weights, and models saved by Stable-Baselines3."""

import hashlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from iesenv.analysis.episodes import Agent, Policy
from iesenv.env.core import unwrap
from iesenv.errors import InputError
from iesenv_agents.network.agent import GraphAgent
from iesenv_agents.network.search import Rollouts
from iesenv_agents.policy_files import load_policy, load_weights
from iesenv_agents.sb3.agent import model_agent
from iesenv_agents.sb3.files import find_files

WEIGHTS = Path(__file__).with_name("weights")
#: Before a policy file's name, this asks for `search` on that policy.
SEARCHING = "search+"


def shipped(name: str, env: gym.Env[Any, Any]) -> Path:
    """`NAME-ENV.npz` if this environment has its own weights, and otherwise `NAME.npz`.

    ENV has its version, unless that is 0.
    """
    spec = unwrap(env).spec
    short = spec.id.removeprefix("iesenv/").removesuffix("-v0") if spec else ""
    own = WEIGHTS / f"{name}-{short}.npz"
    return own if own.exists() else WEIGHTS / f"{name}.npz"


def shipped_agent(name: str) -> Any:
    """The factory of the policies with these shipped weights."""

    def agent(env: gym.Env[Any, Any]) -> Policy:
        return load_policy(shipped(name, env), env)

    agent.load = partial(_warm_up, agent)  # type: ignore[attr-defined]
    return agent


def _warm_up(start: Callable[[gym.Env[Any, Any]], Policy], env: gym.Env[Any, Any]) -> None:
    """Load the weights and the compiled estimates, which is no part of the time to decide.

    The observation is of no real hour, so that no decision is made ahead of the clock.
    """
    policy = start(env)
    if isinstance(policy, GraphAgent):
        policy.command(np.zeros(len(unwrap(env).observation_names), dtype=np.float32))


def load_saved(path: Path) -> Agent:
    """An agent from a `.npz` of `iesenv train`, or from an SB3 `.zip`, which may run code."""
    name = str(path)
    files = find_files(name)
    if files:
        return model_agent(name, files)
    path = Path(name.removeprefix(SEARCHING))
    if not path.is_file():
        raise InputError(f"agents: {path} does not exist. Check the path.")
    digest = hashlib.sha256(path.read_bytes()).hexdigest()[:16]
    header = load_weights(path)[1]
    begin: Any = partial(load_policy, path.resolve())
    load = partial(_warm_up, begin)
    if name.startswith(SEARCHING):
        if header.actions != "guided":
            raise InputError(
                f"agents: {name}: needs a policy of the guided view. Give {path} alone."
            )
        begin = partial(searching, begin)
        digest = SEARCHING + digest
    return Agent(name, begin, fingerprint=digest, load=load, engine=header.engine)


def searching(start: Callable[[gym.Env[Any, Any]], Policy], env: gym.Env[Any, Any]) -> Policy:
    """The search on a policy. A part network has no guided choices, and plays as it is."""
    policy = start(env)
    if isinstance(policy, GraphAgent):
        return Rollouts(env, policy.model, policy.controls)
    return policy
