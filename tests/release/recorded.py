"""Where the recordings lie: one folder for each release, named by its commit."""

import json
from pathlib import Path

import pytest

HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/release.json"))


def read_json(path):
    return json.loads(Path(path).read_text("utf-8"))


def each(name, keep=lambda entry: True):
    """Test parameters (release folder, key, entry), for the entries of `name` in every release."""
    return [
        pytest.param(release, key, entry, id=f"{release.name}-{key}")
        for release in RELEASES
        for key, entry in read_json(release / name).items()
        if keep(entry)
    ]
