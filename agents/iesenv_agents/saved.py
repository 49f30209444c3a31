"""Agents from files: iesenv's own weights, and models saved by Stable-Baselines3."""

import hashlib
import json
import zipfile
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import gymnasium as gym

from iesenv.analysis.episodes import Agent, Policy
from iesenv.env.core import unwrap
from iesenv.errors import InputError, require
from iesenv_agents.learning.policy import from_file

WEIGHTS = Path(__file__).with_name("weights")


def shipped(name: str, env: gym.Env[Any, Any]) -> Path:
    """`NAME-ENV.npz` if this environment has its own weights, and otherwise `NAME.npz`."""
    spec = unwrap(env).spec
    own = WEIGHTS / f"{name}-{spec.name if spec else ''}.npz"
    return own if own.exists() else WEIGHTS / f"{name}.npz"


def load_saved(path: Path) -> Agent:
    """An agent from a `.npz` of `iesenv train`, or from an SB3 `.zip`, which may run code."""
    if not path.is_file():
        raise InputError(f"agents: {path} does not exist. Check the path.")
    digest = hashlib.sha256(path.read_bytes()).hexdigest()[:16]
    if path.suffix == ".npz":
        begin = partial(from_file, path.resolve())
        return Agent(str(path), begin, fingerprint=digest, load=begin)
    discrete = isinstance(
        _load_model(path.resolve(), digest).action_space, gym.spaces.MultiDiscrete
    )
    start = partial(_start_model, path.resolve(), digest)
    return Agent(
        str(path), start, "discrete" if discrete else "box", fingerprint=digest, load=start
    )


@lru_cache(maxsize=4)
def _load_model(path: Path, digest: str) -> Any:
    try:
        with zipfile.ZipFile(path) as archive:
            saved = json.loads(archive.read("data"))
        module = saved["policy_class"]["__module__"]
    except (zipfile.BadZipFile, KeyError, ValueError):
        raise InputError(f"agents: {path} is no SB3 model. Write one with model.save().") from None
    # The file does not name its algorithm, but each has a setting that no other has.
    marks = {"top_quantiles_to_drop_per_net": "TQC", "target_entropy": "SAC", "policy_delay": "TD3"}
    marks |= {
        "cg_max_steps": "TRPO",
        "clip_range": "MaskablePPO" if "maskable" in module else "PPO",
    }
    name = next((name for key, name in marks.items() if key in saved), "A2C")
    if "recurrent" in module:
        raise InputError(f"agents: {path} is recurrent. Give it as module:callable with its state.")
    library = "sb3_contrib" if name in ("TQC", "TRPO", "MaskablePPO") else "stable_baselines3"
    unused = {"buffer_size": 1} if "buffer_size" in saved else None
    return getattr(require(library, "agents"), name).load(path, device="cpu", custom_objects=unused)


def _start_model(path: Path, digest: str, env: gym.Env[Any, Any]) -> Policy:
    model, inner = _load_model(path, digest), unwrap(env)
    for kind in ("observation_space", "action_space"):
        if getattr(model, kind).shape != getattr(env, kind).shape:
            raise InputError(
                f"agents: {path} has an {kind} of shape {getattr(model, kind).shape}, and this "
                f"environment {getattr(env, kind).shape}. If it was trained with `controls=` or "
                "wrappers, give it as module:callable."
            )

    def act(observation: Any) -> Any:
        masked = type(model).__name__ == "MaskablePPO"
        masks = {"action_masks": inner.action_masks()} if masked else {}
        return model.predict(observation, deterministic=True, **masks)[0]

    return act
