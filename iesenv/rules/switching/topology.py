"""The switching rule as the step applies it: from wanted switch states to a layout."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from iesenv.case import Converter, Source
from iesenv.case.network import Network
from iesenv.compiled import clear, entry, kernel
from iesenv.rules.bundles import TopologyArrays

#: (branch, from, to, must stay radial)
Edge = tuple[int, int, int, bool]


class Layout(NamedTuple):
    """The topology of one hour."""

    #: By part: whether it is in service. For a branch, that means closed.
    active: np.ndarray
    #: By node: whether it is live.
    live: np.ndarray


class Topology:
    """Closes branches in a fixed order, and refuses each that is damaged or would form a loop.

    The order is: branches without a switch, normally closed switches, ties, hook-ups; each group as
    listed in the case. Two grid infeeds count as joined. A node is live when closed branches
    connect it to a device that can form an island, and other devices can feed only live nodes.
    Where `closings_per_step` limits the switches that close onto a dead node, the first ones do.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        case = network.case
        #: Whether a branch conducts only if one of its ends was live in the step before.
        self.stepwise = case.stepwise_energisation
        #: How many switches may close onto a dead node in a step.
        self.closings = case.closings_per_step or len(case.branches)
        #: The carriers in which nodes can be dead.
        self.carriers = ("electricity", "gas") if self.stepwise else ("electricity",)

        is_radial = {"electricity": case.power_flow == "lindistflow", "gas": case.radial_gas}
        carriers = [network.carrier_of(branch.id) for branch in case.branches]
        #: Whether each branch belongs to a network that must stay radial.
        self.radial = np.array([is_radial.get(carrier, False) for carrier in carriers], dtype=bool)
        #: The branches that the rule looks at, in the order in which they close.
        self.edges: list[Edge] = []
        for branch in _closing_order(network):
            radial = bool(self.radial[branch])
            if radial or carriers[branch] in self.carriers:
                start, end = network.ends[branch].tolist()
                self.edges.append((branch, start, end, radial))

        injections = network.injections(self.carriers)
        #: (part, node) of devices that energise their node, and of those that need it live.
        self.formers = [(part, node) for part, node, forms in injections if forms]
        self.followers = [(part, node) for part, node, forms in injections if not forms]
        #: Those formers that are grid infeeds, if the electric network must stay radial.
        self.grids = [
            (part, node)
            for part, node in self.formers
            if is_radial["electricity"] and _is_grid(network.parts[part])
        ]
        #: The nodes that can be dead.
        self.tracked = [
            number for number, node in enumerate(case.nodes) if node.carrier in self.carriers
        ]
        #: The input nodes of each converter that can form an island, by part.
        self.starters: dict[int, list[int]] = {}
        for part, _ in self.formers:
            device = network.parts[part]
            if isinstance(device, Converter):
                self.starters[part] = [network.index[name] for name in device.inputs]

    @cached_property
    def arrays(self) -> TopologyArrays:
        """All of the above for compiled code, with the room that resolving needs."""
        network = self.network
        nodes = network.nodes.stop
        parts = len(network.parts)
        inputs = [(part, node) for part, taken in self.starters.items() for node in taken]
        return TopologyArrays(
            formers=_pair_table(self.formers),
            followers=_pair_table(self.followers),
            grids=_pair_table(self.grids),
            inputs=_pair_table(inputs),
            edges=np.array(self.edges, dtype=np.intp).reshape(-1, 4),
            ends=network.ends,
            node_of=network.node_of[: network.sources.start],
            tracked=np.isin(np.arange(nodes), self.tracked),
            stepwise=self.stepwise,
            closings=self.closings,
            switchable=network.switchable,
            root=np.zeros(nodes, dtype=np.intp),
            wanted=network.normally_closed,
            active=np.zeros(parts, dtype=bool),
            energised=np.zeros(parts, dtype=bool),
            live=np.zeros(nodes, dtype=bool),
        )

    @cached_property
    def refusable(self) -> np.ndarray:
        """The normally closed switches that stay open while they would close a loop."""
        network = self.network
        intact = self.resolve(np.ones(len(network.parts), dtype=bool), network.normally_closed)
        return network.normally_closed & ~intact.active[network.branches]

    def energised(self, layout: Layout) -> np.ndarray:
        """The parts that are dispatched. Nothing flows in a dead area, so its laws do not apply."""
        arrays = self.arrays.copy()
        arrays.active[:] = layout.active
        arrays.live[:] = layout.live
        mark_energised(arrays)
        return arrays.energised

    def reached(self, live_before: np.ndarray) -> np.ndarray:
        """The branches that stepwise energisation lets conduct: those with an end that was live."""
        return np.asarray(live_before[self.network.ends].any(axis=1))

    def frontier(self, live_before: np.ndarray) -> np.ndarray:
        """The switches that count towards `closings`: those with one end that was live."""
        live_ends = live_before[self.network.ends].sum(axis=1)
        return self.network.switchable & (live_ends == 1)

    def resolve(
        self,
        usable: np.ndarray,
        wanted: np.ndarray,
        live_before: np.ndarray | None = None,
        limited: bool = True,
    ) -> Layout:
        """The layout for usable parts and branches wanted closed.

        With stepwise energisation a branch conducts only if one of its ends was live the step
        before, and a converter starts only if its inputs were. Unless `limited`, any number of
        switches may close.
        """
        arrays = self.arrays.copy()
        arrays.closings = self.closings if limited else len(wanted)
        arrays.active[:] = usable
        arrays.wanted[:] = wanted
        arrays.live[:] = True if live_before is None else live_before
        resolve_layout(arrays)
        return Layout(arrays.active.copy(), arrays.live.copy())

    def forest(self, usable: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """Wanted states that close each switch, the heaviest first, unless it would form a loop."""
        fixed = ~self.network.switchable
        priority = np.where(fixed, np.inf, weight)
        arrays = self.arrays.copy()
        branches = arrays.edges[:, 0]
        arrays.edges[:] = arrays.edges[np.argsort(-priority[branches], kind="stable")]
        arrays.active[:] = usable
        arrays.wanted[:] = True
        arrays.live[:] = True
        resolve_layout(arrays)
        return arrays.active[self.network.branches] | fixed


def _closing_order(network: Network) -> list[int]:
    """The branches without a switch, then normally closed switches, ties, and hook-ups."""

    def group(branch: int) -> tuple[bool, bool, bool]:
        is_tie = not network.normally_closed[branch]
        return network.hookups[branch], network.switchable[branch], is_tie

    return sorted(range(len(network.case.branches)), key=group)


def _is_grid(part: object) -> bool:
    return isinstance(part, Source) and part.kind == "grid"


@entry
def resolve_layout(topology: TopologyArrays) -> None:
    """Turn the usable parts in `active`, and the last step's nodes in `live`, into the layout."""
    closed = topology.active[len(topology.live) :]  # the branches come after the nodes
    _keep_wanted(topology, closed)
    if topology.closings < len(topology.wanted):
        _limit_closings(topology, closed)
    if topology.stepwise:
        _need_live_nodes(topology, topology.inputs)
    _join_areas(topology, closed)
    _find_live_nodes(topology)
    _need_live_nodes(topology, topology.followers)


@kernel
def _keep_wanted(topology: TopologyArrays, closed: np.ndarray) -> None:
    """Open each branch that is not wanted, or that stepwise energisation has not reached."""
    was_live = topology.live
    for branch in range(len(topology.wanted)):
        ends = topology.ends[branch]
        reached = not topology.stepwise or was_live[ends[0]] or was_live[ends[1]]
        closed[branch] &= topology.wanted[branch] and reached


@kernel
def _limit_closings(topology: TopologyArrays, closed: np.ndarray) -> None:
    """Of the switches between a live node and a dead one, let only the first few close."""
    was_live = topology.live
    left = topology.closings
    for k in range(len(topology.edges)):
        branch = topology.edges[k][0]
        ends = topology.ends[branch]
        energises = was_live[ends[0]] != was_live[ends[1]]
        if closed[branch] and topology.switchable[branch] and energises:
            closed[branch] = left > 0
            left -= 1


@kernel
def _need_live_nodes(topology: TopologyArrays, pairs: np.ndarray) -> None:
    """For each (part, node), take the part out of service unless the node is live."""
    for k in range(len(pairs)):
        part = pairs[k][0]
        node = pairs[k][1]
        topology.active[part] &= topology.live[node]


@kernel
def _join_areas(topology: TopologyArrays, closed: np.ndarray) -> None:
    """Find the connected areas, and open each branch that would close a loop in a radial network.

    Each area is known by one of its nodes, its root. The working infeeds share theirs.
    """
    for node in range(len(topology.root)):
        topology.root[node] = node
    first_infeed = -1
    for k in range(len(topology.grids)):
        part = topology.grids[k][0]
        node = topology.grids[k][1]
        if topology.active[part]:
            if first_infeed < 0:
                first_infeed = node
            topology.root[node] = first_infeed
    for k in range(len(topology.edges)):
        edge = topology.edges[k]
        branch = edge[0]
        must_stay_radial = edge[3]
        if closed[branch]:
            start_root = _root(topology, edge[1])
            end_root = _root(topology, edge[2])
            topology.root[end_root] = start_root
            closed[branch] = start_root != end_root or not must_stay_radial


@kernel
def _find_live_nodes(topology: TopologyArrays) -> None:
    """A node is live if its area has a working former, or if its carrier is never dead."""
    live = topology.live
    clear(live)
    for k in range(len(topology.formers)):
        part = topology.formers[k][0]
        node = topology.formers[k][1]
        live[_root(topology, node)] |= topology.active[part]
    for node in range(len(live)):
        live[node] = live[_root(topology, node)] or not topology.tracked[node]


@kernel
def _root(topology: TopologyArrays, node: int) -> int:
    """The root of a node's area. The path to it is halved on the way."""
    parent = topology.root
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


@entry
def mark_energised(topology: TopologyArrays) -> None:
    """Write `energised`: the active parts, less the nodes and branches of dead areas."""
    for part in range(len(topology.active)):
        is_dead = part < len(topology.node_of) and not topology.live[topology.node_of[part]]
        topology.energised[part] = topology.active[part] and not is_dead


def _pair_table(pairs: list[tuple[int, int]]) -> np.ndarray:
    """An array with one row for each pair, which has two columns even if there are none."""
    return np.array(pairs, dtype=np.intp).reshape(-1, 2)
