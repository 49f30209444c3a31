"""Branch and bound over one hour's radial topologies, compiled, on the hour's own LP.

A switch is open, closed with its voltage law in force, or undecided, and then carries power without
that law. An *anchor* is a bus that can form an island, or has a tap or a narrower band than others.
To join a dead area without anchors costs nothing, so some best topology joins every bus to one:

- A branch that is a bus's only way to any anchor is closed.
- Of a *chain* of branches in series, at most one is open. So the search first asks whether one is,
  and then in which half. Meanwhile power only enters that stretch, but for what generators give.
"""

import numpy as np

from iesenv.case import CARRIERS, Source
from iesenv.compiled import Bundle, clear, copy_into, kernel
from iesenv.physics import Timeline
from iesenv.rules.switching import Topology
from iesenv.simplex import dual as simplex

#: A branch's status. From `_STRETCH` on, it names a stretch in which one switch is open.
_OPEN, _CLOSED, _UNDECIDED, _STRETCH = range(4)
_DEEPEST = 200


def backflow(topology: Topology, timeline: Timeline) -> np.ndarray:
    """In MW and in Mvar: all that devices other than the infeeds can give, and can take."""
    period = timeline.period
    found = []
    electric = period.network.carrier[period.row_part] == CARRIERS.index("electricity")
    for family in ("balance", "reactive_balance"):
        entries = period.matrix[electric & (period.row_family == family)].tocoo()
        column = entries.coords[1]
        factor = entries.data
        ends = factor * period.lower[column], factor * timeline.upper.max(axis=0)[column]
        is_flow = np.char.endswith(period.family[column], "flow")
        counts = ~is_flow & ~np.isin(period.part[column], [part for part, _ in topology.grids])
        # A lossy feeder takes a part of what it carries.
        losses = -(factor * period.upper[column]) @ is_flow
        given = np.maximum(*ends).clip(min=0)
        taken = -np.minimum(*ends).clip(max=0)
        found.append((given @ counts, taken @ counts + max(losses, 0)))
    return np.array(found)


def highest_voltage(topology: Topology, timeline: Timeline) -> float:
    """A squared voltage that no bus needs to pass. It is finite if every former has a set-point."""
    network = topology.network
    buses = [node for node in network.case.nodes if node.carrier == "electricity"]
    lines = [x for x in network.case.branches if network.carrier_of(x.id) == "electricity"]
    formers = [network.parts[part] for part, _ in topology.formers]
    formers = [part for part in formers if network.carrier_of(part.id) == "electricity"]
    held = [(isinstance(former, Source) and former.voltage_pu) or np.inf for former in formers]
    if any(line.kind == "feeder" for line in lines):
        return np.inf
    mw, mvar = backflow(topology, timeline)[:, 0]
    kv = {bus.id: bus.base_kv or 1.0 for bus in buses}
    rise = sum(2 * (x.r_ohm * mw + x.x_ohm * mvar) / kv[x.from_node] ** 2 for x in lines)
    taps = np.prod([max(line.tap_ratio, 1 / line.tap_ratio) for line in lines])
    start = max([*held, *(bus.voltage_pu[0] for bus in buses)], default=np.inf)
    return float((start**2 + rise) * taps**2)


def make_trees(topology: Topology, timeline: Timeline, effort: int, tolerance: float) -> Bundle:
    """What `least_radial` works on. It solves at most `effort` LPs, and with 1 only the mesh."""
    period = timeline.period
    network = topology.network
    edges = np.array(topology.edges, dtype=np.intp).reshape(-1, 4)
    voltage = period.column("voltage")[network.nodes]
    branch, start, end, _ = edges[(voltage[edges[:, 1]] >= 0) & (effort > 1)].T
    parts = network.branches.start + branch
    ends = np.c_[start, end]
    nodes = len(voltage)

    cap = highest_voltage(topology, timeline) if len(branch) else np.inf
    low = period.lower[voltage]
    high = period.upper[voltage].clip(max=cap)
    anchor = (low > low[ends].min(initial=np.inf)) | (high < high[ends].max(initial=0))
    anchor[[node for _, node in topology.formers]] = True
    anchor[
        ends[np.array([network.case.branches[b].tap_ratio != 1 for b in branch], dtype=bool)]
    ] = True
    # The far end of a feeder may have no voltage.
    voltages = voltage[np.unique(ends)]
    # All anchors count as one further node, from which the search for loops starts.
    joined = np.where(anchor[ends], nodes, ends)
    by_node = np.argsort(joined.ravel(), kind="stable")

    def each(count: int, *names: str) -> dict[str, np.ndarray]:
        return dict.fromkeys(names, np.zeros(count, dtype=np.intp))

    return Bundle(
        effort=effort,
        # The LPs of the last search, and of all.
        solved=0,
        in_all=0,
        tolerance=float(tolerance),
        part=parts,
        ends=ends,
        joined=joined,
        switchable=network.switchable[branch],
        first=np.searchsorted(joined.ravel()[by_node], np.arange(nodes + 2)),
        adjacent=by_node // 2,
        flows=np.c_[period.column("flow")[parts], period.column("reactive_flow")[parts]],
        release=period.column("voltage_release")[parts],
        voltages=voltages[voltages >= 0],
        cap=cap,
        backflow=backflow(topology, timeline)[:, 0],
        grids=topology.arrays.grids,
        lower=period.lower,
        upper=period.upper,
        # The nodes of the search that are waiting, each with its parent's bound.
        stack=np.zeros((_DEEPEST, len(branch)), dtype=np.intp),
        bounds=np.zeros(_DEEPEST),
        # In a stretch: each switch's place along it, and whether it points that way.
        **each(len(branch), "status", "best", "in_loop", "place", "along", "chain"),
        **each(len(branch) + _STRETCH, "low", "high"),
        **each(nodes + 1, "parent", "depth", "queue", "root"),
    )


@kernel
def least_radial(r: Bundle, on: np.ndarray, a: Bundle, basis: Bundle, lp: Bundle) -> float:
    """A bound on `lp` under any radial topology of the parts that are `on`, or NaN.

    In `lp` each switch is undecided. The best topology found is left in `r.best`.
    """
    for k in range(len(r.voltages)):
        lp.upper[r.voltages[k]] = min(lp.upper[r.voltages[k]], r.cap)
    clear(r.best)
    copy_into(r.lower, lp.lower)
    copy_into(r.upper, lp.upper)
    for e in range(len(r.part)):
        r.stack[0][e] = _OPEN if not on[r.part[e]] else _UNDECIDED if r.switchable[e] else _CLOSED
    waiting = 1
    r.solved = 0
    best = np.inf
    least = np.inf
    r.bounds[0] = -np.inf
    while waiting:
        waiting -= 1
        bound = r.bounds[waiting]
        if bound < best - r.tolerance and r.solved < r.effort and waiting + 2 < _DEEPEST:
            copy_into(r.status, r.stack[waiting])
            _span_stretches(r)
            _close_bridges(r)
            _limit(r, lp)
            r.solved = r.solved + 1
            r.in_all = r.in_all + 1
            if simplex.solve(a, basis, lp):
                bound = 0.0
                for j in range(len(lp.found)):
                    bound += lp.cost[j] * lp.found[j]
                children = _branch(r, on, lp, waiting) if bound < best - r.tolerance else -1
                if children > 0:
                    r.bounds[waiting] = r.bounds[waiting + 1] = bound
                    waiting += children
                    continue
                if not children:
                    best = bound
                    copy_into(r.best, r.status)
        least = min(least, bound)
    return least if least > -np.inf else np.nan


@kernel
def _other(r: Bundle, e: int, node: int) -> int:
    return r.joined[e][0] + r.joined[e][1] - node  # type: ignore[no-any-return]


@kernel
def _span_stretches(r: Bundle) -> None:
    """Find the first and the last place of each stretch."""
    for status in range(len(r.low)):
        r.low[status] = len(r.status)
        r.high[status] = -1
    for e in range(len(r.status)):
        status = r.status[e]
        if status >= _STRETCH:
            r.low[status] = min(r.low[status], r.place[e])
            r.high[status] = max(r.high[status], r.place[e])


@kernel
def _conducts(r: Bundle, e: int) -> bool:
    """Wherever a stretch is open, it breaks the same loops. So its first switch stands for that."""
    return r.status[e] != _OPEN and r.place[e] != r.low[r.status[e]]  # type: ignore[no-any-return]


@kernel
def _close_bridges(r: Bundle) -> None:
    """Mark the branches that lie in a loop through the anchors or elsewhere, and close the rest."""
    top = len(r.parent) - 1
    reached = 1
    for node in range(top):
        r.depth[node] = -1
    r.queue[0] = top
    r.depth[top] = 0
    r.parent[top] = -1
    for k in range(top + 1):
        node = r.queue[k]
        for place in range(r.first[node], r.first[node + 1] if k < reached else 0):
            e = r.adjacent[place]
            far = _other(r, e, node)
            if _conducts(r, e) and r.depth[far] < 0:
                r.queue[reached] = far
                reached = reached + 1
                r.parent[far] = e
                r.depth[far] = r.depth[node] + 1
    clear(r.in_loop)
    for e in range(len(r.status)):
        u = r.joined[e][0]
        v = r.joined[e][1]
        if _conducts(r, e) and r.depth[u] >= 0 and r.parent[u] != e and r.parent[v] != e:
            r.in_loop[e] = True
            while u != v:
                u, v = (u, v) if r.depth[u] > r.depth[v] else (v, u)
                r.in_loop[r.parent[u]], u = True, _other(r, r.parent[u], u)
    for e in range(len(r.status)):
        if r.status[e] == _UNDECIDED and not r.in_loop[e]:
            r.status[e] = _CLOSED if r.depth[r.joined[e][0]] >= 0 else _OPEN


@kernel
def _limit(r: Bundle, lp: Bundle) -> None:
    """Write the statuses into the LP's bounds."""
    for e in range(len(r.status)):
        status = r.status[e]
        column = r.release[e]
        if column >= 0:
            free = status != _CLOSED
            lp.lower[column] = free * r.lower[column]
            lp.upper[column] = free * r.upper[column]
        # For a stretch's first or last switch, the sign of a flow that enters it.
        inward = r.along[e] * ((r.place[e] == r.low[status]) - (r.place[e] == r.high[status]))
        for k in range(2):
            column = r.flows[e][k]
            if column >= 0:
                free = status != _OPEN
                low = free * r.lower[column]
                high = free * r.upper[column]
                lp.lower[column] = max(low, -r.backflow[k]) if inward > 0 else low
                lp.upper[column] = min(high, r.backflow[k]) if inward < 0 else high


@kernel
def _branch(r: Bundle, on: np.ndarray, lp: Bundle, slot: int) -> int:
    """Put the children on the stack, the likelier last. Returns how many there are."""
    chosen = -1
    most = -1.0
    for e in range(len(r.status)):
        if r.status[e] >= _UNDECIDED:
            weight = abs(lp.found[r.flows[e][0]])
            weight = 1 / (1 + 1 / (weight + 1e-12)) + (r.status[e] == _UNDECIDED)
            if weight > most:
                chosen = e
                most = weight
    if chosen < 0:
        return 0
    copy_into(r.stack[slot], r.status)
    copy_into(r.stack[slot + 1], r.status)
    if r.status[chosen] >= _STRETCH:
        _halve(r, lp, r.status[chosen], slot)
        return 2
    count = _follow_chain(r, chosen)
    may_close = _may_close(r, on, count)
    forward = False
    back = False
    for k in range(count):
        flow = r.along[r.chain[k]] * lp.found[r.flows[r.chain[k]][0]]
        forward = forward or flow >= 0
        back = back or flow <= 0
    opens = slot + (may_close and forward and back)
    for k in range(count):
        r.stack[2 * slot + 1 - opens][r.chain[k]] = _CLOSED
        r.stack[opens][r.chain[k]] = _STRETCH + chosen if count > 1 else _OPEN
    return 1 + may_close


@kernel
def _halve(r: Bundle, lp: Bundle, stretch: int, slot: int) -> None:
    """In each child, one half of the stretch is closed."""
    low = r.low[stretch]
    high = r.high[stretch]
    second_likelier = False
    middle = (low + high) // 2
    for e in range(len(r.status)):
        if r.status[e] == stretch and r.place[e] == middle + 1:
            second_likelier = r.along[e] * lp.found[r.flows[e][0]] > 0
    for e in range(len(r.status)):
        if r.status[e] == stretch:
            second = r.place[e] > middle
            holds_it = slot + (second == second_likelier)
            r.stack[2 * slot + 1 - holds_it][e] = _CLOSED
            if (high - middle if second else middle + 1 - low) == 1:
                r.stack[holds_it][e] = _OPEN


@kernel
def _follow_chain(r: Bundle, e: int) -> int:
    """List the undecided switches that are in series with this one, in order, and count them."""
    node = r.joined[e][0]
    while _next(r, e, node) >= 0:
        e = _next(r, e, node)
        node = _other(r, e, node)
    count = 0
    while e >= 0:
        if r.status[e] == _UNDECIDED:
            r.chain[count] = e
            r.place[e] = count
            count = count + 1
            r.along[e] = 1 if r.joined[e][0] == node else -1
        node = _other(r, e, node)
        e = _next(r, e, node)
    return count


@kernel
def _next(r: Bundle, e: int, node: int) -> int:
    """The branch that continues a chain through this node, or −1 where loops meet or are fed."""
    if r.parent[node] < 0 or not r.in_loop[r.parent[node]]:
        return -1
    following = -1
    count = 0
    for place in range(r.first[node], r.first[node + 1]):
        if r.adjacent[place] != e and r.in_loop[r.adjacent[place]]:
            following = r.adjacent[place]
            count = count + 1
    return following if count == 1 else -1


@kernel
def _may_close(r: Bundle, on: np.ndarray, count: int) -> bool:
    """Whether closing the listed chain makes no loop, and joins no two infeeds."""
    top = len(r.root) - 1
    for node in range(top + 1):
        r.root[node] = node
    for k in range(len(r.grids)):
        if on[r.grids[k][0]]:
            r.root[r.grids[k][1]] = top
    for e in range(len(r.status)):
        if r.status[e] == _CLOSED:
            _join(r, e)
    joins = True
    for k in range(count):
        joins &= _join(r, r.chain[k])
    return joins


@kernel
def _join(r: Bundle, e: int) -> bool:
    u = _root(r, r.ends[e][0])
    v = _root(r, r.ends[e][1])
    r.root[v] = u
    return u != v


@kernel
def _root(r: Bundle, node: int) -> int:
    while r.root[node] != node:
        r.root[node] = r.root[r.root[node]]
        node = r.root[node]
    return node


def closed_in_best(r: Bundle, network_branches: slice) -> np.ndarray:
    """The branches that are not open in the best topology found."""
    closed = np.ones(network_branches.stop, dtype=bool)
    closed[r.part] = r.best != _OPEN
    return closed[network_branches]
