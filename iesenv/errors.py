"""The errors that iesenv raises on purpose. The command line prints them without a traceback."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType


class IesenvError(Exception):
    """Base of every error whose message is written for the user."""


class InputError(IesenvError, ValueError):
    """A file, argument or action is unusable. The message names the place and the fix."""


class SolverError(IesenvError, RuntimeError):
    """HiGHS failed on a model that should have a solution."""


class MissingExtraError(IesenvError, ImportError):
    """An optional dependency is not installed."""


class ScoreWarning(UserWarning):
    """An evaluation ran, but its scores may say little."""


def suggest(wrong: str, choices: Iterable[str]) -> str:
    """The fix for a misspelt name: the nearest choice, or else a list of them."""
    names = list(choices)
    near = difflib.get_close_matches(str(wrong), names, n=1)
    if near:
        return f"Did you mean '{near[0]}'?"
    if not names:
        return "None is defined: define it, or remove the reference."
    return f"Use one of: {', '.join(names[:16])}{', ...' if len(names) > 16 else '.'}"


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which install command brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"This needs '{module}'. In the iesenv checkout, run: pip install \".[{extra}]\""
        ) from error
