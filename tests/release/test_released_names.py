"""Every released name is at its path, and can be used as it could be."""

import pytest

from iesenv.files import fingerprint
from iesenv.hazards import Damage
from release.recorded import each
from release.signatures import breaks, example_of, find


@pytest.mark.parametrize(("release", "path", "recorded"), each("names.json"))
def test_a_released_name_is_compatible(release, path, recorded):
    thing = find(path)
    if recorded:
        assert breaks(recorded, thing, example_of(path)) == []


def test_fingerprints_that_users_have_kept_stay_the_same():
    damage = Damage(part="e1-e2", step=1, repair_steps=2)
    assert fingerprint("storm", {"b": [1, 2.5], "a": None}, damage) == "c3ea7d6da3cd8e3a"
