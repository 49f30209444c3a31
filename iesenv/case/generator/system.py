"""A whole system: the three networks, and the devices that couple them."""

from collections import defaultdict
from numbers import Integral
from random import Random
from typing import Any

import numpy as np

from iesenv import arguments
from iesenv.case.generator import pipes
from iesenv.case.generator.feeder import (
    MARGIN,
    Feeder,
    electric_parts,
    published_feeder,
    random_feeder,
    voltage_limits,
    zones,
)
from iesenv.case.generator.forest import Forest, rounded, spread
from iesenv.case.io import load_case
from iesenv.case.limits import MAX_NODES
from iesenv.case.model import Case
from iesenv.errors import InputError
from iesenv.files import parse

#: Gives the profiles, the values of lost load, and one device of each kind to copy and resize.
TEMPLATE = "ries-33-20-32"
#: Peak gas load over peak electric load, and peak heat load over the electric load of its zone.
_GAS_SHARE = 1.2
_HEAT_SHARE = 0.55
_NODES_PER_DISTRICT = 16


def generate_case(
    buses: int | str = 33,
    gas_nodes: int = 20,
    heat_nodes: int = 32,
    seed: int = 0,
    name: str | None = None,
) -> Case:
    """A system of this size that serves all its load while intact.

    Args:
        buses: How many, or the name of a published feeder such as "zhang-118".
        gas_nodes: The size of the gas network.
        heat_nodes: The size of the heat network.
        seed: One seed always gives the same system.
        name: The case's name. By default it is made from the other arguments.
    """
    if not isinstance(buses, str):
        buses = arguments.count("buses", buses, 2)
    gas_nodes = arguments.count("gas_nodes", gas_nodes)
    heat_nodes = arguments.count("heat_nodes", heat_nodes)
    seed = arguments.count("seed", seed, 0)
    arguments.instance("name", name, str | Integral | None, "a text")
    nodes = gas_nodes + heat_nodes
    nodes += len(published_feeder(buses).buses) if isinstance(buses, str) else buses
    if nodes > MAX_NODES:
        raise InputError(
            f"buses, gas_nodes and heat_nodes: are {nodes:,} nodes together. "
            f"Reduce them to the limit of {MAX_NODES:,}."
        )
    rng = Random(seed)
    feeder = published_feeder(buses) if isinstance(buses, str) else random_feeder(buses, rng)
    system = _System(feeder, pipes.gas_forest(feeder.forest.points, gas_nodes, rng), rng)
    districts = min(round(heat_nodes / _NODES_PER_DISTRICT), len(feeder.buses) // 8)
    plants = zones(feeder, max(districts, 1))
    system.extend(
        electric_parts(feeder, voltage_limits(feeder, plants), system.template.loss_margin)
    )
    system.add_heat(heat_nodes, plants)
    system.add_gas()
    system.add_local_supply()
    values = [load.value_per_mwh for load in system.template.loads]
    for load in system.parts["loads"]:
        load["value_per_mwh"] = values[int(rng.random() * len(values))]

    count = len(feeder.buses)
    name = name or f"generated-{count}-{gas_nodes}-{heat_nodes}"
    options = f"--buses {buses} --gas-nodes {gas_nodes} --heat-nodes {heat_nodes} --seed {seed}"
    about = {
        "name": name,
        "description": f"{count} buses and {len(feeder.ties)} ties, with generated networks of "
        f"{gas_nodes} gas and {heat_nodes} heat nodes",
        "notes": [
            f"Made by: iesenv generate {options} --name {name}",
            *filter(None, [feeder.source]),
            f"All {'else ' if feeder.source else ''}is generated, and describes no real system. "
            f"Profiles, efficiencies and values of lost load follow {TEMPLATE}.",
        ],
        "loss_margin": system.template.loss_margin,
        "profiles": system.template.profiles,
    }
    return parse(Case, about | system.parts, name)


class _System:
    """The parts so far. Devices are as many for each node as in the template."""

    def __init__(self, feeder: Feeder, gas: Forest, rng: Random) -> None:
        self.buses = feeder.forest
        self.gas = gas
        self.rng = rng
        self.template = load_case(TEMPLATE)
        self.parts: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self.peak_mw = float(feeder.peak[:, 0].sum())
        self.fuel = np.zeros(len(gas.parent))

    def add_heat(self, nodes: int, plants: list[tuple[int, float]]) -> None:
        """Districts with one CHP unit each, and in every other one a boiler and a store.

        A unit stands at the load centre of a zone that, at any hour, uses more power than comes
        with the district's heat. So serving all heat relieves the lines, and supports the voltage.
        """
        first = 0
        for k, (centre, electric_mw) in enumerate(plants):
            count = (nodes - first) // (len(plants) - k)
            mw = _HEAT_SHARE * electric_mw
            at = self.buses.points[centre]
            self.extend(pipes.heat_parts(at, count, mw, first, self.rng))
            bus = f"e{centre + 1}"
            plant = f"h{first + 1}"
            tap = self.gas.nearest(at)
            fuel = 1.1 * MARGIN * mw / 0.52
            self.fuel[tap] += fuel
            links = {"inputs": {f"g{tap + 1}": 1.0}, "outputs": {bus: 0.4, plant: 0.52}}
            self._add("converters", "chp", bus, links, capacity_mw=fuel)
            if k % 2 == 0:
                bus = f"e{max(self.buses.parent[centre], 0) + 1}"
                links = {"inputs": {bus: 1.0}, "outputs": {plant: 0.95}}
                self._add("converters", "boiler", bus, links, capacity_mw=0.6 * mw)
                self._add_store("heat-store", plant, mw, 2, bus)
            first += count

    def add_gas(self) -> None:
        """The gas network, with a store and a power-to-gas plant for each 20 nodes."""
        load = _GAS_SHARE * self.peak_mw * pipes.shares(self.gas, self.rng)
        self.extend(pipes.gas_parts(self.gas, load, self.fuel))
        count = max(len(load) // 20, 1)
        for _ in range(count):
            self._add_store("gas-store", f"g{self._any(len(load)) + 1}", load.sum() / count / 2, 8)
            bus = self._any(len(self.buses.parent))
            tap = self.gas.nearest(self.buses.points[bus])
            links = {"inputs": {f"e{bus + 1}": 1.0}, "outputs": {f"g{tap + 1}": 0.6}}
            size = 0.1 * self.peak_mw / count
            self._add("converters", "power_to_gas", "", links, capacity_mw=size)

    def add_local_supply(self) -> None:
        """A battery, a wind turbine and two PV plants for each 33 buses, spread over the area."""
        points = self.buses.points
        count = max(round(len(points) / 33), 1)
        sites = [f"e{i + 1}" for i in spread(points, 4 * count, self._any(len(points)))]
        mw = self.peak_mw / count
        for k in range(count):
            self._add_store("battery", sites[3 * count + k], 0.3 * mw, 2)
            for j, (kind, share) in enumerate((("wind", 0.16), ("pv", 0.11), ("pv", 0.11))):
                self._add("sources", kind, "", {"node": sites[3 * k + j]}, capacity_mw=share * mw)

    def _add_store(self, like: str, node: str, mw: float, hours: float, bus: str = "") -> None:
        sizes = {"power_mw": mw, "capacity_mwh": hours * mw, "initial_mwh": hours * mw / 2}
        sizes |= {"capacity_mvar": 2 * mw / 3} if like == "battery" else {}
        self._add("storages", like, bus, {"node": node}, **sizes)

    def _add(self, group: str, like: str, bus: str, links: dict[str, Any], **sizes: float) -> None:
        """Copy the template's device with this kind or id. Its pump, if any, draws from `bus`."""
        model = next(d for d in getattr(self.template, group) if like in (d.kind, d.id))
        name = like.replace("_", "-")
        number = 1 + sum(part["id"].startswith(f"{name}-") for part in self.parts[group])
        part = model.data() | links | {key: rounded(size) for key, size in sizes.items()}
        part |= {"drive": part["drive"] | {"bus": bus}} if model.drive else {}
        self.parts[group].append(part | {"id": f"{name}-{number}"})

    def extend(self, parts: dict[str, Any]) -> None:
        """Add parts, by group."""
        for group, more in parts.items():
            self.parts[group] += more

    def _any(self, count: int) -> int:
        return int(self.rng.random() * count)
