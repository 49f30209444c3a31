"""Random cases with every option that gives them states. The numbers are assumed."""

from typing import Any

from benchmarks.promise.cases import Dice, random_case
from benchmarks.promise.feeders import random_feeder
from iesenv.case import Case
from iesenv.case.network import Network


def random_stateful_case(seed: int) -> Case:
    """A random case or feeder, with units, line pack, relighting, crews or a mobile generator."""
    dice = Dice(seed, 20)
    case = random_feeder(seed) if dice.chance(0.15) else random_case(seed)
    network, data = Network(case), case.data()
    for converter in data.get("converters", ()):
        unit = {"start_hours": dice.whole(1, 2), "minimum": dice.pick([0, 0.2, 0.6])}
        unit |= {"ramp_per_h": dice.pick([1, 0.5, 0.15]), "black_start": dice.chance(0.4)}
        converter |= dice.maybe(0.7, unit=unit | {"running": dice.chance(0.6)})
    for store in data.get("storages", ()):
        kind = "line_pack" if network.carrier_of(store["id"]) == "gas" else "building"
        store |= dice.maybe(0.5, kind=kind)
    for load in data["loads"]:
        if network.carrier_of(load["id"]) == "gas" and dice.chance(0.7):
            load |= {"relight_hours": dice.whole(1, 2), "repair_hours": None, "fragility": None}
    if dice.chance(0.4):
        _add_generator(data, case, dice)
    trades = [dice.pick(["line", "line", "gas", "heat"]) for _ in range(dice.pick([0, 1, 2, 3]))]
    data["crews"] = [
        {"id": f"crew{k}", "trade": trade, "depot": [dice.number(0, 3), dice.number(0, 3)]}
        | {"speed_kmh": dice.pick([1.5, 20])}
        for k, trade in enumerate(trades)
    ]
    return Case(**data | {"rationing": dice.chance(0.7)})


def _add_generator(data: dict[str, Any], case: Case, dice: Dice) -> None:
    buses = [node for node in case.nodes if node.carrier == "electricity"]
    mw = max(load.peak_mw for load in case.loads) * dice.number(0.3, 1.5)
    own = {"id": "depot", "carrier": "electricity", "base_kv": buses[0].base_kv}
    data["nodes"].append(own | {"position": [dice.number(0, 3), dice.number(0, 3)]})
    hookup = {"kind": "hookup", "from_node": "depot", "capacity_mw": 2 * mw, "x_ohm": 0.01}
    data["branches"] += [
        hookup | {"id": f"hookup-{bus.id}", "to_node": bus.id}
        for bus in dice.some(buses, dice.whole(1, 3))
    ]
    fuel = dict.fromkeys(("capacity_mwh", "initial_mwh"), mw * dice.number(0.5, 4))
    generator = {"id": "mobile", "node": "depot", "kind": "mobile", "power_mw": mw} | fuel
    generator |= {"forms_island": dice.chance(0.8), "speed_kmh": dice.pick([1.5, 20])}
    data.setdefault("storages", []).append(generator | dice.maybe(0.7, capacity_mvar=mw))
