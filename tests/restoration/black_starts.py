"""Small black starts, for brute force."""

from itertools import combinations

import numpy as np

from iesenv.case import Case
from tiny import battery, bus, grid, line, load, start

OPTIONS = {"stepwise_energisation": True, "whole_loads": True}


def pipe(a, b, **more):
    base = {"kind": "pipe", "capacity_mw": 2, "switchable": True}
    return {"id": f"{a}-{b}", "from_node": a, "to_node": b, **base, **more}


def gas(*names):
    return [{"id": name, "carrier": "gas"} for name in names]


def begin(case, horizon, damage=(), blackout=True, **scenario):
    """The start of a blackout without crews. Damage is (part, step)."""
    hits = [(part, step, 99) for part, step in damage]
    return start(case, hits, horizon, crews=0, blackout=blackout, **scenario)


def one_bus(**parts):
    return Case(name="one-bus", nodes=[bus("a")], **(OPTIONS | parts))


def graph_case(seed):
    """Four buses with four random lines, of which one may have no switch, and random formers."""
    rng = np.random.default_rng(seed)
    pairs = list(combinations("abcd", 2))
    lines = [line(*pairs[i], switchable=True) for i in rng.permutation(6)[:4]]
    lines[0]["switchable"] = bool(seed % 2)
    free = [n for n in "abcd" if n not in (lines[0]["from_node"], lines[0]["to_node"])]
    sources = [{"id": "pv", "node": "d", "kind": "pv", "capacity_mw": 1}]
    if seed % 3 == 0:
        sources += [grid(free[0]), grid(lines[0]["to_node"], id="second")]
    return Case(
        name="graph",
        nodes=[bus(n) for n in "abcd"],
        branches=lines,
        loads=[load("b", 1)],
        sources=sources,
        storages=[battery(str(n), id=f"at-{n}", forms_island=True) for n in "ac"[: 1 + seed // 4]],
        **OPTIONS,
    )


def gas_ring(radial):
    """A battery, one line, and power-to-gas that pressurises a ring of three pipes."""
    converter = {"id": "p2g", "inputs": {"b": 1}, "outputs": {"x": 0.6}, "capacity_mw": 1}
    return Case(
        name="gas-ring",
        nodes=[bus("a"), bus("b"), *gas(*"xyz")],
        branches=[line("a", "b"), pipe("x", "y"), pipe("y", "z"), pipe("x", "z")],
        loads=[load("z", 0.1)],
        converters=[converter | {"forms_island": True}],
        storages=[battery("a", forms_island=True)],
        radial_gas=radial,
        **OPTIONS,
    )


def coupled(seed, **changes):
    """A triangle of weak lines with a lossy battery and wind, and a turbine on a gas store."""
    rng = np.random.default_rng(seed)

    def some(low, high):
        return round(float(rng.uniform(low, high)), 3)

    def weak(a, b):
        return line(a, b, switchable=True, r_ohm=some(5, 25), capacity_mw=some(0.4, 0.9))

    tank = {"id": "tank", "node": "x", "kind": "tank", "capacity_mwh": 2, "power_mw": 1}
    parts = {
        "nodes": [*(bus(n, voltage_pu=(0.95, 1.05)) for n in "abc"), *gas("x")],
        "branches": [weak("a", "b"), weak("b", "c"), weak("a", "c")],
        "loads": [load(n, some(0.3, 0.6), some(1000, 3000), profile="day") for n in "bcx"],
        "sources": [{"id": "wind", "node": "c", "kind": "wind", "capacity_mw": some(0.2, 0.7)}],
        "converters": [{"id": "gt", "inputs": {"x": 2}, "outputs": {"b": 1}, "capacity_mw": 0.3}],
        "storages": [
            battery("a", initial_mwh=some(0.3, 1), charge_efficiency=0.9, forms_island=True),
            tank | {"initial_mwh": some(0.5, 1.5), "forms_island": True},
        ],
        "profiles": {"day": [some(0.6, 1) for _ in range(4)]},
    }
    return Case(name="coupled", **(OPTIONS | parts | changes))
