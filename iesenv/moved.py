"""Modules that have moved since a release. Importing the old path gives the module at the new one.

Stored files name some of them: a Stable-Baselines3 model pickles its policy's class and its spaces.
"""

import importlib
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

#: Today's path of each, by its released one.
MOVED = {
    "iesenv.case.importers": "iesenv.importers",
    "iesenv.env.guided": "iesenv.guidance.guided",
    "iesenv.env.summary": "iesenv.guidance.summary",
    "iesenv.hazards.attack": "iesenv.attacker.hazard",
    "iesenv_agents.graph": "iesenv_agents.network",
    "iesenv_agents.graph.policy": "iesenv_agents.sb3.policy",
}


def _new_path(path: str) -> str | None:
    """Where a module is today. One that is not listed has moved with its package."""
    if path in MOVED:
        return MOVED[path]
    package, _, name = path.rpartition(".")
    new_package = _new_path(package) if package else None
    return new_package and f"{new_package}.{name}"


class _Forwarder(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        is_moved = name.startswith("iesenv") and _new_path(name)
        return ModuleSpec(name, self) if is_moved else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(str(_new_path(module.__name__)))


def forward_old_paths() -> None:
    """Have Python ask here first, so that no module is loaded a second time under its old name."""
    sys.meta_path.insert(0, _Forwarder())
