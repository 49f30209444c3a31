"""The fixed rule that turns wanted switch states into a safe topology."""

from typing import NamedTuple

import numpy as np

from iesenv.case import Converter, Source
from iesenv.case.network import Network

#: (branch, from, to, must stay radial)
Edge = tuple[int, int, int, bool]


class Layout(NamedTuple):
    """`active` runs over all parts, and `live` over the nodes."""

    active: np.ndarray
    live: np.ndarray


class Topology:
    """Closes branches in a fixed order, and refuses each that is damaged or would form a loop.

    The order is: branches without a switch, normally closed switches, ties; each group as listed in
    the case. Two grid infeeds count as joined. A node is live when closed branches connect it to a
    device that can form an island, and other devices can feed only live nodes.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        case = network.case
        self.stepwise = case.stepwise_energisation
        radial = {"electricity": case.power_flow == "lindistflow", "gas": case.radial_gas}
        #: The carriers in which nodes can be dead.
        self.carriers = ("electricity", "gas") if self.stepwise else ("electricity",)
        order = sorted(
            range(len(case.branches)),
            key=lambda b: (case.branches[b].switchable, case.branches[b].normally_open),
        )
        carriers = [network.carrier_of(branch.id) for branch in case.branches]
        #: The branches that the rule looks at.
        self.edges: list[Edge] = [
            (b, int(network.ends[b, 0]), int(network.ends[b, 1]), radial.get(carriers[b], False))
            for b in order
            if carriers[b] in self.carriers or radial.get(carriers[b])
        ]
        #: Whether each branch belongs to a network that must stay radial.
        self.radial = np.array([radial.get(carrier, False) for carrier in carriers], dtype=bool)
        injections = network.injections(self.carriers)
        #: (part, node) of devices that energise their node, and of those that need it live.
        self.formers = [(part, node) for part, node, forms in injections if forms]
        self.followers = [(part, node) for part, node, forms in injections if not forms]
        self.grids = [
            (part, node)
            for part, node in self.formers
            if radial["electricity"]
            and isinstance(source := network.parts[part], Source)
            and source.kind == "grid"
        ]
        #: The nodes that can be dead.
        self.tracked = [n for n, node in enumerate(case.nodes) if node.carrier in self.carriers]
        #: The input nodes of each converter that can form an island, by part.
        self.starters = {
            part: [network.index[name] for name in device.inputs]
            for part, _ in self.formers
            if isinstance(device := network.parts[part], Converter)
        }

    def reached(self, live_before: np.ndarray) -> np.ndarray:
        """The branches that stepwise energisation lets conduct: those with an end that was live."""
        return np.asarray(live_before[self.network.ends].any(axis=1))

    def resolve(
        self, usable: np.ndarray, wanted: np.ndarray, live_before: np.ndarray | None = None
    ) -> Layout:
        """The layout for usable parts and branches wanted closed.

        With stepwise energisation a branch conducts only if one of its ends was live the step
        before, and a converter starts only if its inputs were.
        """
        network = self.network
        active = usable.copy()
        closed = active[network.branches]
        closed &= wanted
        if self.stepwise and live_before is not None:
            closed &= self.reached(live_before)
            for part, inputs in self.starters.items():
                active[part] &= live_before[inputs].all()

        root = self._break_loops(closed, active, self.edges)

        def find(node: int) -> int:
            while root[node] != node:
                node = root[node]
            return node

        formed = {find(node) for part, node in self.formers if active[part]}
        live = np.ones(network.nodes.stop, dtype=bool)
        live[[node for node in self.tracked if find(node) not in formed]] = False
        for part, node in self.followers:
            if not live[node]:
                active[part] = False
        return Layout(active, live)

    def forest(self, usable: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """Wanted states that close each switch, the heaviest first, unless it would form a loop."""
        fixed = ~self.network.switchable
        closed = usable[self.network.branches].copy()
        first = np.where(fixed, np.inf, weight).tolist()
        self._break_loops(closed, usable, sorted(self.edges, key=lambda edge: -first[edge[0]]))
        return closed | fixed  # type: ignore[no-any-return]

    def _break_loops(self, closed: np.ndarray, usable: np.ndarray, edges: list[Edge]) -> list[int]:
        """Open each branch in turn that would form a loop. Returns the nodes' union-find links."""
        root = list(range(self.network.nodes.stop))
        infeeds = [node for part, node in self.grids if usable[part]]
        for node in infeeds[1:]:
            root[node] = infeeds[0]
        candidate = closed.tolist()
        for b, u, v, radial in edges:
            if candidate[b]:
                while root[u] != u:
                    root[u] = u = root[root[u]]
                while root[v] != v:
                    root[v] = v = root[root[v]]
                if u != v:
                    root[v] = u
                elif radial:
                    closed[b] = False
        return root
