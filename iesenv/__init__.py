"""Disaster resilience of integrated energy systems. Importing this registers the environments."""

import importlib
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from iesenv.env.registry import ENVIRONMENTS, register
from iesenv.errors import IesenvError, InputError
from iesenv.moved import forward_old_paths

if TYPE_CHECKING:
    from iesenv.analysis.assessment import assess
    from iesenv.case import Case, load_case, save_case
    from iesenv.env.core import DisasterEnv
    from iesenv.scoring import evaluate

__version__ = version("iesenv")
__all__ = [
    "ENVIRONMENTS",
    "Case",
    "DisasterEnv",
    "IesenvError",
    "InputError",
    "__version__",
    "assess",
    "evaluate",
    "load_case",
    "save_case",
]
#: Where each of the other names lives. They take a second to import, so they come on demand.
_HOMES = {
    "Case": "case",
    "DisasterEnv": "env.core",
    "assess": "analysis.assessment",
    "evaluate": "scoring",
    "load_case": "case",
    "save_case": "case",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'iesenv' has no attribute '{name}'")
    return getattr(importlib.import_module(f"iesenv.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})


forward_old_paths()
register()
