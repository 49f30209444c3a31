import pytest

from iesenv.case import Case


@pytest.fixture
def star():
    """A grid that feeds 1 MW at a and 3 MW at b, each over its own overhead line."""
    return Case(
        name="star",
        power_flow="transport",
        nodes=[
            {"id": "hub", "carrier": "electricity", "position": (0, 0)},
            {"id": "a", "carrier": "electricity", "position": (1, 0), "region": "east"},
            {"id": "b", "carrier": "electricity", "position": (-1, 0), "region": "west"},
        ],
        branches=[
            {"id": f"to-{n}", "from_node": n, "to_node": "hub", "kind": "line", "capacity_mw": 9}
            for n in "ab"
        ],
        loads=[
            {"id": "load-a", "node": "a", "peak_mw": 1},
            {"id": "load-b", "node": "b", "peak_mw": 3},
        ],
        sources=[
            {"id": "grid", "node": "hub", "kind": "grid", "capacity_mw": 9, "fragility": "none"}
        ],
    )
