"""Variants of a case, for studies of what its devices are worth."""

from collections.abc import Collection, Mapping

import networkx as nx

from iesenv.case.model import Case
from iesenv.errors import InputError, suggest

#: Stands for every electric drive: the devices stay, and need no power.
DRIVES = "drives"
_DEVICES = ("sources", "converters", "storages")


def without(case: Case, names: Collection[str]) -> Case:
    """The case less the sources, converters and stores of these kinds or ids, or its `drives`."""
    if not names:
        return case
    devices = [device for group in _DEVICES for device in getattr(case, group)]
    known = [DRIVES] if any(device.drive for device in devices) else []
    known += [*dict.fromkeys(device.kind for device in devices), *(d.id for d in devices)]
    for name in names:
        if name not in known:
            raise InputError(f"without: case '{case.name}' has no '{name}'. {suggest(name, known)}")
    kept = {
        group: [
            device.replace(drive=None) if DRIVES in names else device
            for device in getattr(case, group)
            if device.kind not in names and device.id not in names
        ]
        for group in _DEVICES
    }
    return case.replace(name=f"{case.name} without {', '.join(names)}", **kept)


def without_generation(case: Case) -> Case:
    """The case less its wind, PV and generators: assumption 4 of Wu et al. (2023)."""
    kinds = {source.kind for source in case.sources} & {"wind", "pv", "generator"}
    return without(case, sorted(kinds))


def stores_downstream(case: Case) -> Case:
    """The case in which batteries and gas stores feed nothing upstream: Wu et al.'s assumption 5.

    The branch by which the nearest grid or gas source reaches such a store becomes one-way. That
    also stops any other supply from passing it backwards.
    """
    graph = nx.Graph((*b.terminals, {"branch": b}) for b in case.branches if not b.normally_open)
    roots = {x.node for x in case.sources if x.kind in ("grid", "gas") and x.node in graph}
    paths = nx.multi_source_dijkstra_path(graph, sorted(roots)) if roots else {}
    changed = {}
    for path in (paths.get(store.node, ()) for store in case.storages):
        if len(path) <= 1:
            continue
        branch = graph.edges[path[-2:]]["branch"]
        if all(branch.ways):
            way = "forward" if branch.to_node == path[-1] else "backward"
            changed[branch.id] = branch.replace(one_way=way)
    return case.replace(branches=[changed.get(branch.id, branch) for branch in case.branches])


def moved(case: Case, sites: Mapping[str, str]) -> Case:
    """The case with some stores, by id, at other nodes of their networks."""
    stores = {x.id: x for x in case.storages}
    carrier = {x.id: x.carrier for x in case.nodes}
    for name, node in sites.items():
        if name not in stores:
            raise InputError(
                f"move: case '{case.name}' has no store '{name}'. {suggest(name, stores)}"
            )
        nodes = [n for n in carrier if carrier[n] == carrier[stores[name].node]]
        if node not in nodes:
            raise InputError(f"move: '{node}' is no node of that network. {suggest(node, nodes)}")
        stores[name] = stores[name].replace(node=node)
    return case.replace(storages=list(stores.values()))
