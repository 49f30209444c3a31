import pytest

from iesenv.case import Case


@pytest.fixture
def village():
    """Three buses and two gas nodes in a row, small enough to work out by hand.

    grid - e1 - e2 (CHP, wind, 1 MW and 0.5 Mvar) - e3 (0.2 MW and 0.1 Mvar)
    gate - g1 - g2 (CHP, 1 MW);   the CHP alone serves 1 MW of heat

    Grid prices double, and gas prices rise by half, in every second hour.
    """
    bus = {"carrier": "electricity", "base_kv": 10}
    junction = {"carrier": "gas", "pressure_bar": (3, 4)}
    line = {"kind": "line", "capacity_mw": 5, "r_ohm": 0.1, "x_ohm": 0.1}
    subsidy = {"value_per_mwh": 1000, "value_per_mvarh": 100}
    return Case(
        name="village",
        profiles={"tariff": (1, 2), "gas": (1, 1.5)},
        nodes=[
            *({"id": name, **bus} for name in ("e1", "e2", "e3")),
            *({"id": name, **junction} for name in ("g1", "g2")),
            {"id": "h", "carrier": "heat"},
        ],
        branches=[
            {"id": "e1-e2", "from_node": "e1", "to_node": "e2", **line},
            {"id": "e2-e3", "from_node": "e2", "to_node": "e3", **line},
            {
                "id": "g1-g2",
                "from_node": "g1",
                "to_node": "g2",
                "kind": "pipe",
                "capacity_mw": 4,
                "weymouth": 100,
                "length_km": 2,
            },
        ],
        loads=[
            {"id": "town", "node": "e2", "peak_mw": 1, "peak_mvar": 0.5, **subsidy},
            {"id": "farm", "node": "e3", "peak_mw": 0.2, "peak_mvar": 0.1, **subsidy},
            {"id": "kiln", "node": "g2", "peak_mw": 1, "value_per_mwh": 800},
            {"id": "homes", "node": "h", "peak_mw": 1, "value_per_mwh": 300},
        ],
        sources=[
            {
                "id": "grid",
                "node": "e1",
                "kind": "grid",
                "capacity_mw": 5,
                "capacity_mvar": 5,
                "price_per_mwh": 50,
                "price_per_mvarh": 4,
                "price_profile": "tariff",
            },
            {
                "id": "gate",
                "node": "g1",
                "kind": "gas",
                "capacity_mw": 4,
                "price_per_mwh": 20,
                "price_profile": "gas",
            },
            {
                "id": "wind",
                "node": "e2",
                "kind": "wind",
                "capacity_mw": 0.3,
                "mvar_per_mw": 0.25,
                "curtailment_per_mwh": 10,
                "repair_hours": 2,
            },
        ],
        converters=[
            {
                "id": "chp",
                "kind": "chp",
                "inputs": {"g2": 1},
                "outputs": {"e2": 0.4, "h": 0.5},
                "capacity_mw": 1.5,
                "forms_island": True,
                "max_mvar_per_mw": 1,
                "price_per_mvarh": 6,
            }
        ],
    )


@pytest.fixture
def edit():
    """A copy of a case in which the named parts have some fields changed."""

    def edited(case, **changes):
        groups = {
            group: [part.replace(**changes.get(part.id, {})) for part in getattr(case, group)]
            for group in ("loads", "sources", "converters")
        }
        return case.replace(**groups)

    return edited
