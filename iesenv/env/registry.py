"""Registers one environment for each file in `iesenv/environments/`."""

import tomllib
from pathlib import Path
from typing import Any

import gymnasium as gym

from iesenv.errors import InputError, suggest

#: What a file says about its environment. Its other keys are the environment's arguments.
_ABOUT = ("description", "reference", "agents", "expert")
#: By id. `reference` names the baseline that gives the bound, `agents` the default rivals,
#: and `expert` the default for demonstrations.
ENVIRONMENTS: dict[str, dict[str, Any]] = {
    f"iesenv/{path.stem}": tomllib.loads(path.read_text(encoding="utf-8"))
    for path in sorted((Path(__file__).parents[1] / "environments").glob("*.toml"))
}


def register() -> None:
    """Tell Gymnasium about every environment."""
    for env_id, settings in ENVIRONMENTS.items():
        kwargs = {key: value for key, value in settings.items() if key not in _ABOUT}
        if env_id not in gym.registry:
            gym.register(
                env_id,
                "iesenv.env.core:DisasterEnv",
                vector_entry_point="iesenv.env.vector:GroupedVectorEnv",
                kwargs=kwargs,
            )


def full_id(name: str) -> str:
    """The id for a name such as `Windstorm33`. Without a version it is the newest."""
    wanted = name.lower().removeprefix("iesenv/")
    found = [
        env_id
        for env_id in ENVIRONMENTS
        if wanted in (short := env_id.lower().removeprefix("iesenv/"), short.rpartition("-v")[0])
    ]
    if not found:
        raise InputError(f"Unknown environment '{name}'. {suggest(f'iesenv/{name}', ENVIRONMENTS)}")
    return max(found, key=lambda env_id: int(env_id.rpartition("-v")[2]))
