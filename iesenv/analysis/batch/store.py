"""Finished tasks on disk: one JSON file each, in a folder named by all that they depend on."""

import json
import re
from pathlib import Path
from typing import Any

from iesenv.analysis.batch.job import to_json
from iesenv.files import fingerprint, write_text

_HEAD = {"format": "iesenv-task", "version": 1}


class Store:
    """The results of one task under one set of inputs and code."""

    def __init__(self, root: Path, label: str, *depends_on: str) -> None:
        name = re.sub(r"[^A-Za-z0-9]+", "-", label).strip("-")[-40:]
        self.folder = Path(root) / f"{name}-{fingerprint(label, *depends_on)}"

    def read(self, items: list[Any]) -> dict[int, Any]:
        """The stored results, by position in `items`. A damaged file counts as missing."""
        found = {}
        for index, item in enumerate(items):
            path = self._path(item)
            try:
                data = json.loads(path.read_bytes())
                if all(data[key] == value for key, value in _HEAD.items()):
                    found[index] = data["result"]
            except (OSError, ValueError, KeyError, TypeError):
                continue
        return found

    def write(self, item: Any, result: Any) -> None:
        """Store a result atomically."""
        write_text(self._path(item), to_json(_HEAD | {"item": item, "result": result}, "A result"))

    def _path(self, item: Any) -> Path:
        return self.folder / f"{fingerprint(to_json(item, 'An item'))}.json"
