"""Finding an agent by name: a built-in one, `module:callable`, or a saved model."""

import importlib
import pkgutil
import sys
from pathlib import Path
from types import ModuleType

from iesenv.analysis.batch.job import installation
from iesenv.analysis.episodes import Agent
from iesenv.analysis.evaluation import REFERENCE
from iesenv.errors import InputError, suggest
from iesenv_agents import builtin


def builtin_agents() -> list[str]:
    """The built-in agents' names. Each is the `agent` of a module in `builtin/`."""
    return [module.name.replace("_", "-") for module in pkgutil.iter_modules(builtin.__path__)]


def describe_agents() -> dict[str, str]:
    """Each built-in agent's name with one line about it."""
    about = {name: _module(name).__doc__ or "" for name in builtin_agents()}
    about[REFERENCE] = "The plan made with perfect foresight, whose bound all scores refer to."
    return {name: text.splitlines()[0].rstrip(".") for name, text in about.items()}


def load_agent(name: str) -> Agent:
    """The agent with this name. Only `module:callable` and SB3's own files run foreign code."""
    if name in builtin_agents():
        return Agent.of(name, _module(name).agent, installation())
    if Path(name).suffix in (".zip", ".npz"):
        from iesenv_agents.saved import load_saved

        return load_saved(Path(name))
    module_name, _, attribute = name.rpartition(":")
    if not module_name:
        fix = suggest(name, [*builtin_agents(), REFERENCE])
        raise InputError(f"agents: unknown '{name}'. {fix} Give your own as module:callable.")
    folder, module_name = Path(module_name).parent.resolve(), Path(module_name).name
    if str(folder) not in sys.path:
        sys.path.insert(0, str(folder))
    try:
        module = importlib.import_module(module_name.removesuffix(".py"))
    except ModuleNotFoundError as error:
        raise InputError(
            f"agents: cannot import '{module_name}' ({error}). Put it in the current folder, "
            "give its path, or install it."
        ) from None
    if not callable(target := getattr(module, attribute, None)):
        names = [key for key, value in vars(module).items() if callable(value) and key[0] != "_"]
        raise InputError(f"agents: '{name}' is not a callable. {suggest(attribute, names)}")
    return Agent.of(name, target)


def _module(name: str) -> ModuleType:
    return importlib.import_module(f"{builtin.__name__}.{name.replace('-', '_')}")
