"""Write docs/api.md from the docstrings of the public names: `python docs/make_api.py`."""

import importlib
import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from iesenv.files import write_text

#: The public API is the `__all__` of these modules.
MODULES = (
    *("iesenv", "iesenv.case", "iesenv.case.generator", "iesenv.importers", "iesenv.hazards"),
    *("iesenv.analysis.batch", "iesenv.model", "iesenv_baselines", "iesenv_baselines.restoration"),
    *("iesenv_baselines.hardening", "iesenv_baselines.planning", "iesenv_baselines.demand"),
    *("iesenv_agents", "iesenv_agents.sb3"),
)
#: The methods that are shown with their class.
METHODS = {
    "DisasterEnv": ("reset", "step", "apply", "fork", "imagine", "action_masks", "seen_errors"),
    "Hazard": ("sample", "imagine", "respond"),
    "Model": ("variables", "require", "minimise", "solve", "to_pyomo"),
    "Runner": ("map",),
}
PAGE = Path(__file__).with_name("api.md")
_HEAD = """# API reference

Written by `python docs/make_api.py` from the docstrings. These names are the public API, and keep
working in every later release. Other modules may change. The fields of a case are under
[case format](case-format.md).
"""


def public() -> Iterator[tuple[str, str, Any]]:
    """(module, name, object) for each function and class, once, under its first and own name."""
    seen = set()
    for module_name in MODULES:
        module = importlib.import_module(module_name)
        for name in module.__all__:
            thing = getattr(module, name)
            if callable(thing) and getattr(thing, "__name__", "") == name and thing not in seen:
                seen.add(thing)
                yield module_name, name, thing


def call(name: str, thing: Any) -> str:
    """How it is called, without annotations."""
    if inspect.isclass(thing) and "Args:" not in (thing.__doc__ or ""):
        return name
    parameters = [
        p.replace(annotation=p.empty, default=_short(p.default))
        for p in inspect.signature(thing).parameters.values()
        if p.name != "self"
    ]
    return f"{name}{inspect.Signature(parameters)}".replace("=Ellipsis", "=...")


def _short(default: Any) -> Any:
    plain = isinstance(default, str | int | float | tuple | range | None)
    return default if plain or default is inspect.Parameter.empty else ...


def prose(thing: Any) -> str:
    """A docstring as Markdown. Its sections of `name: text` lines become lists."""
    first, *rest = re.split(r"^(\w+):\n", inspect.cleandoc(thing.__doc__ or ""), flags=re.M)
    parts = [first.strip()]
    for title, indented in zip(rest[::2], rest[1::2], strict=True):
        body = textwrap.dedent(indented).strip()
        if title == "Example":
            parts.append(f"```pycon\n{body}\n```")
        elif title == "Returns":
            parts.append(f"**Returns:** {' '.join(body.split())}")
        else:
            items = [" ".join(item.split()) for item in re.split(r"\n(?=\S)", body)]
            listed = (re.sub(r"^([*\w]+):", r"`\1`:", item) for item in items)
            parts.append(f"**{title}:**\n\n" + "\n".join(f"- {item}" for item in listed))
    return "\n\n".join(parts)


def render() -> str:
    """The whole page."""
    parts, last = [_HEAD.strip()], ""
    for module, name, thing in public():
        parts += [f"## {module}"] * (module != last)
        parts += [f"### `{call(name, thing)}`", prose(thing)]
        if inspect.isclass(thing) and issubclass(thing, BaseModel) and module != "iesenv.case":
            parts.append("Fields: " + ", ".join(f"`{field}`" for field in thing.model_fields) + ".")
        for method in METHODS.get(name, ()):
            function = getattr(thing, method)
            parts += [f"#### `{call(f'{name}.{method}', function)}`", prose(function)]
        last = module
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    write_text(PAGE, render())
