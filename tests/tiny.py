"""Small cases that can be worked out by hand or by brute force."""

import numpy as np

from iesenv.case import Case
from iesenv.env.core import DisasterEnv


def bus(name, **more):
    return {"id": name, "carrier": "electricity", "base_kv": 10, **more}


def line(a, b, **more):
    base = {"kind": "line", "capacity_mw": 5, "r_ohm": 0.1, "x_ohm": 0.1}
    return {"id": f"{a}-{b}", "from_node": a, "to_node": b, **base, **more}


def load(node, mw, value=1000, **more):
    return {"id": f"load-{node}", "node": node, "peak_mw": mw, "value_per_mwh": value, **more}


def grid(node="a", **more):
    base = {"kind": "grid", "capacity_mw": 10, "capacity_mvar": 10, "voltage_pu": 1.0}
    return {"id": "grid", "node": node, **base, **more}


def battery(node, **more):
    base = {"kind": "battery", "capacity_mwh": 2, "power_mw": 1, "initial_mwh": 1}
    return {"id": "battery", "node": node, **base, **more}


def feeder(**changes):
    """A grid at a, one line, and a load of 1 MW at b."""
    parts = {"branches": [line("a", "b")], "loads": [load("b", 1)], "sources": [grid()]}
    return Case(**({"name": "feeder", "nodes": [bus("a"), bus("b")], **parts} | changes))


def spokes():
    """Six fragile spokes with loads of very different value: only the order of repair matters."""
    return feeder(
        fragilities={"weak": {"wind": {"points": [[0, 0.3]]}, "repair_hours": 3}},
        nodes=[bus(n, position=(i, i % 2)) for i, n in enumerate("abcdefg")],
        branches=[line("a", n, fragility="weak") for n in "bcdefg"],
        loads=[load(n, 1, value) for n, value in zip("bcdefg", (1, 30, 2, 3, 100, 1), strict=True)],
        sources=[grid(fragility="none")],
    )


def start(case, damage=(), horizon=4, env=None, **scenario):
    """An environment at step 0 of a scenario whose damage is (part, step, repair steps)."""
    made = DisasterEnv(case, **(env or {}))
    times = {"event_start": 0, "event_end": 0, "restore_start": 0, "crews": 1} | scenario
    hits = [dict(zip(("part", "step", "repair_steps"), hit, strict=True)) for hit in damage]
    made.reset(options={"scenario": {"horizon": horizon, "damage": hits, **times}})
    return made


def three_carriers(seed, storage=False):
    """A ring of four buses with tight voltages, a CHP unit, PV, and a gas and a heat pipe."""
    rng = np.random.default_rng(seed)

    def some(low, high):
        return round(float(rng.uniform(low, high)), 2)

    def ring(a, b, **more):
        return line(a, b, r_ohm=some(1, 5), x_ohm=some(1, 4), capacity_mw=some(0.8, 2), **more)

    def pipe(a, b, **more):
        return {"id": f"{a}-{b}", "from_node": a, "to_node": b, "kind": "pipe", **more}

    chp = {"id": "chp", "inputs": {"g2": 1}, "outputs": {"c": 0.4, "h1": 0.5}, "capacity_mw": 1.5}
    return Case(
        name="three-carriers",
        profiles={"day": [some(0.5, 1) for _ in range(5)]},
        nodes=[bus(n, voltage_pu=(0.95, 1.05)) for n in "abcd"]
        + [{"id": n, "carrier": "gas", "pressure_bar": (3, 4)} for n in ("g1", "g2")]
        + [{"id": n, "carrier": "heat"} for n in ("h1", "h2")],
        branches=[
            ring("a", "b", switchable=True),
            ring("b", "c", switchable=True),
            ring("c", "d"),
            ring("a", "d", switchable=True, normally_open=True),
            pipe("g1", "g2", capacity_mw=2, weymouth=some(0.3, 0.8)),
            pipe("h1", "h2", capacity_mw=1, length_km=1, loss_w_per_mk=0.3),
        ],
        loads=[
            load(n, some(0.3, 0.9), some(500, 3000), peak_mvar=some(0, 0.3), profile="day")
            for n in "bcd"
        ]
        + [load(n, some(0.3, 0.7), some(500, 3000)) for n in ("g2", "h2")],
        sources=[
            grid(),
            {"id": "well", "node": "g1", "kind": "gas", "capacity_mw": 2},
            {"id": "pv", "node": "b", "kind": "pv", "capacity_mw": 0.3},
        ],
        converters=[chp | {"forms_island": True, "max_mvar_per_mw": 0.5}],
        storages=[battery("b", forms_island=True, capacity_mvar=0.2, charge_efficiency=0.9)]
        * storage,
    )
