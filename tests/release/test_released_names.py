"""Every released name is at its path, and can be used as it could be."""

import importlib
import os
import subprocess
import sys

import pytest

from iesenv.files import fingerprint
from iesenv.hazards import Damage
from release.recorded import HERE, each_once, entries
from release.signatures import breaks, example_of, find


@pytest.mark.parametrize(("release", "path", "recorded"), each_once("names.json"))
def test_a_released_name_is_compatible(release, path, recorded):
    thing = find(path)
    if recorded:
        assert breaks(recorded, thing, example_of(path)) == []


@pytest.mark.parametrize(("release", "package", "recorded"), each_once("exports.json"))
def test_a_star_import_gives_every_released_name(release, package, recorded):
    assert set(recorded) - set(importlib.import_module(package).__all__) == set()


@pytest.mark.slow
def test_a_released_name_is_found_whatever_was_imported_before():
    paths = sorted({path for _, path, _ in entries("names.json")})
    search_path = os.pathsep.join([str(HERE.parent), *sys.path])
    finished = subprocess.run(
        [sys.executable, "-m", "release.first_imports", *paths],
        env=os.environ | {"PYTHONPATH": search_path},
        capture_output=True,
        text=True,
    )
    assert finished.returncode == 0, finished.stderr
    assert finished.stdout.splitlines() == []


def test_fingerprints_that_users_have_kept_stay_the_same():
    damage = Damage(part="e1-e2", step=1, repair_steps=2)
    assert fingerprint("storm", {"b": [1, 2.5], "a": None}, damage) == "c3ea7d6da3cd8e3a"
