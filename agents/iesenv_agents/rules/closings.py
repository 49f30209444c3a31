"""Which switches to close next in a black start that allows only a few closings a step."""

import numpy as np

from iesenv.rules.switching import Layout, Topology

#: By node: each usable branch that can carry energy away from it, with the node at its other end.
Links = dict[int, list[tuple[int, int]]]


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
    """The branches to want closed: those that are, and the first branches of the best paths.

    A path leads from a live node through dead ones, and is as good as their mean `worth`.
    """
    network = topology.network
    best = _best_paths(_links(topology, usable), before.live, worth)
    switches = [branch for branch in best if network.switchable[branch]]
    switches.sort(key=lambda branch: -best[branch])
    wanted = before.active[network.branches] | ~network.switchable
    wanted[switches[: topology.closings]] = True
    return np.asarray(wanted)


def _links(topology: Topology, usable: np.ndarray) -> Links:
    network = topology.network
    links: Links = {}
    for branch, start, end, _ in topology.edges:
        if not usable[network.branches.start + branch]:
            continue
        forward, backward = network.case.branches[branch].ways
        if forward:
            links.setdefault(start, []).append((branch, end))
        if backward:
            links.setdefault(end, []).append((branch, start))
    return links


def _best_paths(links: Links, live: np.ndarray, worth: np.ndarray) -> dict[int, float]:
    """For each branch out of the live nodes, the mean worth of the best path that starts with it.

    The search is breadth first, so each dead node lies on one path.
    """
    # Each path is (last node, first branch, length, total worth). The list grows as it is read.
    paths = [(node, -1, 0, 0.0) for node in np.flatnonzero(live).tolist()]
    reached = live.copy()
    best: dict[int, float] = {}
    for node, first_branch, length, total in paths:
        for branch, neighbour in links.get(node, ()):
            if reached[neighbour]:
                continue
            reached[neighbour] = True
            start = first_branch if length else branch
            longer_total = total + worth[neighbour]
            paths.append((neighbour, start, length + 1, longer_total))
            best[start] = max(best.get(start, 0.0), longer_total / (length + 1))
    return best
