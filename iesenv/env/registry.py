"""Registers one environment for each file in `iesenv/environments/`."""

import sys
import tomllib
from functools import cache
from pathlib import Path
from typing import Any

import gymnasium as gym

from iesenv.errors import InputError, suggest

#: What a file says about its environment. Its other keys are the environment's arguments.
_ABOUT = ("description", "reference", "reference_options", "agents", "expert", "rule")
#: By id. `reference` names the baseline that gives the bound, `agents` the default rivals, `expert`
#: the default for demonstrations, and `rule` the agent that the leaderboard compares with.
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
    # Gymnasium takes a name without a version for the highest that it sees. That must stay -v0.
    for env_id in ENVIRONMENTS:
        if not env_id.endswith("-v0"):
            gym.registry[env_id].version = None


def full_id(name: str) -> str:
    """The id for a name such as `Windstorm33`. Without a version it is `-v0`."""
    wanted = name.lower().removeprefix("iesenv/")
    found = []
    for env_id in ENVIRONMENTS:
        with_version = env_id.lower().removeprefix("iesenv/")
        without_version = with_version.rpartition("-v")[0]
        if wanted in (with_version, without_version):
            found.append(env_id)
    if not found:
        raise InputError(f"Unknown environment '{name}'. {suggest(f'iesenv/{name}', ENVIRONMENTS)}")
    if len(found) > 1:
        _note_once(f"{name} means {found[0]}. For the newer task, write {found[-1]}.")
    return found[0]


@cache
def _note_once(text: str) -> None:
    print(f"note: {text}", file=sys.stderr)


def as_released(case: Any, hazard: dict[str, Any]) -> Any:
    """An environment's `case` argument, with the data that Restore13-v0 was released with.

    Its arguments, and those in every dataset of it, name `iegs-13-6`, which has been corrected.
    """
    if not (isinstance(case, str) and case == "iegs-13-6" and hazard["kind"] == "blackout"):
        return case
    return "iegs-13-6-v0"
