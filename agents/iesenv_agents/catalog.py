"""Finding an agent by name: a built-in one, `module:callable`, or a saved model."""

import importlib
import os
import pkgutil
from collections.abc import Collection
from pathlib import Path
from types import ModuleType

from iesenv import arguments
from iesenv.analysis.batch.job import installation
from iesenv.analysis.episodes import Agent
from iesenv.analysis.evaluation import REFERENCE_NAMES
from iesenv.errors import InputError, suggest
from iesenv.user_code import import_callable
from iesenv_agents import builtin
from iesenv_agents.sb3.files import STATISTICS_NAMED


def builtin_agents() -> list[str]:
    """The built-in agents' names. Each is the `agent` of a module in `builtin/`."""
    return [module.name.replace("_", "-") for module in pkgutil.iter_modules(builtin.__path__)]


def describe_agents() -> dict[str, str]:
    """Each built-in agent's name with one line about it."""
    about = {name: _module(name).__doc__ or "" for name in builtin_agents()}
    about["reference"] = "The environment's own best plan, whose bound all scores refer to."
    about["hindsight"] = "Another name for reference, which is mostly made with perfect foresight."
    return {name: text.splitlines()[0].rstrip(".") for name, text in about.items()}


def load_agent(name: str) -> Agent:
    """The agent with this name. Only `module:callable` and SB3's own files run foreign code.

    Args:
        name: A built-in agent, `module:callable`, a `.npz` of `iesenv train`, `search+` before
            such a file, an SB3 `MODEL.zip`, or `MODEL.zip+STATISTICS.pkl` for one that was trained
            under `VecNormalize`.

    Returns:
        The agent.

    Example:
        >>> load_agent("priority").actions
        'box'
    """
    wanted = "an agent's name, such as 'priority', or a file"
    arguments.instance("name", name, str | os.PathLike, wanted)
    return find_agent(os.fspath(name), "agents")


def find_agent(name: str, option: str, others: Collection[str] = ()) -> Agent:
    """The same for the value of an option, which also takes the names `others`."""
    if name in builtin_agents():
        return Agent.of(name, _module(name).agent, installation())
    if Path(name).suffix in (".zip", ".npz") or STATISTICS_NAMED.fullmatch(name):
        from iesenv_agents.saved import load_saved

        return load_saved(Path(name))
    if not name.rpartition(":")[0]:
        fix = suggest(name, [*builtin_agents(), *REFERENCE_NAMES, *others])
        own = "Give your own as module:callable, MODEL.zip or MODEL.zip+STATISTICS.pkl."
        raise InputError(f"{option}: unknown '{name}'. {fix} {own}")
    return Agent.of(name, import_callable(name, option))


def _module(name: str) -> ModuleType:
    return importlib.import_module(f"{builtin.__name__}.{name.replace('-', '_')}")
