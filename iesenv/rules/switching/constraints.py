"""The switching rule as MILP constraints, whose solutions are the layouts of `topology.py`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from iesenv.model import Expression, Model, Variables, constant
from iesenv.rules.logic import all_of, incidence, joined
from iesenv.rules.switching.topology import Topology

#: (part, from, to): a branch or an infeed that a fictitious flow can take.
_Link = tuple[int, int, int]


class Switched(NamedTuple):
    """A `Layout` of 0-1 variables, with one row for each step."""

    active: Variables
    live: Variables
    #: The trees, if the rule was stated: each node that is a root, and each of `Topology.edges`
    #: that feeds its end or its start.
    root: Variables = constant([])
    down: Variables = constant([])
    up: Variables = constant([])


def switch(
    model: Model,
    topology: Topology,
    steps: Sequence[int],
    usable: Variables,
    live_before: np.ndarray | None,
    chosen: bool,
) -> Switched:
    """The switching rule as constraints: the layouts that `Topology.resolve` can give.

    A switch between two dead nodes does nothing, so where it can be chosen it is taken as open.

    Args:
        model: What they are added to.
        topology: The rule.
        steps: Rising hours. After a gap in them, any nodes may have been live.
        usable: Whether each part can work in each of them.
        live_before: The nodes that were live before the first, if that is known.
        chosen: Whether the operator sets the switches. Otherwise each is wanted as normal, but
            under a limit on closings the model is then a relaxation, and chooses them all the same.
    """
    network = topology.network
    limited = topology.closings < len(network.ends)
    chosen |= limited
    nodes = network.ids[network.nodes]
    can_be_dead = np.isin(np.arange(len(nodes)), topology.tracked)
    live = model.variables(
        "live",
        steps,
        nodes,
        binary=True,
        where=can_be_dead,
        otherwise=1,
        doc="1 if a node is energised.",
    )
    before = _live_before(model, topology, steps, live, live_before)
    active = _running_devices(model, topology, steps, usable, live, before)
    # The branches whose state the model decides.
    operated = (network.switchable & chosen) | network.hookups
    closed = _closed_branches(model, topology, steps, active, before, operated, chosen)
    if limited:
        _limit_closings(model, topology, steps, closed, before)
    active = active.replaced(np.s_[:, network.branches], closed)
    _spread_liveness(model, topology, steps, active, live, operated)
    root, down, up = _spanning_trees(model, topology, steps, active, live, operated)
    return Switched(active, live, root, down, up)


def _live_before(
    model: Model,
    topology: Topology,
    steps: Sequence[int],
    live: Variables,
    first: np.ndarray | None,
) -> Variables:
    """The nodes from which each step can energise. Unless that is stepwise, all of them."""
    if not topology.stepwise:
        return constant(np.ones(live.shape))
    is_known = np.append(first is not None, np.diff(steps) == 1)[:, None]
    nodes = topology.network.ids[topology.network.nodes]
    unknown = model.variables(
        "was_live",
        steps,
        nodes,
        where=live.free & ~is_known,
        otherwise=1,
        doc="1 if a node was live in the hour before, which the model does not hold.",
    )
    previous_row = live[np.arange(len(steps)) - 1]
    carried = previous_row.replaced(0, constant(0.0 if first is None else first))
    return carried.where(is_known, unknown)


def _running_devices(
    model: Model,
    topology: Topology,
    steps: Sequence[int],
    usable: Variables,
    live: Variables,
    before: Variables,
) -> Variables:
    """A device that forms no island needs live nodes. A converter that does needs live inputs."""
    follower, fed_node = topology.arrays.followers.T
    starter, input_node = topology.arrays.inputs.T
    owners = np.concatenate([np.arange(usable.shape[1]), follower, starter])
    conditions = joined(usable, live[:, fed_node], before[:, input_node])
    return all_of(
        model,
        "running",
        conditions,
        owners,
        steps,
        topology.network.ids,
        doc="1 if a device is usable, and the nodes that it needs are live.",
    )


def _closed_branches(
    model: Model,
    topology: Topology,
    steps: Sequence[int],
    active: Variables,
    before: Variables,
    operated: np.ndarray,
    chosen: bool,
) -> Variables:
    """closed ≤ usable,   closed_ij ≤ before_i + before_j

    A branch that nobody opens closes as soon as it can, unless that would make a loop.
    """
    network = topology.network
    names = network.ids[network.branches]
    start, end = network.ends.T
    refusable = topology.refusable & (not chosen)
    may_be_wanted = operated | network.normally_closed
    usable = active[:, network.branches].where(may_be_wanted, constant(0.0))
    surely_reached = before[:, start].constant + before[:, end].constant > 0
    possible = usable.possible & (before[:, start].possible | before[:, end].possible)
    undecided = possible & (operated | refusable | ~surely_reached)

    closed = model.variables(
        "closed", steps, names, binary=True, where=undecided, doc="1 if a branch is closed."
    )
    model.require(
        "closes_if_usable",
        closed <= usable,
        steps,
        names,
        where=undecided & usable.free,
        doc="A damaged branch is open.",
    )
    has_live_end = closed <= before[:, start] + before[:, end]
    model.require(
        "closes_from_live",
        has_live_end,
        steps,
        names,
        where=undecided & ~surely_reached,
        doc="A branch closes only if one of its ends was live in the hour before.",
    )
    closed = closed.where(undecided | ~possible, usable)

    in_a_loop = _loops(model, topology, steps, active, closed, refusable)
    for side, near in (("start", start), ("end", end)):
        closes = closed >= usable + before[:, near] - 1 - in_a_loop
        model.require(
            f"closes_from_its_{side}",
            closes,
            steps,
            names,
            where=undecided & ~operated,
            doc=f"A branch that nobody opens closes once its {side} was live, but not in a loop.",
        )
    return closed


def _limit_closings(
    model: Model, topology: Topology, steps: Sequence[int], closed: Variables, before: Variables
) -> None:
    """closing_ij ≥ closed_ij − before_i,   closing_ij ≥ closed_ij − before_j,   Σ closing ≤ most"""
    network = topology.network
    names = network.ids[network.branches]
    counts = network.switchable & closed.possible
    closing = model.variables(
        "closing", steps, names, where=counts, doc="1 if a switch closes onto a dead node."
    )
    for side, node in zip(("start", "end"), network.ends.T, strict=True):
        energises = closing >= closed - before[:, node]
        model.require(
            f"closes_onto_its_{side}",
            energises,
            steps,
            names,
            where=counts,
            doc=f"A closed switch whose {side} was dead counts as a closing.",
        )
    model.require(
        "few_closings",
        closing.sum(axis=1) <= topology.closings,
        steps,
        doc="No more switches close onto dead nodes in an hour than the case allows.",
    )


def _loops(
    model: Model,
    topology: Topology,
    steps: Sequence[int],
    active: Variables,
    closed: Variables,
    refusable: np.ndarray,
) -> Variables:
    """For each refusable switch, an amount that flows between its ends over earlier branches.

    So it is above 0 only if they close a loop with it. Infeeds are joined by one further node.
    """
    network = topology.network
    names = network.ids[network.branches]
    in_a_loop = model.variables(
        "in_a_loop",
        steps,
        names,
        where=refusable,
        doc="Above 0 only if earlier branches join a switch's ends already.",
    )
    upstream_grid = network.nodes.stop
    infeeds = [(part, node, upstream_grid) for part, node in topology.grids]
    links = _branch_links(topology)
    in_service = active.replaced(np.s_[:, network.branches], closed)
    for place, (branch, start, end, _) in enumerate(topology.edges):
        if not refusable[branch]:
            continue
        earlier = infeeds + links[:place]
        arrives = np.zeros(network.nodes.stop)
        arrives[end] += 1
        arrives[start] -= 1
        with model.scope(names[branch]):
            inflow = _fictitious_flow(model, "loop", topology, steps, in_service, earlier, most=1)
            model.require(
                "loop_balance",
                inflow == in_a_loop[:, [branch]] * arrives,
                steps,
                network.ids[network.nodes],
                doc="The flow that shows a loop runs from one end of the switch to the other.",
            )
    return in_a_loop


def _spread_liveness(
    model: Model,
    topology: Topology,
    steps: Sequence[int],
    active: Variables,
    live: Variables,
    operated: np.ndarray,
) -> None:
    """closed_ij + live_i − live_j ≤ 1,   closed_ij ≤ live_i if it is operated,   live ≥ former"""
    network = topology.network
    branches, start, end, _ = topology.arrays.edges.T
    names = [network.case.branches[branch].id for branch in branches]
    closed = active[:, network.branches][:, branches]
    is_operated = operated[branches]
    for side, near, far in (("start", start, end), ("end", end, start)):
        spreads = closed + live[:, near] - live[:, far] <= 1
        model.require(
            f"live_from_its_{side}",
            spreads,
            steps,
            names,
            where=~is_operated & closed.possible,
            doc=f"If a closed branch's {side} is live, so is its other node.",
        )
        model.require(
            f"live_at_its_{side}",
            closed <= live[:, near],
            steps,
            names,
            where=is_operated & closed.free,
            doc=f"A switch that the operator closes has a live {side}.",
        )
    former, home = topology.arrays.formers.T
    devices = [(network.ids[part], network.ids[node]) for part, node in topology.formers]
    model.require(
        "former_energises",
        live[:, home] >= active[:, former],
        steps,
        devices,
        doc="A working device that can form an island makes its node live.",
    )


def _spanning_trees(
    model: Model,
    topology: Topology,
    steps: Sequence[int],
    active: Variables,
    live: Variables,
    operated: np.ndarray,
) -> tuple[Variables, Variables, Variables]:
    """Each live node is a root or has one parent, and draws a unit that only roots supply.

        root_i + Σ_j parent_ji = live_i,   parent_ij + parent_ji ≤ closed_ij,   root_i ≤ Σ formers

    In a radial network the second is an equation wherever the branch is live. A live area then has
    as many branches as nodes less roots, and so is a tree with one root. An infeed is always one.
    """
    network = topology.network
    nodes = network.ids[network.nodes]
    branches, start, end, radial = topology.arrays.edges.T
    names = [network.case.branches[branch].id for branch in branches]
    closed = active[:, network.branches][:, branches]
    former, home = topology.arrays.formers.T
    numbers = np.arange(len(nodes))
    can_be_dead = live.free[0]
    in_a_tree = can_be_dead | np.isin(numbers, [start, end])
    may_be_root = in_a_tree & (~can_be_dead | np.isin(numbers, home))

    root = model.variables(
        "root",
        steps,
        nodes,
        binary=True,
        where=may_be_root,
        doc="1 if a node is the root of a tree.",
    )
    down = model.variables(
        "feeds_its_end",
        steps,
        names,
        where=closed.possible,
        doc="1 if a branch's start is the parent of its end.",
    )
    up = model.variables(
        "feeds_its_start",
        steps,
        names,
        where=closed.possible,
        doc="1 if a branch's end is the parent of its start.",
    )
    parents = down @ incidence(end, len(nodes)) + up @ incidence(start, len(nodes))
    model.require(
        "root_or_one_parent",
        root + parents == live,
        steps,
        nodes,
        where=in_a_tree,
        doc="A live node is a root or has one parent.",
    )
    working_formers = active[:, former] @ incidence(home, len(nodes))
    model.require(
        "root_at_a_former",
        root <= working_formers,
        steps,
        nodes,
        where=live.free,
        doc="A root has a working device that can form an island.",
    )
    model.require(
        "feeds_if_closed",
        down + up <= closed,
        steps,
        names,
        doc="Only a closed branch joins a parent and its child.",
    )
    # A branch that nobody operates stays closed in a dead area, where it joins no tree.
    closed_but_dead = (1 - live[:, start]) * ~operated[branches]
    model.require(
        "radial",
        down + up >= closed - closed_but_dead,
        steps,
        names,
        where=(radial > 0) & closed.possible,
        doc="In a radial network, each closed live branch belongs to a tree.",
    )
    infeed, bus = topology.arrays.grids.T
    infeeds = [network.ids[part] for part in infeed]
    model.require(
        "infeed_is_a_root",
        root[:, bus] >= active[:, infeed],
        steps,
        infeeds,
        doc="The bus of a working grid infeed is a root.",
    )

    most = in_a_tree.sum()
    links = _branch_links(topology)
    inflow = _fictitious_flow(model, "tree", topology, steps, active, links, most)
    model.require(
        "tree_reaches",
        live * in_a_tree <= inflow + most * root,
        steps,
        nodes,
        doc="Each live node draws a unit of a flow that only roots supply.",
    )
    return root, down, up


def _branch_links(topology: Topology) -> list[_Link]:
    """The topology's edges as links, in their order."""
    first_part = topology.network.branches.start
    return [(first_part + branch, start, end) for branch, start, end, _ in topology.edges]


def _fictitious_flow(
    model: Model,
    name: str,
    topology: Topology,
    steps: Sequence[int],
    active: Variables,
    links: list[_Link],
    most: int,
) -> Expression:
    """A flow on each link, with |flow| ≤ most·active. Returns each node's net inflow."""
    network = topology.network
    parts, start, end = np.array(links, dtype=np.intp).reshape(-1, 3).T
    names = [network.ids[part] for part in parts]
    in_service = active[:, parts]
    flow = model.variables(
        f"{name}_flow",
        steps,
        names,
        lower=-most,
        upper=most,
        where=in_service.possible,
        doc="A fictitious flow, which shows that nodes are connected.",
    )
    for direction, signed_flow in (("forward", flow), ("back", -flow)):
        model.require(
            f"{name}_flow_{direction}",
            signed_flow <= most * in_service,
            steps,
            names,
            where=in_service.free,
            doc=f"No fictitious flow runs {direction} through a part that is out of service.",
        )
    # One more column stands for the grid behind the infeeds, which needs no balance.
    nodes = network.nodes.stop
    net_inflow = incidence(end, nodes + 1) - incidence(start, nodes + 1)
    return flow @ net_inflow[:, :nodes]
