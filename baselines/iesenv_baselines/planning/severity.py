"""How hard a disaster hits each load, judged by the supplies that it takes away.

Every listed part counts, whatever its capacity, so that a class does not depend on the plan.
"""

from collections.abc import Iterable, Mapping
from itertools import compress

import networkx as nx
import numpy as np

from iesenv.case import Converter
from iesenv.case.network import Network


class Supply:
    """Where energy can still go while some parts are damaged."""

    def __init__(self, network: Network, damaged: Iterable[str]) -> None:
        self.network = network
        usable = network.usable(np.isin(list(network.asset_index), list(damaged)))
        self._usable = {name for name, on in zip(network.ids, usable, strict=True) if on}
        self._graph = nx.DiGraph()
        self._graph.add_nodes_from(network.ids[network.nodes])
        for branch in network.case.branches:
            if branch.id in self._usable and not branch.normally_open:
                ends = branch.terminals, branch.terminals[::-1]
                self._graph.add_edges_from(compress(ends, branch.ways))

    def _reach(self, with_stores: bool) -> dict[str, set[str]]:
        """The nodes that each unit can feed. A converter needs all its inputs fed."""
        case = self.network.case
        stores = [s for s in case.storages if with_stores and s.kind != "inertia"]
        units = (*case.sources, *stores, *case.converters)
        waiting = [unit for unit in units if unit.id in self._usable]
        reach: dict[str, set[str]] = {}
        fed: set[str] = set()
        while True:
            ready = [unit for unit in waiting if fed.issuperset(getattr(unit, "inputs", ()))]
            if not ready:
                return reach
            for unit in ready:
                nodes = set(unit.outputs if isinstance(unit, Converter) else unit.terminals)
                reach[unit.id] = nodes.union(*(nx.descendants(self._graph, n) for n in nodes))
                fed |= reach[unit.id]
            waiting = [unit for unit in waiting if unit.id not in reach]

    def suppliers(self, groups: Mapping[str, np.ndarray]) -> dict[str, int]:
        """How many sources and converters can feed each group of loads."""
        reach = self._reach(with_stores=False).values()
        nodes = np.array([load.node for load in self.network.case.loads])
        return {
            name: sum(not fed.isdisjoint(nodes[covered]) for fed in reach)
            for name, covered in groups.items()
        }

    def dead_carriers(self) -> set[str]:
        """The carriers in which no source, converter, tank or pipe content reaches any load."""
        fed = set().union(*self._reach(with_stores=True).values())
        loads = self.network.case.loads
        carrier = self.network.carrier_of
        supplied = {carrier(load.id) for load in loads if load.node in fed}
        return {carrier(load.id) for load in loads} - supplied


def severity(normal: int, left: int) -> int:
    """Class I (0) if at most one supplier is lost, III (2) if all are, and II (1) between."""
    if not left:
        return 2
    return 1 if normal - left > 1 else 0
