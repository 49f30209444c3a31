"""Makes a case's `TreeModel`."""

from typing import Any

import numpy as np

from iesenv.case import CARRIERS, Converter, Source
from iesenv.case.network import Network
from iesenv.guidance.estimates.bundles import TreeModel
from iesenv.physics import Period
from iesenv.rules.switching import Topology

#: Loads fall into at most so many classes, and so levels. Each costs one pass over the forest.
LEVELS = 5
_ELECTRICITY = CARRIERS.index("electricity")
#: The Mvar rating of a branch whose flow has no reactive part.
_UNLIMITED = 1e12
#: MW that keep a division by a size of zero finite.
_TINY = 1e-12
#: Differences below this share of the solvers' unit of power are rounding errors.
_TOLERANCE = 1e-6
#: A conversion is worth a store's energy if it keeps this share of that energy's value. Below 1,
#: an efficient converter still serves the level for which the energy is kept.
_VALUE_KEPT = 0.95


def make_tree_model(period: Period, switching: bool) -> TreeModel:
    """The case with every part usable. Without `switching`, ties stay open."""
    network = period.network
    classes, value = value_classes(period.value, [load.peak_mw for load in network.case.loads])
    return TreeModel(
        tolerance=_TOLERANCE * period.units.mw,
        **_branches(period, switching),
        **_nodes(network),
        **_roots(network),
        **_loads(period, classes, value),
        **_sources_and_stores(network),
        **_converters(network, value),
        **_working_room(network),
    )


def value_classes(values: np.ndarray, sizes: list[float]) -> tuple[np.ndarray, np.ndarray]:
    """Each load's class, and each class's mean value.

    Neighbouring classes merge until `LEVELS` are left, by Ward's criterion on the logarithm of the
    value. With fewer classes than that, the last value is repeated.
    """
    value, classes = np.unique(values, return_inverse=True)
    size = np.bincount(classes, sizes) + _TINY
    while len(value) > LEVELS:
        harm = np.diff(np.log(value)) ** 2 * size[1:] * size[:-1] / (size[1:] + size[:-1])
        lower = int(harm.argmin())
        pair = slice(lower, lower + 2)
        value[lower] = np.average(value[pair], weights=size[pair])
        size[lower] = size[pair].sum()
        value = np.delete(value, lower + 1)
        size = np.delete(size, lower + 1)
        classes = np.where(classes > lower, classes - 1, classes)
    return classes, np.pad(value, (0, LEVELS - len(value)), mode="edge")


def _branches(period: Period, switching: bool) -> dict[str, Any]:
    network = period.network
    case = network.case
    flow_column = period.column("flow")[network.branches]
    var_column = period.column("reactive_flow")[network.branches]
    has_var = var_column >= 0
    base_kv = np.array([case.nodes[node].base_kv or 1.0 for node in network.ends[:, 0]])
    drop_per_ohm = np.where(has_var, 2 / base_kv**2, 0.0)
    tap_ratio = np.array([branch.tap_ratio for branch in case.branches])
    # Ends 2b and 2b + 1 are those of branch b, so flipping the lowest bit gives the other end.
    node_of_end = network.ends.ravel()
    ends_by_node = np.argsort(node_of_end, kind="stable")
    normally_closed = network.normally_closed | network.hookups
    return {
        "ends": network.ends,
        "first_link": node_of_end[ends_by_node].searchsorted(np.arange(network.nodes.stop + 1)),
        "link_branch": ends_by_node // 2,
        "link_node": node_of_end[ends_by_node ^ 1],
        "rating": np.column_stack([period.upper[flow_column], -period.lower[flow_column]]),
        "var_rating": np.where(has_var, period.upper[var_column], _UNLIMITED),
        "resistance": drop_per_ohm * [branch.r_ohm for branch in case.branches],
        "reactance": drop_per_ohm * [branch.x_ohm for branch in case.branches],
        "tap_rise": np.where(has_var, tap_ratio**-2.0 - 1, 0.0),
        "radial": Topology(network).radial,
        "electric_branch": network.carrier[network.branches] == _ELECTRICITY,
        "normally_closed": normally_closed,
        "closable": normally_closed | switching,
        "switchable": network.switchable & switching,
    }


def _squared_voltage_limits(network: Network) -> np.ndarray:
    return np.array([node.voltage_pu or (0.0, 1.0) for node in network.case.nodes]) ** 2


def _nodes(network: Network) -> dict[str, Any]:
    electric = network.carrier[network.nodes] == _ELECTRICITY
    return {
        "electric": electric,
        "buses": int(electric.sum()),
        "lowest_voltage": _squared_voltage_limits(network)[:, 0],
        "has_voltage": network.case.power_flow == "lindistflow",
    }


def _roots(network: Network) -> dict[str, Any]:
    """Grid infeeds, other units that form islands by size, any bus, other sources, any node."""
    electric = network.carrier[network.nodes] == _ELECTRICITY

    def is_grid(part: int) -> bool:
        unit = network.parts[part]
        return isinstance(unit, Source) and unit.kind == "grid"

    def rank(former: tuple[int, int]) -> tuple[bool, float]:
        part, _ = former
        unit = network.parts[part]
        return is_grid(part), getattr(unit, "capacity_mw", getattr(unit, "power_mw", 0.0))

    formers = [(part, node) for part, node, forms in network.injections(("electricity",)) if forms]
    formers.sort(key=rank, reverse=True)
    highest_voltage = _squared_voltage_limits(network)[:, 1]
    voltages = []
    for part, node in formers:
        set_point = getattr(network.parts[part], "voltage_pu", None)
        voltages.append(set_point**2 if set_point else highest_voltage[node])

    buses = [(-1, node) for node in np.flatnonzero(electric).tolist()]
    sources_first = [*network.node_of[network.sources], *range(len(electric))]
    others = [(-1, node) for node in sources_first if not electric[node]]
    roots = formers + buses + others
    return {
        "root_unit": [part for part, _ in roots],
        "root_node": [node for _, node in roots],
        "root_is_grid": [part >= 0 and is_grid(part) for part, _ in roots],
        "root_voltage": voltages,
        "electric_roots": len(formers) + len(buses),
    }


def _loads(period: Period, classes: np.ndarray, value: np.ndarray) -> dict[str, Any]:
    network = period.network
    loads = network.case.loads
    nodes = network.node_of[network.loads]
    peak_mw = np.array([load.peak_mw for load in loads])
    peak_mvar = np.zeros(len(loads))
    if network.case.power_flow == "lindistflow":
        peak_mvar[:] = [load.peak_mvar for load in loads]
    electric_mw = peak_mw[network.carrier[nodes] == _ELECTRICITY].sum()
    return {
        "first_load": network.loads.start,
        "load_node": nodes,
        "load_class": classes,
        "load_var_per_mw": peak_mvar / peak_mw.clip(_TINY),
        "standing_loss": period.standing_loss,
        "loads_can_fail": any(load.id in network.asset_index for load in loads),
        "mean_var_per_mw": float(peak_mvar.sum() / (electric_mw or 1.0)),
        "classes": int(classes.max()) + 1,
        "value": value,
        "value_step": np.diff(value, prepend=0.0),
    }


def _device_table(network: Network, group: slice) -> np.ndarray:
    """`PART`, `NODE` and `DRIVE` for each device of a group."""
    parts = np.arange(len(network.parts))[group]
    drives = [getattr(device, "drive", None) for device in network.parts[group]]
    buses = [network.index[drive.bus] if drive else -1 for drive in drives]
    return np.column_stack([parts, network.node_of[group], buses]).astype(np.intp)


def _loadable(network: Network, group: slice, rating: str) -> np.ndarray:
    """What dispatch may use of one rating of each device."""
    return network.loadable[group] * [getattr(device, rating) for device in network.parts[group]]


def _sources_and_stores(network: Network) -> dict[str, Any]:
    return {
        "sources": _device_table(network, network.sources),
        "source_share": network.loadable[network.sources],
        "source_var": _loadable(network, network.sources, "capacity_mvar"),
        "source_var_per_mw": [source.mvar_per_mw for source in network.case.sources],
        "stores": _device_table(network, network.storages),
        "store_var": _loadable(network, network.storages, "capacity_mvar"),
    }


def _converters(network: Network, value: np.ndarray) -> dict[str, Any]:
    group = network.converters
    makes_power = np.array([_makes_power(network, c) for c in network.case.converters], dtype=bool)
    # Those that make power come first, as others may run on it.
    order = np.argsort(~makes_power, kind="stable")
    converters = [network.case.converters[place] for place in order]
    ports = []
    yields_to = np.zeros((len(converters), LEVELS), dtype=np.intp)
    worth_it_from = np.zeros((len(converters), LEVELS), dtype=np.intp)
    # At the lowest level a store holds nothing back.
    value_to_keep = np.where(value > value[0], _VALUE_KEPT * value, 0.0)
    for row, converter in enumerate(converters):
        ports += [(node, -ratio) for node, ratio in converter.inputs.items()]
        ports += converter.outputs.items()
        value_of_input = _efficiency(converter) * value
        yields_to[row] = value.searchsorted(value_of_input)
        worth_it_from[row] = value_of_input.searchsorted(value_to_keep)
    return {
        "converters": _device_table(network, group)[order],
        "converter_mw": _loadable(network, group, "capacity_mw")[order],
        "converter_var_per_mw": _loadable(network, group, "max_mvar_per_mw")[order],
        "makes_power": makes_power[order],
        "first_port": np.cumsum([0, *(len(converter.terminals) for converter in converters)]),
        "port_node": [network.index[node] for node, _ in ports],
        "port_ratio": [ratio for _, ratio in ports],
        "yields_to": yields_to,
        "worth_it_from": worth_it_from,
    }


def _makes_power(network: Network, converter: Converter) -> bool:
    return any(network.carrier_of(node) == "electricity" for node in converter.outputs)


def _efficiency(converter: Converter) -> float:
    """The useful MW for each MW taken, up to 1. A second output is taken to be half used."""
    outputs = converter.outputs.values()
    useful = (max(outputs) + sum(outputs)) / 2
    return min(useful / sum(converter.inputs.values()), 1.0)


def _working_room(network: Network) -> dict[str, Any]:
    """The first values of the fields that kernels write."""
    case = network.case
    nodes = network.nodes.stop
    branches = len(network.ends)
    floats_by_node = (
        *("most_in", "most_out", "most_var"),
        *("uplink_resistance", "uplink_reactance", "uplink_rise", "piece_voltage"),
        *("reactive_load", "offered", "var_offered", "piece_offered", "piece_room"),
        *("spare", "room", "net_mw", "net_var", "gross_mw", "gross_var"),
        *("voltage", "undervoltage", "sensitivity", "voltage_shed", "short"),
    )
    ints_by_node = ("order", "piece", "parent", "uplink", "depth")
    by_level_and_node = ("need", "var_need", "piece_need", "give", "take", "var_give")
    return {
        "usable": np.ones(len(network.parts), dtype=bool),
        "demand": np.zeros(len(case.loads)),
        "offer": np.zeros(len(case.sources)),
        "store_rate": np.zeros(len(case.storages)),
        "throughput": np.zeros(len(case.converters)),
        "rationed_piece": -1,
        "congested": 0.0,
        **dict.fromkeys(("conducts", "preferred"), np.zeros(branches, dtype=bool)),
        **dict.fromkeys(("deferred_link", "deferred_node"), np.zeros(2 * branches, dtype=np.intp)),
        **dict.fromkeys(("live", "fed"), np.zeros(nodes, dtype=bool)),
        **dict.fromkeys(ints_by_node, np.zeros(nodes, dtype=np.intp)),
        **dict.fromkeys(floats_by_node, np.zeros(nodes)),
        **dict.fromkeys(by_level_and_node, np.zeros((LEVELS, nodes))),
    }
