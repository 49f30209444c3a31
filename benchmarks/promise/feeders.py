"""Random feeders with ties, on which voltages and ratings bind once damage lengthens the paths.

The numbers are assumed.
"""

from typing import Any

from benchmarks.promise.cases import SIZES, Dice, rescaled
from iesenv.case import Case
from iesenv.hazards import Scenario


def random_feeder(seed: int, stores: bool = True) -> Case:
    """Five to eight buses and two or three ties, at times with plants, taps and two infeeds."""
    dice = Dice(seed, 10)
    buses = [f"e{i}" for i in range(dice.whole(5, 8))]
    second = dice.chance(0.3)
    tree = [(buses[max(i - dice.pick([1, 1, 2, 3]), 0)], buses[i]) for i in range(1, len(buses))]
    ties = [tuple(dice.some(buses, 2)) for _ in range(dice.whole(2, 3))]

    def bus(name: str) -> dict[str, Any]:
        band = [0.97, 1.04] if dice.chance(0.07) else [0.95, 1.05]
        return {"id": name, "carrier": "electricity", "base_kv": 10, "voltage_pu": band}

    def line(number: int, ends: tuple[str, ...]) -> dict[str, Any]:
        start, end = dice.some(ends, 2)
        tie = number >= len(tree) - second
        fields = {"id": f"l{number}", "kind": "line", "from_node": start, "to_node": end}
        fields |= {"capacity_mw": dice.pick([0.7, 1.2, 2, 6]), "normally_open": tie}
        fields |= {"r_ohm": dice.number(0.2, 2), "x_ohm": dice.number(0.2, 2)}
        fields |= dice.maybe(0.05, kind="transformer", tap_ratio=dice.pick([0.99, 1.01]))
        return fields | {"switchable": tie or dice.chance(0.8)}

    def load(node: str) -> dict[str, Any]:
        peak = dice.number(0.2, 0.9)
        fields = {"id": f"load-{node}", "node": node, "peak_mw": peak}
        fields |= {"peak_mvar": peak * dice.number(-0.05, 0.6)} | dice.maybe(0.3, profile="day")
        return fields | {"value_per_mwh": dice.pick([1000, 1000, 3000, 9000])}

    infeed = {"kind": "grid", "capacity_mw": 8, "capacity_mvar": 6, "voltage_pu": 1.0}
    sources = [infeed | {"id": f"grid-{n}", "node": n} for n in buses[:1] + buses[-1:] * second]
    for kind in dice.some(["generator", "pv"], dice.pick([0, 0, 1, 2])):
        plant = {"id": kind, "kind": kind, "node": dice.pick(buses[1:])}
        plant |= {"capacity_mw": dice.number(0.2, 1.5), "forms_island": kind == "generator"}
        sources.append(plant | dice.maybe(0.7, capacity_mvar=dice.number(0.1, 0.8)))
    battery = {"id": "battery", "kind": "battery", "node": dice.pick(buses), "capacity_mvar": 0.4}
    battery |= {"capacity_mwh": 1.5, "power_mw": 0.8, "initial_mwh": dice.pick([0, 0.7, 1.5])}
    battery |= {"charge_efficiency": 0.9, "forms_island": dice.chance(0.7)}
    data = {
        "name": "random feeder",
        "profiles": {"day": dice.pick([[1.0], [1.0], [1, 1, 0.6, 0.6], [0.5, 0.8, 1]])},
        "nodes": [bus(name) for name in buses],
        "branches": [line(number, ends) for number, ends in enumerate(tree + ties)],
        "loads": [load(node) for node in buses[1:]],
        "sources": sources,
        "storages": [battery] * (dice.chance(0.35) and stores),
    }
    return Case(**rescaled(data, dice.pick(SIZES)))


def random_storm(case: Case, dice: Dice) -> Scenario:
    """Three to six faults for one or two crews, so that the order of repairs matters."""
    hit = dice.some([part.id for part in (*case.branches, case.sources[0])], dice.whole(3, 6))
    damage = [
        {"part": part, "step": dice.pick([0, 0, 1, 1, 1, 3]), "repair_steps": dice.whole(1, 3)}
        for part in hit
    ]
    times = {"event_start": 0, "event_end": 1, "restore_start": 1, "horizon": dice.whole(5, 8)}
    return Scenario(**times, crews=dice.whole(1, 2), damage=damage)
