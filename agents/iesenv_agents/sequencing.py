"""Which switches to close next in a black start that allows only a few closings a step."""

import numpy as np

from iesenv.rules.switching import Layout, Topology


def node_worth(topology: Topology, value: np.ndarray, mw: np.ndarray) -> np.ndarray:
    """What an hour of each node is worth, given each load's value and the loads' and sources' MW.

    A source counts as if it served the most valuable load. Each node of a converter gets a share
    of what its output would serve at the mean value.
    """
    network = topology.network
    worth = np.zeros(topology.network.nodes.stop)
    prices = np.append(value, np.full(len(network.case.sources), value.max()))
    np.add.at(worth, network.node_of[network.loads.start : network.sources.stop], prices * mw)
    for converter in network.case.converters:
        nodes = [network.index[name] for name in converter.terminals]
        output = converter.capacity_mw * sum(converter.outputs.values())
        worth[nodes] += output * value.mean() / len(nodes)
    return worth


def next_closings(
    topology: Topology, usable: np.ndarray, before: Layout, worth: np.ndarray
) -> np.ndarray:
    """The branches to want closed: those that are, and the first steps of the best ways onwards.

    A way leads from a live node through dead ones, and is as good as its mean `worth`.
    """
    network = topology.network
    wanted = before.active[network.branches] | ~network.switchable
    links: dict[int, list[tuple[int, int]]] = {}
    for b, u, v, _ in topology.edges:
        forward, backward = network.case.branches[b].ways
        for near, far, is_open in ((u, v, forward), (v, u, backward)):
            if is_open and usable[network.branches.start + b]:
                links.setdefault(near, []).append((b, far))
    # Breadth first, so that each dead node lies on one way: (node, first branch, length, worth).
    ways = [(node, -1, 0, 0.0) for node in np.flatnonzero(before.live).tolist()]
    found = before.live.copy()
    best = dict[int, float]()
    for near, first, length, total in ways:
        for b, far in links.get(near, ()):
            if not found[far]:
                start = b if first < 0 else first
                found[far] = True
                ways.append((far, start, length + 1, total + worth[far]))
                best[start] = max(best.get(start, 0.0), (total + worth[far]) / (length + 1))
    switches = sorted((b for b in best if network.switchable[b]), key=lambda b: -best[b])
    wanted[switches[: topology.closings]] = True
    return np.asarray(wanted)
