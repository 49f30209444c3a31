"""A seeded generator of small cases that uses every field of the case format, at every scale.

The numbers are assumed. They are chosen so that limits often bind, and sometimes contradict each
other.
"""

import copy
from typing import Any

import numpy as np

from iesenv.case import Case
from iesenv.case.model import GROUPS

Data = dict[str, Any]
#: What a case of about 1 MW a load is multiplied by: from kilowatts to gigawatts.
SIZES = (1e-3, 4e-3, 0.05, 1.0, 1.0, 1.0, 40.0, 1e3)
#: The same for its currency.
CURRENCIES = (1.0, 1.0, 1.0, 1e-3, 150.0)
_POWERS = (
    *("capacity_mw", "capacity_mvar", "capacity_mwh", "power_mw", "initial_mwh"),
    *("peak_mw", "peak_mvar", "loss_w_per_mk"),
)
_PRICES = (
    *("value_per_mwh", "value_per_mvarh"),
    *("price_per_mwh", "price_per_mvarh", "curtailment_per_mwh"),
)


class Dice:
    """Shorthands for drawing from a random generator."""

    def __init__(self, *seed: int) -> None:
        self.rng = np.random.default_rng(seed)

    def chance(self, probability: float) -> bool:
        return bool(self.rng.random() < probability)

    def number(self, low: float, high: float) -> float:
        return round(float(self.rng.uniform(low, high)), 3)

    def whole(self, low: int, high: int) -> int:
        """Both ends are included."""
        return int(self.rng.integers(low, high + 1))

    def pick(self, choices: Any) -> Any:
        return choices[self.whole(0, len(choices) - 1)]

    def some(self, choices: Any, count: int) -> list[Any]:
        """Up to `count` different ones."""
        return [choices[i] for i in self.rng.permutation(len(choices))[:count]]

    def maybe(self, probability: float, **fields: Any) -> Data:
        return fields if self.chance(probability) else {}


def random_case(seed: int) -> Case:
    """Case number `seed`: up to five buses, often with a few gas, heat and cooling nodes."""
    dice = Dice(seed, 0)
    data = _Draft(dice).finish()
    return Case(**rescaled(data, dice.pick(SIZES), dice.pick(CURRENCIES)))


def rescaled(data: Data, size: float, currency: float = 1.0) -> Data:
    """The same system with every MW multiplied by `size`, and every price by `currency`.

    Voltages and pressures stay as they are, so every cost is multiplied by both.
    """
    factors = dict.fromkeys(_POWERS, size) | dict.fromkeys(_PRICES, currency)
    factors |= {"base_kv": size**0.5, "weymouth": size**2}
    data = copy.deepcopy(data)
    for part in (part for group in GROUPS for part in data.get(group, ())):
        for field in factors.keys() & part.keys():
            if part[field] is not None:
                part[field] *= factors[field]
    return data


class _Draft:
    """A case of about 1 MW a load, as plain data."""

    def __init__(self, dice: Dice) -> None:
        self.dice = dice
        self.parts: dict[str, list[Data]] = {group: [] for group in GROUPS}
        self.nodes: dict[str, list[str]] = {}
        self.power_flow = dice.pick(["lindistflow"] * 4 + ["dc", "transport"])
        #: Whether energy has a price, which may be above a load's value.
        self.priced = dice.chance(0.4)
        #: Whether set-points, taps and limits may contradict each other.
        self.strained = dice.chance(0.15)

    def finish(self) -> Data:
        dice = self.dice
        self._electricity()
        if dice.chance(0.5):
            self._gas()
        for carrier, probability in (("heat", 0.3), ("cooling", 0.12)):
            if dice.chance(probability):
                self._thermal(carrier)
        self._couplings()
        for _ in range(dice.pick([0, 0, 1, 1, 2])):
            self._store(dice.pick(["electricity", *self.nodes]))

        def profile(low: float, high: float, zeros: float = 0.0) -> list[float]:
            length = dice.whole(2, 7)
            return [0.0 if dice.chance(zeros) else dice.number(low, high) for _ in range(length)]

        curves = {"wind": {"points": [[10, 0.05], [40, 0.5]]}, "pga": {"per_km": [2.0, 1.5]}}
        curves |= {"ice": {"points": [[10, 0], [40, 1]]}, "cold": {"points": [[5, 0], [30, 0.1]]}}
        return {
            "name": "random",
            "description": "A random case",
            "notes": ["All data are assumed."],
            "currency": dice.pick(["USD", "EUR"]),
            "power_flow": self.power_flow,
            "radial_gas": dice.chance(0.3),
            "stepwise_energisation": dice.chance(0.2),
            "whole_loads": dice.chance(0.2),
            **dice.maybe(0.3, loss_margin=dice.number(0.02, 0.2)),
            **dice.maybe(0.12, gas_segments=dice.whole(2, 3)),
            **dice.maybe(0.5, heat={"supply": 90, "outlet": 45, "ambient": 0}),
            **dice.maybe(0.5, cooling={"supply": 5, "outlet": 12, "ambient": 30}),
            "profiles": {
                "day": profile(0.4, 1, zeros=0.05),
                "wind": profile(0.05, 1, zeros=0.25),
                "tariff": profile(0.3, 2),
            },
            "fragilities": {
                "old": curves | {"repair_hours": 3},
                "plant": {"pga": {"lognormal": [[0.4, 0.5, 1.0]]}},
            },
            **self.parts,
        }

    def _add(self, group: str, name: str, **fields: Any) -> Data:
        """Add a part, with some of the fields that all parts have."""
        dice = self.dice
        offer = {"cost_per_unit": 100.0, "lifetime_years": 20}
        common = dice.maybe(0.15, repair_hours=dice.whole(1, 3)) | dice.maybe(
            0.1, region="north", position=[1, 1]
        )
        common |= dice.maybe(0.1, fragility=dice.pick(["old", "plant", "none"]))
        common |= dice.maybe(0.4, hardening_cost=dice.pick([0.0, 0.5, 2.0]))
        common |= dice.maybe(0.05, candidate=offer)
        self.parts[group].append(part := {"id": name} | common | fields)
        return part

    def _network(self, carrier: str, count: int, node: Any, branch: Any) -> list[str]:
        """A tree with up to two further branches, which are ties or normally closed switches."""
        dice, letter = self.dice, carrier[0]
        names = self.nodes[carrier] = [f"{letter}{i}" for i in range(count)]
        for name in names:
            position = [dice.number(0, 3), dice.number(0, 3)]
            self._add("nodes", name, carrier=carrier, position=position, **node())
        tree = [(dice.pick(names[:i]), names[i]) for i in range(1, count)]
        loops = [dice.some(names, 2) for _ in range(dice.pick([0, 1, 1, 2]) if count > 1 else 0)]
        for i, ends in enumerate(tree + loops[: 2 if carrier == "electricity" else 1]):
            start, end = ends[::-1] if dice.chance(0.15) else ends
            fields = {"capacity_mw": dice.number(0.4, 4), "switchable": dice.chance(0.3)}
            if i >= len(tree):
                fields |= {"switchable": True, "normally_open": dice.chance(0.7)}
            fields |= dice.maybe(0.3, length_km=dice.number(0.2, 2))
            if dice.chance(0.08):
                fields |= {"kind": "feeder", "efficiency": dice.number(0.85, 1)}
            else:
                fields |= branch()
            self._add("branches", f"{letter}b{i}", from_node=start, to_node=end, **fields)
        return names

    def _loads(self, nodes: list[str]) -> None:
        dice = self.dice
        for node in nodes:
            peak = dice.number(0.2, 1.2) * (0.01 if dice.chance(0.04) else 1)
            fields = {"peak_mw": peak, "value_per_mwh": dice.pick([150, 1000, 1000, 2500, 9000])}
            fields |= dice.maybe(0.6, profile="day") | dice.maybe(0.1, sector="homes", service="x")
            fields |= dice.maybe(0.15, inertia_factor=dice.number(1, 2))
            if node.startswith("e"):
                fields |= dice.maybe(0.6, peak_mvar=peak * dice.number(-0.1, 0.5))
                fields |= dice.maybe(0.15, value_per_mvarh=200.0)
            self._add("loads", f"load-{node}", node=node, **fields)

    def _prices(self, highest: float) -> Data:
        dice = self.dice
        prices = {"price_per_mwh": dice.number(10, highest)}
        prices |= dice.maybe(0.5, price_profile="tariff") | dice.maybe(0.3, price_per_mvarh=15.0)
        return prices if self.priced and dice.chance(0.8) else {}

    def _drive(self) -> Data:
        drive = {"bus": self.dice.pick(self.nodes["electricity"])}
        return self.dice.maybe(0.2, drive=drive | {"mw_per_mw": self.dice.pick([0.005, 0.1])})

    def _electricity(self) -> None:
        dice = self.dice
        held = dice.pick([1.0, 1.02])

        def set_point() -> float:
            return dice.pick([0.99, 1.0, 1.02, 1.03]) if self.strained else held

        def bus() -> Data:
            return {"base_kv": 10, **dice.maybe(0.6, voltage_pu=[0.96, 1.04])}

        def line() -> Data:
            fields = {"r_ohm": dice.number(0, 3), "x_ohm": dice.number(0.1, 3)}
            fields |= dice.maybe(0.2, capacity_mvar=dice.number(0.1, 1))
            kind = dice.pick(["line"] * 4 + ["cable", "transformer"])
            taps = (0.96, 0.975, 1.05) if self.strained else (0.995, 1.01)
            tap = {"tap_ratio": dice.pick(taps)} if kind == "transformer" else {}
            return {"kind": kind} | fields | tap

        buses = self._network("electricity", dice.whole(2, 5), bus, line)
        self._loads(buses[1:] + buses[:1] * dice.chance(0.1))
        # A second infeed needs a switch between itself and the first.
        fed = [b for b in self.parts["branches"] if buses[-1] in (b["from_node"], b["to_node"])]
        infeeds = buses[:1] + buses[-1:] * dice.chance(0.15)
        for branch in fed if len(infeeds) > 1 else ():
            branch["switchable"] = True
        for node in infeeds if dice.chance(0.93) else ():
            fields = {"capacity_mw": dice.number(1, 5), "capacity_mvar": dice.number(0.3, 3)}
            fields |= dice.maybe(0.8, voltage_pu=set_point()) | self._prices(200)
            self._add("sources", f"grid-{node}", node=node, kind="grid", **fields)
        for kind in dice.some(["generator", "wind", "pv"], dice.whole(0, 2)):
            fields = {"capacity_mw": dice.number(0.2, 2.5), "node": dice.pick(buses)}
            fields |= dice.maybe(0.5, capacity_mvar=dice.number(0.1, 1))
            fields |= dice.maybe(0.2, mvar_per_mw=dice.number(-0.2, 0.3))
            fields |= dice.maybe(0.7 if self.strained else 0.1, voltage_pu=set_point())
            if kind == "generator":
                fields |= {"forms_island": dice.chance(0.7)} | self._prices(1200)
            else:
                fields |= {"profile": "wind", "forms_island": dice.chance(0.1)}
                fields |= dice.maybe(0.5 * self.priced, curtailment_per_mwh=dice.number(10, 200))
            self._add("sources", kind, kind=kind, **fields)

    def _gas(self) -> None:
        dice = self.dice
        pressured = dice.chance(0.7)

        def junction() -> Data:
            limits = [[3, 4], [2.5, 4], [3.5, 5]] + [[2, 2.9], [4.1, 5]] * self.strained
            return {"pressure_bar": dice.pick(limits)} if pressured else {}

        def pipe() -> Data:
            kind = {"kind": "compressor", "max_ratio": dice.number(1, 1.6)}
            law = dice.maybe(0.8 * pressured, weymouth=dice.number(0.1, 1.5))
            return (kind if dice.chance(0.2) else {"kind": "pipe"}) | law

        nodes = self._network("gas", dice.whole(1, 3), junction, pipe)
        self._loads(dice.some(nodes, dice.whole(0, 2)))
        fields = {"capacity_mw": dice.number(0.5, 4)} | self._prices(80) | self._drive()
        self._add("sources", "well", node=nodes[0], kind="gas", **fields)

    def _thermal(self, carrier: str) -> None:
        dice = self.dice

        def pipe() -> Data:
            size = dice.maybe(0.3, diameter_mm=150.0, roughness_mm=0.1)
            return {"kind": "pipe", "loss_w_per_mk": dice.pick([0.0, 0.3])} | size

        nodes = self._network(carrier, dice.whole(1, 2), dict, pipe)
        self._loads(nodes[-1:])
        if dice.chance(0.3):
            fields = {"capacity_mw": dice.number(0.2, 1)} | self._prices(100) | self._drive()
            self._add("sources", f"{carrier}-plant", node=nodes[0], kind="heat", **fields)

    def _couplings(self) -> None:
        dice = self.dice
        devices = {
            "chp": (["gas"], {"electricity": 0.35, "heat": 0.5}),
            "turbine": (["gas"], {"electricity": 0.4}),
            "power_to_gas": (["electricity"], {"gas": 0.6}),
            "boiler": (["gas"], {"heat": 0.9}),
            "heat_pump": (["electricity"], {"heat": 2.5}),
            "chiller": (["electricity"], {"cooling": 3.0}),
            "absorber": (["heat", "electricity"], {"cooling": 1.4}),
        }
        for kind, (takes, gives) in devices.items():
            if {*takes, *gives} <= self.nodes.keys() and dice.chance(0.6):
                fields = {
                    "inputs": {dice.pick(self.nodes[carrier]): 1.0 for carrier in takes},
                    "outputs": {dice.pick(self.nodes[c]): ratio for c, ratio in gives.items()},
                    "capacity_mw": dice.number(0.2, 2),
                    "forms_island": dice.chance(0.5),
                }
                if "electricity" in gives:
                    fields |= dice.maybe(0.7, max_mvar_per_mw=0.5)
                    fields |= dice.maybe(0.5 * self.priced, price_per_mvarh=20.0)
                self._add("converters", kind, kind=kind, **fields, **self._drive())

    def _store(self, carrier: str) -> None:
        dice, size = self.dice, self.dice.number(0.3, 3)
        fields: Data = {"node": dice.pick(self.nodes[carrier]), "capacity_mwh": size}
        fields |= {"power_mw": dice.number(0.2, 1.5), "forms_island": dice.chance(0.5)}
        fields |= {"initial_mwh": size * dice.pick([0, 0.4, 1])}
        fields |= dice.maybe(0.6, charge_efficiency=0.9, discharge_efficiency=dice.number(0.8, 1))
        fields |= dice.maybe(0.3, self_discharge_per_h=0.03)
        if carrier == "electricity":
            fields |= {"kind": "battery"} | dice.maybe(0.6, capacity_mvar=dice.number(0.1, 0.6))
        else:
            fields |= {"kind": dice.pick(["tank", "pipe", "inertia"])} | self._drive()
            pipes = [b["id"] for b in self.parts["branches"] if b["id"][0] == carrier[0]]
            if pipes and dice.chance(0.9 if fields["kind"] == "pipe" else 0.15):
                fields["branch"] = dice.pick(pipes)
        self._add("storages", f"store{len(self.parts['storages'])}", **fields)
