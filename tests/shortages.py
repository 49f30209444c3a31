"""Cases with states that are small enough to be worked out by hand."""

from iesenv.case import Case
from tiny import bus, feeder, grid, line, load


def gas_area(supply=(1, 1, 1, 1, 1, 1), relight=None, **changes):
    """A well of 2 MW, a cheap and a dear load of 1 MW each, and 2 MWh of line pack."""
    pack = {"id": "pack", "node": "g", "kind": "line_pack", "capacity_mwh": 2, "power_mw": 2}
    parts = {
        "nodes": [{"id": "g", "carrier": "gas"}],
        "profiles": {"supply": supply},
        "sources": [
            {"id": "well", "node": "g", "kind": "gas", "capacity_mw": 2, "profile": "supply"}
        ],
        "loads": [
            load("g", 1, 100, id="cheap", relight_hours=relight),
            load("g", 1, 1000, id="dear"),
        ],
        "storages": [pack | {"initial_mwh": 2}],
    }
    return Case(**{"name": "gas", "rationing": True} | parts | changes)


def plant(gas_mw=10, **unit):
    """A turbine of 4 MW of gas and 2 MW of power beside a load of 2 MW, with a weak line to it."""
    turbine = {"id": "turbine", "inputs": {"g": 1}, "outputs": {"b": 0.5}, "capacity_mw": 4}
    return feeder(
        nodes=[bus("a"), bus("b"), {"id": "g", "carrier": "gas"}],
        branches=[line("a", "b", capacity_mw=0.5)],
        loads=[load("b", 2)],
        sources=[grid(), {"id": "well", "node": "g", "kind": "gas", "capacity_mw": gas_mw}],
        converters=[turbine | {"forms_island": True, "unit": unit, "repair_hours": 1}],
    )


def two_sites(**changes):
    """Loads at b and c, 10 km and 30 km east of the grid at a, and a gas pipe 10 km north."""
    nodes = [bus("a", position=(0, 0)), bus("b", position=(20, 0)), bus("c", position=(60, 0))]
    nodes += [{"id": n, "carrier": "gas", "position": (0, 10)} for n in "gh"]
    pipe = {"id": "g-h", "kind": "pipe", "from_node": "g", "to_node": "h", "capacity_mw": 1}
    parts = {
        "nodes": nodes,
        "branches": [line("a", "b"), line("a", "c"), pipe],
        "loads": [load("b", 1, 100), load("c", 1, 1000), load("h", 1, 10)],
        "sources": [grid(), {"id": "well", "node": "g", "kind": "gas", "capacity_mw": 1}],
    }
    return feeder(**parts | changes)


def crew(trade, number=1, depot=(0, 0)):
    return {"id": f"{trade}-{number}", "trade": trade, "depot": depot, "speed_kmh": 10}


def with_generator(fuel):
    case = two_sites()
    generator = {"id": "mobile", "node": "m", "kind": "mobile", "speed_kmh": 20, "power_mw": 1}
    return case.replace(
        nodes=[*case.nodes, bus("m", position=(0, 0))],
        branches=[*case.branches, *(line("m", n, kind="hookup") for n in "bc")],
        storages=[generator | {"capacity_mwh": fuel, "initial_mwh": fuel, "forms_island": True}],
    )
