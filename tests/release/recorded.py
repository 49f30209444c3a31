"""Where the recordings lie: one folder for each release, named by its commit."""

import json
from pathlib import Path

import pytest

from release.values import losses

HERE = Path(__file__).parent
#: The releases, oldest first.
COMMITS = ("782b508", "b86b17d")
RELEASES = [HERE / commit for commit in COMMITS]
#: Two recorded numbers this close are one result, added up in another order.
LAST_BITS = 1e-9


def read_json(path):
    return json.loads(Path(path).read_text("utf-8"))


def commits_up_to(commit):
    """This release and those before it."""
    return COMMITS[: COMMITS.index(commit) + 1]


def offered_by(commit, table):
    """What a release has of a table, whose entries stand under the release that added them."""
    merged = {}
    for earlier in commits_up_to(commit):
        merged |= table.get(earlier, {})
    return merged


def entries(name):
    """(release folder, key, entry) for each entry of `name`, in every release that has the file."""
    for release in RELEASES:
        if (release / name).exists():
            for key, entry in read_json(release / name).items():
                yield release, key, entry


def as_parameter(release, key, entry):
    return pytest.param(release, key, entry, id=f"{release.name}-{key}")


def each(name, keep=lambda entry: True):
    """Test parameters (release folder, key, entry), for the entries of `name` in every release."""
    return [as_parameter(*found) for found in entries(name) if keep(found[2])]


def each_once(name, part=lambda entry: entry):
    """As `each`, for a test that reads only `part` of an entry, and no stored file."""
    return [as_parameter(*found) for found in without_repeats(entries(name), part)]


def without_repeats(found, part):
    """Leave out each entry whose `part` an earlier release has recorded alike."""
    seen = {}
    for release, key, entry in found:
        earlier = seen.setdefault(key, [])
        if not any(_alike(part(entry), other) for other in earlier):
            earlier.append(part(entry))
            yield release, key, entry


def _alike(one, other):
    return not losses(one, other, tolerance=LAST_BITS) + losses(other, one, tolerance=LAST_BITS)
