"""Lists the public API, for the site's reference and for the tests of its docstrings."""

import importlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

API_PAGE = "reference/api.md"
#: A heading of the API page. The public API is the `__all__` of the modules that these name.
MODULE_HEADING = re.compile(r"^## `([\w.]+)`$", re.MULTILINE)


def public_names() -> Iterator[tuple[str, str, Any]]:
    """(module, name, object) for each public function and class, once, under its first name."""
    seen = set()
    page = Path(__file__).parent / API_PAGE
    for module_name in MODULE_HEADING.findall(page.read_text("utf-8")):
        module = importlib.import_module(module_name)
        for name in module.__all__:
            thing = getattr(module, name)
            if callable(thing) and getattr(thing, "__name__", "") == name and thing not in seen:
                seen.add(thing)
                yield module_name, name, thing
