"""A case as the arrays that the estimates work on, with room for their sums."""

import numpy as np

from iesenv.case import Converter, Source
from iesenv.case.network import Network
from iesenv.compiled import Bundle
from iesenv.physics import Period
from iesenv.rules.switching import Topology

#: Loads fall into at most so many classes by value. *Level* k is the loads of class k and above.
LEVELS = 5
_UNLIMITED = 1e12


def make_sketch(period: Period, switching: bool) -> Bundle:
    """The bundle that the kernels call `w`. Without `switching`, ties stay open."""
    network = period.network
    nodes = network.nodes.stop
    branches = len(network.ends)
    classes, worth = value_classes(period.value, [x.peak_mw for x in network.case.loads])
    floats = np.zeros(nodes)
    whole = np.zeros(nodes, dtype=np.intp)
    return Bundle(
        **_branches(period, switching),
        **_nodes(network),
        **_loads(period, classes, worth),
        **_devices(network, worth),
        tolerance=1e-6 * period.units.mw,
        # The state that is estimated: the parts that work, MW by load and source, and by store.
        usable=np.ones(len(network.parts), dtype=bool),
        demand=np.zeros(len(classes)),
        offer=np.zeros(len(network.case.sources)),
        rate=np.zeros(len(network.case.storages)),
        # Its forest. Each piece is known by its root, and `order` has parents before children.
        **dict.fromkeys(("conducts", "preferred"), np.zeros(branches, dtype=bool)),
        **dict.fromkeys(("order", "parent", "uplink", "piece", "depth"), whole),
        **dict.fromkeys(("live", "fed"), whole > 0),
        deferred=np.zeros((2 * branches, 2), dtype=np.intp),
        # By node, of the branch towards the root.
        **dict.fromkeys(("most_in", "most_out", "most_var", "up_r", "up_x", "up_rise"), floats),
        # By level and node.
        **dict.fromkeys(("need", "var_need", "piece_need"), np.zeros((LEVELS, nodes))),
        **dict.fromkeys(("give", "take", "var_give"), np.zeros((LEVELS, nodes))),
        # Sums along the forest.
        **dict.fromkeys(("offered", "var_offered", "piece_offered", "spare", "top"), floats),
        **dict.fromkeys(("mw", "var", "gross", "gross_var", "voltage", "lever"), floats),
        **dict.fromkeys(("too_low", "eased", "short", "needs_var", "piece_room", "room"), floats),
        running=np.zeros(len(network.case.converters)),
        congested=0.0,
        # The piece whose store is being rationed, or -1.
        rationed=-1,
    )


def value_classes(values: np.ndarray, sizes: list[float]) -> tuple[np.ndarray, np.ndarray]:
    """Each load's class, and each class's mean value. The nearest in ratio merge, down to LEVELS.

    With fewer classes than that, the last value is repeated.
    """
    worth, classes = np.unique(values, return_inverse=True)
    size = np.bincount(classes, sizes) + 1e-12
    while len(worth) > LEVELS:
        harm = np.diff(np.log(worth)) ** 2 * size[1:] * size[:-1] / (size[1:] + size[:-1])
        pair = slice(low := int(harm.argmin()), low + 2)
        worth[low] = np.average(worth[pair], weights=size[pair])
        size[low] = size[pair].sum()
        worth = np.delete(worth, low + 1)
        size = np.delete(size, low + 1)
        classes = classes - (classes > low)
    return classes, np.pad(worth, (0, LEVELS - len(worth)), mode="edge")


def _branches(period: Period, switching: bool) -> dict[str, object]:
    network = period.network
    case = period.network.case
    flow, var = (period.column(name)[network.branches] for name in ("flow", "reactive_flow"))
    kv = np.array([case.nodes[node].base_kv or 1.0 for node in network.ends[:, 0]])
    per_ohm = np.where(var >= 0, 2 / kv**2, 0.0)
    at_node = network.ends.ravel()
    by_node = np.argsort(at_node, kind="stable")
    return {
        "ends": network.ends,
        "first_link": at_node[by_node].searchsorted(np.arange(network.nodes.stop + 1)),
        # For each node in turn: a branch, and the node at its other end.
        "links": np.column_stack([by_node // 2, at_node[by_node ^ 1]]),
        "rating": np.column_stack([period.upper[flow], -period.lower[flow]]),
        "var_rating": np.where(var >= 0, period.upper[var], _UNLIMITED),
        "r": per_ohm * [b.r_ohm for b in case.branches],
        "x": per_ohm * [b.x_ohm for b in case.branches],
        "rise": (var >= 0) * (np.array([b.tap_ratio for b in case.branches]) ** -2.0 - 1),
        "radial": Topology(network).radial,
        "electric_branch": network.carrier[network.branches] == 0,
        "normal": network.normally_closed | network.hookups,
        "closable": network.normally_closed | network.hookups | switching,
        "switchable": network.switchable & switching,
    }


def _nodes(network: Network) -> dict[str, object]:
    case = network.case
    electric = network.carrier[network.nodes] == 0
    limits = np.array([node.voltage_pu or (0.0, 1.0) for node in case.nodes]) ** 2

    def size(part: int) -> tuple[bool, float]:
        unit = network.parts[part]
        is_grid = isinstance(unit, Source) and unit.kind == "grid"
        return is_grid, getattr(unit, "capacity_mw", getattr(unit, "power_mw", 0.0))

    # Where trees start, in turn: (a unit that forms islands or -1, its node, whether it is a grid).
    formers = [(p, node) for p, node, forms in network.injections(("electricity",)) if forms]
    formers.sort(key=lambda former: size(former[0]), reverse=True)
    starts = [(part, node, size(part)[0]) for part, node in formers]
    starts += [(-1, node, False) for node in np.flatnonzero(electric).tolist()]
    electric_starts = len(starts)
    others = [*network.node_of[network.sources], *range(len(electric))]
    starts += [(-1, node, False) for node in others if not electric[node]]
    held = [getattr(network.parts[part], "voltage_pu", None) for part, _ in formers]
    tops = [v**2 if v else limits[node, 1] for v, (_, node) in zip(held, formers, strict=True)]
    return {
        "starts": np.array(starts, dtype=np.intp),
        "start_voltage": np.array(tops, dtype=float),
        "electric_starts": electric_starts,
        "electric": electric,
        "buses": int(electric.sum()),
        "lowest_voltage": limits[:, 0],
        "has_voltage": case.power_flow == "lindistflow",
    }


def _loads(period: Period, classes: np.ndarray, worth: np.ndarray) -> dict[str, object]:
    network = period.network
    loads = period.network.case.loads
    peak = np.array([x.peak_mw for x in loads])
    var = np.array([x.peak_mvar for x in loads]) * (network.case.power_flow == "lindistflow")
    at = network.node_of[network.loads]
    return {
        "first_load": network.loads.start,
        "load_node": at,
        "load_class": classes,
        "classes": int(classes.max()) + 1,
        "load_var": var / peak.clip(1e-12),
        "standing_loss": period.standing_loss,
        "loads_can_fail": any(x.id in network.asset_index for x in loads),
        "var_per_mw": float(var.sum() / (peak[network.carrier[at] == 0].sum() or 1.0)),
        # What a MW unserved at each level costs beyond that at the level below.
        "step": np.diff(worth, prepend=0.0),
        "worth": worth,
    }


def _devices(network: Network, worth: np.ndarray) -> dict[str, object]:
    case = network.case
    every = np.arange(len(network.parts))

    def places(group: slice) -> np.ndarray:
        """For each device: its part, its node, and the bus that drives it or -1."""
        drives = [getattr(device, "drive", None) for device in network.parts[group]]
        buses = [network.index[drive.bus] if drive else -1 for drive in drives]
        return np.column_stack([every[group], network.node_of[group], buses]).astype(np.intp)

    def loadable(group: slice, field: str) -> np.ndarray:
        return network.loadable[group] * [getattr(device, field) for device in network.parts[group]]

    # Those that make power come first, as others may run on it.
    turn = sorted(range(len(case.converters)), key=lambda c: not _makes_power(network, c))
    converters = [case.converters[c] for c in turn]
    ports = [
        (network.index[node], sign * ratio)
        for c in converters
        for sign, side in ((-1, c.inputs), (1, c.outputs))
        for node, ratio in side.items()
    ]
    var = network.loadable[network.converters] * [c.max_mvar_per_mw for c in case.converters]
    return {
        "sources": places(network.sources),
        "source_share": network.loadable[network.sources],
        "source_var": loadable(network.sources, "capacity_mvar"),
        "source_var_per_mw": np.array([s.mvar_per_mw for s in case.sources], dtype=float),
        "stores": places(network.storages),
        "store_var": loadable(network.storages, "capacity_mvar"),
        "converters": places(network.converters)[turn],
        "converter_mw": loadable(network.converters, "capacity_mw")[turn],
        "converter_var": var[turn],
        "makes_power": np.array([_makes_power(network, c) for c in turn], dtype=bool),
        "first_port": np.cumsum([0, *(len(c.terminals) for c in converters)]),
        "port_node": np.array([node for node, _ in ports], dtype=np.intp),
        "port_ratio": np.array([ratio for _, ratio in ports], dtype=float),
        # For each converter and level, the level of the loads that come before it at its inputs.
        "yields_to": np.array(
            [worth.searchsorted(_gain(c) * worth) for c in converters], dtype=np.intp
        ).reshape(-1, LEVELS),
        # And the level of the loads for which it is worth a store's energy, or LEVELS for none.
        "worth_it_from": np.array(
            [
                (_gain(c) * worth).searchsorted(0.95 * worth * (worth > worth[0]))
                for c in converters
            ],
            dtype=np.intp,
        ).reshape(-1, LEVELS),
    }


def _makes_power(network: Network, converter: int) -> bool:
    outputs = network.case.converters[converter].outputs
    return any(network.carrier_of(node) == "electricity" for node in outputs)


def _gain(converter: Converter) -> float:
    """The useful MW for each MW taken, up to 1. A second output is taken to be half used."""
    given = converter.outputs.values()
    return min((max(given) + sum(given)) / 2 / sum(converter.inputs.values()), 1.0)
