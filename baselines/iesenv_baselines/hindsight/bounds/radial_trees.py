"""Branch and bound over one hour's radial topologies, compiled, on the hour's own LP.

**What it relaxes.** A switch is open, closed with its voltage law in force, or *undecided*, and
then carries power without that law. The root of the search has every switch undecided.

**Why it is a bound.** An undecided switch allows all that an open or a closed one does, so a node's
LP costs no more than any topology below it. The result is the least LP value over all leaves and
all nodes left unexplored, so it holds however early the search is cut short.

Two reductions keep the search small. An *anchor* is a bus that can form an island, has a tap or a
narrower voltage band than others, or has a branch that the search leaves out. To join a dead area
without anchors costs nothing, so some best topology joins every bus to an anchor:

- A branch that is a bus's only way to any anchor is closed.
- Of a *chain* of branches in series, at most one is open. So the search first asks whether one is,
  and then in which half. The part of a chain that holds the open switch is a *stretch*. Power only
  enters a stretch, but for what generators inside it give.
"""

import numpy as np

from iesenv.case import CARRIERS, Source
from iesenv.compiled import Bundle, clear, copy_into, kernel
from iesenv.compiled.fields import Bools, Floats, Ints, IntTable
from iesenv.physics import Timeline
from iesenv.rules.switching import Topology
from iesenv.simplex import dual as simplex
from iesenv.simplex.bundles import Basis, LinearProgram, Matrix

#: An edge's status. Each number from `_STRETCH` on names one stretch.
_OPEN = 0
_CLOSED = 1
_UNDECIDED = 2
_STRETCH = 3
#: The room for waiting nodes. A node that finds none is left unexplored, which is still a bound.
_STACK_SIZE = 200
#: Keeps a flow of zero from being divided by.
_TINY_FLOW = 1e-12


class TreeSearch(Bundle):
    """The graph that `least_radial` searches, and its work space.

    Its *edges* are the branches from buses that have a voltage. Its nodes are the network's, and
    one more, the *ground*, into which all anchors are merged.
    """

    #: The most LPs that one search may solve. With 1 there are no edges: it solves the mesh.
    effort: int
    #: The LPs that the last search solved, and that all searches did.
    solved: int
    solved_in_all: int
    #: In the LP's cost units. A node that cannot beat the best topology by this much is pruned.
    tolerance: float

    #: By edge: its part, its two buses, and those with each anchor replaced by the ground.
    part: Ints
    ends: IntTable
    merged_ends: IntTable
    #: By edge: whether it has a switch.
    switchable: Bools
    #: The edges at node n are `adjacent[first[n] : first[n + 1]]`.
    first: Ints
    adjacent: Ints
    #: By edge: its columns of real and reactive flow, and of its voltage law's slack, or -1.
    flows: IntTable
    release: Ints
    #: The columns of the buses' squared voltages, and a value that none of them needs to pass.
    voltages: Ints
    voltage_cap: float
    #: In MW and in Mvar: the most that can flow out of a stretch.
    backflow: Floats
    #: By grid infeed: its part and its node.
    grids: IntTable
    #: By column: its range at the root of the search.
    lower: Floats
    upper: Floats

    #: By waiting node: each edge's status, and the LP value of its parent.
    stack: IntTable
    parent_bound: Floats
    #: By edge: its status at the present node, and in the best topology found.
    status: Ints
    best: Ints
    #: By edge: whether it lies in a loop. A path between two anchors counts as one.
    in_loop: Bools
    #: The undecided switches of the chain being branched on, in order.
    chain: Ints
    #: By edge: its place along its chain, and 1 or -1 as it points with the chain or against it.
    place: Ints
    direction: Ints
    #: By status: the first and last place of that stretch. Other statuses have an empty range.
    first_place: Ints
    last_place: Ints
    #: By node, in a breadth-first tree from the ground: the edge to its parent, and its depth,
    #: which is -1 if it is not reached. The queue is that search's.
    parent: Ints
    depth: Ints
    queue: Ints
    #: By node: its parent in a union-find of the closed edges.
    root: Ints


def backflow(topology: Topology, timeline: Timeline) -> np.ndarray:
    """In MW and in Mvar: all that devices other than the infeeds can give, and can take."""
    period = timeline.period
    electric = period.network.carrier[period.row_part] == CARRIERS.index("electricity")
    infeeds = [part for part, _ in topology.grids]
    totals = []
    for family in ("balance", "reactive_balance"):
        entries = period.matrix[electric & (period.row_family == family)].tocoo()
        column = entries.coords[1]
        factor = entries.data
        at_lower = factor * period.lower[column]
        at_upper = factor * timeline.upper.max(axis=0)[column]
        is_flow = np.char.endswith(period.family[column], "flow")
        is_device = ~is_flow & ~np.isin(period.part[column], infeeds)
        # A lossy feeder takes a part of what it carries.
        losses = -(factor * period.upper[column]) @ is_flow
        given = np.maximum(at_lower, at_upper).clip(min=0)
        taken = -np.minimum(at_lower, at_upper).clip(max=0)
        totals.append((given @ is_device, taken @ is_device + max(losses, 0)))
    return np.array(totals)


def highest_voltage(topology: Topology, timeline: Timeline) -> float:
    """A squared voltage that no bus needs to pass. It is finite if every former has a set-point.

    It is the highest set-point, raised by all backflow along every line, and by every tap.
    """
    network = topology.network
    buses = [node for node in network.case.nodes if node.carrier == "electricity"]
    lines = [line for line in network.case.branches if network.carrier_of(line.id) == "electricity"]
    if any(line.kind == "feeder" for line in lines):
        return np.inf
    set_points = []
    for part, _ in topology.formers:
        former = network.parts[part]
        if network.carrier_of(former.id) != "electricity":
            continue
        if isinstance(former, Source) and former.voltage_pu:
            set_points.append(former.voltage_pu)
        else:
            set_points.append(np.inf)
    mw, mvar = backflow(topology, timeline)[:, 0]
    kv = {bus.id: bus.base_kv or 1.0 for bus in buses}
    rise = sum(
        2 * (line.r_ohm * mw + line.x_ohm * mvar) / kv[line.from_node] ** 2 for line in lines
    )
    taps = np.prod([max(line.tap_ratio, 1 / line.tap_ratio) for line in lines])
    lowest_allowed = [bus.voltage_pu[0] for bus in buses]
    start = max(set_points + lowest_allowed, default=np.inf)
    return float((start**2 + rise) * taps**2)


def make_tree_search(
    topology: Topology, timeline: Timeline, effort: int, tolerance: float
) -> TreeSearch:
    """What `least_radial` works on. It solves at most `effort` LPs, and with 1 only the mesh."""
    period = timeline.period
    network = topology.network
    all_edges = np.array(topology.edges, dtype=np.intp).reshape(-1, 4)
    voltage = period.column("voltage")[network.nodes]
    searched = (voltage[all_edges[:, 1]] >= 0) & (effort > 1)
    branch, start, end, _ = all_edges[searched].T
    parts = network.branches.start + branch
    ends = np.c_[start, end]
    edge_count = len(branch)
    ground = len(voltage)

    cap = highest_voltage(topology, timeline) if edge_count else np.inf
    anchor = _has_narrow_band(timeline, ends, cap)
    anchor[[node for _, node in topology.formers]] = True
    has_tap = np.array([network.case.branches[b].tap_ratio != 1 for b in branch], dtype=bool)
    anchor[ends[has_tap]] = True
    # A feeder from a bus without a voltage is no edge, but still carries power in the LP.
    anchor[all_edges[~searched, 1:3]] = True
    merged_ends = np.where(anchor[ends], ground, ends)
    by_node = np.argsort(merged_ends.ravel(), kind="stable")
    voltages = voltage[np.unique(ends)]

    by_edge = np.zeros(edge_count, dtype=np.intp)
    by_status = np.zeros(edge_count + _STRETCH, dtype=np.intp)
    with_ground = np.zeros(ground + 1, dtype=np.intp)
    return TreeSearch(
        effort=effort,
        solved=0,
        solved_in_all=0,
        tolerance=float(tolerance),
        part=parts,
        ends=ends,
        merged_ends=merged_ends,
        switchable=network.switchable[branch],
        first=np.searchsorted(merged_ends.ravel()[by_node], np.arange(ground + 2)),
        adjacent=by_node // 2,
        flows=np.c_[period.column("flow")[parts], period.column("reactive_flow")[parts]],
        release=period.column("voltage_release")[parts],
        voltages=voltages[voltages >= 0],
        voltage_cap=cap,
        backflow=backflow(topology, timeline)[:, 0],
        grids=topology.arrays.grids,
        lower=period.lower,
        upper=period.upper,
        stack=np.zeros((_STACK_SIZE, edge_count), dtype=np.intp),
        parent_bound=np.zeros(_STACK_SIZE),
        status=by_edge,
        best=by_edge,
        in_loop=np.zeros(edge_count, dtype=bool),
        chain=by_edge,
        place=by_edge,
        direction=by_edge,
        first_place=by_status,
        last_place=by_status,
        parent=with_ground,
        depth=with_ground,
        queue=with_ground,
        root=with_ground,
    )


def _has_narrow_band(timeline: Timeline, ends: np.ndarray, cap: float) -> np.ndarray:
    """By node: whether it is one of `ends`, and forbids a voltage that another of them allows.

    A bus that only feeders touch may have no voltage column. It neither forbids nor allows any.
    """
    period = timeline.period
    voltage = period.column("voltage")[period.network.nodes]
    buses = np.unique(ends)
    buses = buses[voltage[buses] >= 0]
    low = period.lower[voltage[buses]]
    high = period.upper[voltage[buses]].clip(max=cap)
    narrow = np.zeros(len(voltage), dtype=bool)
    narrow[buses] = (low > low.min(initial=np.inf)) | (high < high.max(initial=0))
    return narrow


def closed_in_best(search: TreeSearch, network_branches: slice) -> np.ndarray:
    """The branches that are not open in the best topology found."""
    closed = np.ones(network_branches.stop, dtype=bool)
    closed[search.part] = search.best != _OPEN
    return closed[network_branches]


@kernel
def least_radial(
    search: TreeSearch,
    working: np.ndarray,
    matrix: Matrix,
    basis: Basis,
    lp: LinearProgram,
) -> float:
    """A lower bound on `lp` under any radial topology of the `working` parts, or NaN.

    In `lp` each switch is undecided. The best topology found is left in `search.best`.
    """
    _push_root(search, working, lp)
    waiting = 1
    incumbent = np.inf
    least = np.inf
    while waiting:
        waiting -= 1
        bound = search.parent_bound[waiting]
        promising = bound < incumbent - search.tolerance
        affordable = search.solved < search.effort and waiting + 2 < _STACK_SIZE
        # A node that is not solved keeps its parent's bound.
        if promising and affordable and _solve_node(search, waiting, matrix, basis, lp):
            bound = 0.0
            for j in range(len(lp.found)):
                bound += lp.cost[j] * lp.found[j]
            if bound < incumbent - search.tolerance:
                children = _branch(search, working, lp, waiting)
                if children:
                    search.parent_bound[waiting] = bound
                    search.parent_bound[waiting + 1] = bound
                    waiting += children
                    continue
                incumbent = bound
                copy_into(search.best, search.status)
        least = min(least, bound)
    return least if least > -np.inf else np.nan


@kernel
def _push_root(
    search: TreeSearch,
    working: np.ndarray,
    lp: LinearProgram,
) -> None:
    """Begin a search, with each working switch undecided."""
    for k in range(len(search.voltages)):
        column = search.voltages[k]
        lp.upper[column] = min(lp.upper[column], search.voltage_cap)
    clear(search.best)
    copy_into(search.lower, lp.lower)
    copy_into(search.upper, lp.upper)
    for edge in range(len(search.part)):
        if not working[search.part[edge]]:
            search.stack[0][edge] = _OPEN
        elif search.switchable[edge]:
            search.stack[0][edge] = _UNDECIDED
        else:
            search.stack[0][edge] = _CLOSED
    search.solved = 0
    search.parent_bound[0] = -np.inf


@kernel
def _solve_node(
    search: TreeSearch,
    slot: int,
    matrix: Matrix,
    basis: Basis,
    lp: LinearProgram,
) -> bool:
    """Solve the LP of the node at this place of the stack. Returns whether it has an optimum."""
    copy_into(search.status, search.stack[slot])
    _measure_stretches(search)
    _grow_spanning_tree(search)
    _mark_loops(search)
    _decide_bridges(search)
    _write_column_ranges(search, lp)
    search.solved += 1
    search.solved_in_all += 1
    return simplex.solve(matrix, basis, lp)


@kernel
def _other_end(search: TreeSearch, edge: int, node: int) -> int:
    return search.merged_ends[edge][0] + search.merged_ends[edge][1] - node


@kernel
def _measure_stretches(search: TreeSearch) -> None:
    """Find the first and the last place of each stretch."""
    for status in range(len(search.first_place)):
        search.first_place[status] = len(search.status)
        search.last_place[status] = -1
    for edge in range(len(search.status)):
        status = search.status[edge]
        if status >= _STRETCH:
            search.first_place[status] = min(search.first_place[status], search.place[edge])
            search.last_place[status] = max(search.last_place[status], search.place[edge])


@kernel
def _conducts(search: TreeSearch, edge: int) -> bool:
    """Wherever a stretch is open, it breaks the same loops. So its first switch stands for that."""
    status = search.status[edge]
    return status != _OPEN and search.place[edge] != search.first_place[status]


@kernel
def _grow_spanning_tree(search: TreeSearch) -> None:
    """Search breadth first from the ground, along the edges that conduct."""
    ground = len(search.parent) - 1
    for node in range(ground):
        search.depth[node] = -1
    search.queue[0] = ground
    search.depth[ground] = 0
    search.parent[ground] = -1
    reached = 1
    visited = 0
    while visited < reached:
        node = search.queue[visited]
        visited += 1
        for k in range(search.first[node], search.first[node + 1]):
            edge = search.adjacent[k]
            far = _other_end(search, edge, node)
            if _conducts(search, edge) and search.depth[far] < 0:
                search.queue[reached] = far
                reached += 1
                search.parent[far] = edge
                search.depth[far] = search.depth[node] + 1


@kernel
def _mark_loops(search: TreeSearch) -> None:
    """Each edge outside the spanning tree makes a loop with the tree's path between its ends."""
    clear(search.in_loop)
    for edge in range(len(search.status)):
        node = search.merged_ends[edge][0]
        other = search.merged_ends[edge][1]
        if not _conducts(search, edge) or search.depth[node] < 0:
            continue
        if search.parent[node] == edge or search.parent[other] == edge:
            continue
        search.in_loop[edge] = True
        while node != other:
            if search.depth[node] <= search.depth[other]:
                node, other = other, node
            upwards = search.parent[node]
            search.in_loop[upwards] = True
            node = _other_end(search, upwards, node)


@kernel
def _decide_bridges(search: TreeSearch) -> None:
    """Close each undecided switch that is in no loop, or open it if no anchor reaches it."""
    for edge in range(len(search.status)):
        if search.status[edge] == _UNDECIDED and not search.in_loop[edge]:
            reached = search.depth[search.merged_ends[edge][0]] >= 0
            search.status[edge] = _CLOSED if reached else _OPEN


@kernel
def _write_column_ranges(
    search: TreeSearch,
    lp: LinearProgram,
) -> None:
    """A closed edge obeys its voltage law, an open one has no flow, and a stretch takes power."""
    for edge in range(len(search.status)):
        status = search.status[edge]
        column = search.release[edge]
        if column >= 0:
            released = 0.0 if status == _CLOSED else 1.0
            lp.lower[column] = released * search.lower[column]
            lp.upper[column] = released * search.upper[column]
        # For a stretch's first or last switch, the sign of a flow that enters the stretch.
        inward = 0
        if search.place[edge] == search.first_place[status]:
            inward += search.direction[edge]
        if search.place[edge] == search.last_place[status]:
            inward -= search.direction[edge]
        carries = 0.0 if status == _OPEN else 1.0
        for k in range(2):
            column = search.flows[edge][k]
            if column >= 0:
                low = carries * search.lower[column]
                high = carries * search.upper[column]
                lp.lower[column] = max(low, -search.backflow[k]) if inward > 0 else low
                lp.upper[column] = min(high, search.backflow[k]) if inward < 0 else high


@kernel
def _branch(
    search: TreeSearch,
    working: np.ndarray,
    lp: LinearProgram,
    slot: int,
) -> int:
    """Put the children on the stack from `slot` on, the likelier last. Returns their number."""
    chosen = _branching_edge(search, lp)
    if chosen < 0:
        return 0
    copy_into(search.stack[slot], search.status)
    copy_into(search.stack[slot + 1], search.status)
    if search.status[chosen] >= _STRETCH:
        _halve_stretch(search, lp, search.status[chosen], slot)
        return 2

    # In one child the whole chain is closed. In the other, one of its switches is open.
    length = _list_chain(search, chosen)
    may_close = _may_close_chain(search, working, length)
    forward = False
    backward = False
    for k in range(length):
        edge = search.chain[k]
        flow = search.direction[edge] * lp.found[search.flows[edge][0]]
        forward = forward or flow >= 0
        backward = backward or flow <= 0
    open_child = slot
    closed_child = slot + 1
    # A chain that is fed from both ends is likely to be open.
    if may_close and forward and backward:
        open_child = slot + 1
        closed_child = slot
    for k in range(length):
        edge = search.chain[k]
        search.stack[closed_child][edge] = _CLOSED
        search.stack[open_child][edge] = _STRETCH + chosen if length > 1 else _OPEN
    return 2 if may_close else 1


@kernel
def _branching_edge(
    search: TreeSearch,
    lp: LinearProgram,
) -> int:
    """The undecided switch with most flow, or else that of a stretch, or else -1."""
    chosen = -1
    most = -1.0
    for edge in range(len(search.status)):
        if search.status[edge] < _UNDECIDED:
            continue
        flow = abs(lp.found[search.flows[edge][0]])
        weight = 1 / (1 + 1 / (flow + _TINY_FLOW))  # from 0 to 1
        if search.status[edge] == _UNDECIDED:
            weight += 1
        if weight > most:
            chosen = edge
            most = weight
    return chosen


@kernel
def _halve_stretch(
    search: TreeSearch,
    lp: LinearProgram,
    stretch: int,
    slot: int,
) -> None:
    """In each child, one half of the stretch is closed, and the other holds the open switch."""
    first = search.first_place[stretch]
    last = search.last_place[stretch]
    middle = (first + last) // 2
    second_is_likelier = False
    for edge in range(len(search.status)):
        if search.status[edge] == stretch and search.place[edge] == middle + 1:
            second_is_likelier = search.direction[edge] * lp.found[search.flows[edge][0]] > 0
    for edge in range(len(search.status)):
        if search.status[edge] != stretch:
            continue
        in_second = search.place[edge] > middle
        open_child = slot
        closed_child = slot + 1
        if in_second == second_is_likelier:
            open_child = slot + 1
            closed_child = slot
        search.stack[closed_child][edge] = _CLOSED
        half_length = last - middle if in_second else middle + 1 - first
        if half_length == 1:
            search.stack[open_child][edge] = _OPEN


@kernel
def _list_chain(search: TreeSearch, edge: int) -> int:
    """List the undecided switches that are in series with this one, in order, and count them."""
    # Walk to one end of the chain, and then back along all of it.
    node = search.merged_ends[edge][0]
    while _next_in_chain(search, edge, node) >= 0:
        edge = _next_in_chain(search, edge, node)
        node = _other_end(search, edge, node)
    length = 0
    while edge >= 0:
        if search.status[edge] == _UNDECIDED:
            search.chain[length] = edge
            search.place[edge] = length
            search.direction[edge] = 1 if search.merged_ends[edge][0] == node else -1
            length += 1
        node = _other_end(search, edge, node)
        edge = _next_in_chain(search, edge, node)
    return length


@kernel
def _next_in_chain(search: TreeSearch, edge: int, node: int) -> int:
    """The edge that continues a chain through this node, or -1 where loops meet or are fed."""
    if search.parent[node] < 0 or not search.in_loop[search.parent[node]]:
        return -1
    following = -1
    count = 0
    for k in range(search.first[node], search.first[node + 1]):
        neighbour = search.adjacent[k]
        if neighbour != edge and search.in_loop[neighbour]:
            following = neighbour
            count += 1
    return following if count == 1 else -1


@kernel
def _may_close_chain(search: TreeSearch, working: np.ndarray, length: int) -> bool:
    """Whether closing the listed chain makes no loop, and joins no two infeeds."""
    ground = len(search.root) - 1
    for node in range(ground + 1):
        search.root[node] = node
    for k in range(len(search.grids)):
        if working[search.grids[k][0]]:
            search.root[search.grids[k][1]] = ground
    for edge in range(len(search.status)):
        if search.status[edge] == _CLOSED:
            _unite(search, edge)
    radial = True
    for k in range(length):
        radial &= _unite(search, search.chain[k])
    return radial


@kernel
def _unite(search: TreeSearch, edge: int) -> bool:
    """Join the sets of an edge's two buses. Returns whether they were apart."""
    start = _find_root(search, search.ends[edge][0])
    end = _find_root(search, search.ends[edge][1])
    search.root[end] = start
    return start != end


@kernel
def _find_root(search: TreeSearch, node: int) -> int:
    while search.root[node] != node:
        search.root[node] = search.root[search.root[node]]
        node = search.root[node]
    return node
