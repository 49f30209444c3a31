"""Switching: the fixed rule that turns wanted switch states into a safe topology."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from iesenv.case import Converter, Source
from iesenv.case.network import Network
from iesenv.compiled import Bundle, copy_into, entry, kernel
from iesenv.model import Expression, Model, Variables, constant
from iesenv.physics import Period
from iesenv.rules.logic import all_of, incidence, joined
from iesenv.rules.rule import Rule

if TYPE_CHECKING:
    from iesenv.hazards import Scenario

#: (branch, from, to, must stay radial)
Edge = tuple[int, int, int, bool]


class Layout(NamedTuple):
    """`active` runs over all parts, and `live` over the nodes."""

    active: np.ndarray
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
        self.stepwise = case.stepwise_energisation
        #: How many switches may close onto a dead node in a step.
        self.closings = case.closings_per_step or len(case.branches)
        radial = {"electricity": case.power_flow == "lindistflow", "gas": case.radial_gas}
        #: The carriers in which nodes can be dead.
        self.carriers = ("electricity", "gas") if self.stepwise else ("electricity",)
        order = sorted(
            range(len(case.branches)),
            key=lambda b: (
                network.hookups[b],
                network.switchable[b],
                not network.normally_closed[b],
            ),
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

    @cached_property
    def arrays(self) -> Bundle:
        """All of the above for compiled code, with the room that resolving needs."""
        network = self.network
        nodes = self.network.nodes.stop
        inputs = [(part, node) for part, taken in self.starters.items() for node in taken]
        lists = {"formers": self.formers, "followers": self.followers, "grids": self.grids}
        return Bundle(
            **{name: _pairs(pairs).T for name, pairs in (lists | {"inputs": inputs}).items()},
            edges=np.array(self.edges, dtype=np.intp).reshape(-1, 4),
            ends=network.ends,
            node_of=network.node_of[: network.sources.start],
            tracked=np.isin(np.arange(nodes), self.tracked),
            stepwise=self.stepwise,
            closings=self.closings,
            switchable=network.switchable,
            root=np.zeros(nodes, dtype=np.intp),
            wanted=network.normally_closed,
            **dict.fromkeys(("active", "energised"), np.zeros(len(network.parts), dtype=bool)),
            live=np.zeros(nodes, dtype=bool),
        )

    @cached_property
    def refusable(self) -> np.ndarray:
        """The normally closed switches that stay open while they would close a loop."""
        network = self.network
        intact = self.resolve(np.ones(len(network.parts), dtype=bool), network.normally_closed)
        return network.normally_closed > intact.active[network.branches]

    def energised(self, layout: Layout) -> np.ndarray:
        """The parts that are dispatched. Nothing flows in a dead area, so its laws do not apply."""
        t = self.arrays.copy()
        t.active, t.live = layout
        _energise(t)
        return t.energised  # type: ignore[no-any-return]

    def reached(self, live_before: np.ndarray) -> np.ndarray:
        """The branches that stepwise energisation lets conduct: those with an end that was live."""
        return np.asarray(live_before[self.network.ends].any(axis=1))

    def frontier(self, live_before: np.ndarray) -> np.ndarray:
        """The switches that count towards `closings`: those with one end that was live."""
        return np.asarray(self.network.switchable & (live_before[self.network.ends].sum(1) == 1))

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
        t = self.arrays.copy()
        t.closings = self.closings if limited else len(wanted)
        t.active = usable
        t.wanted = wanted
        t.live = True if live_before is None else live_before
        resolve_layout(t)
        return Layout(t.active.copy(), t.live.copy())

    def forest(self, usable: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """Wanted states that close each switch, the heaviest first, unless it would form a loop."""
        fixed = ~self.network.switchable
        t = self.arrays.copy()
        t.edges = t.edges[
            np.argsort(-np.where(fixed, np.inf, weight)[t.edges[:, 0]], kind="stable")
        ]
        t.active = usable
        t.wanted = True
        t.live = True
        resolve_layout(t)
        return t.active[self.network.branches] | fixed  # type: ignore[no-any-return]


@entry
def resolve_layout(t: Bundle) -> None:
    """Cut `t.active` down from the usable parts, and replace `t.live`, that of the step before."""
    closed = t.active[len(t.live) :]  # the branches come after the nodes
    for b in range(len(t.wanted)):
        reached = not t.stepwise or t.live[t.ends[b][0]] or t.live[t.ends[b][1]]
        closed[b] &= t.wanted[b] and reached
    left = t.closings
    for k in range(len(t.edges) if left < len(t.wanted) else 0):
        b = t.edges[k][0]
        if closed[b] and t.switchable[b] and t.live[t.ends[b][0]] != t.live[t.ends[b][1]]:
            closed[b] = left > 0
            left = left - 1
    for k in range(len(t.inputs) if t.stepwise else 0):
        t.active[t.inputs[k][0]] &= t.live[t.inputs[k][1]]

    # Each area is known by one of its nodes, its root. The working infeeds share theirs.
    infeed = -1
    for node in range(len(t.root)):
        t.root[node] = node
        t.live[node] = False
    for k in range(len(t.grids)):
        if t.active[t.grids[k][0]]:
            infeed = t.grids[k][1] if infeed < 0 else infeed
            t.root[t.grids[k][1]] = infeed
    for k in range(len(t.edges)):
        b = t.edges[k][0]
        radial = t.edges[k][3]
        if closed[b]:
            u = _root(t, t.edges[k][1])
            v = _root(t, t.edges[k][2])
            t.root[v] = u
            closed[b] = u != v or not radial

    for k in range(len(t.formers)):
        t.live[_root(t, t.formers[k][1])] |= t.active[t.formers[k][0]]
    for node in range(len(t.live)):
        t.live[node] = t.live[_root(t, node)] or not t.tracked[node]
    for k in range(len(t.followers)):
        t.active[t.followers[k][0]] &= t.live[t.followers[k][1]]


@kernel
def _root(t: Bundle, node: int) -> int:
    while t.root[node] != node:
        t.root[node] = t.root[t.root[node]]
        node = t.root[node]
    return node


@entry
def _energise(t: Bundle) -> None:
    for part in range(len(t.active)):
        t.energised[part] = t.active[part] and (part >= len(t.node_of) or t.live[t.node_of[part]])


class Switching(Rule):
    """The command says of each branch whether it is wanted closed. Actions cover the switches."""

    name = "switching"

    def acts_on(self) -> np.ndarray:
        return self.network.branches.start + self.network.switches

    def passive(self) -> np.ndarray:
        return self.network.normally_closed.copy()

    def to_box(self, wanted: np.ndarray) -> np.ndarray:
        return np.where(wanted[self.network.switches], 1, -1)

    def choices(self, crews: int) -> tuple[int, int]:
        return len(self.network.switches), 2

    def to_choices(self, wanted: np.ndarray, entries: int) -> np.ndarray:
        return (wanted != self.network.normally_closed)[self.network.switches]  # type: ignore[no-any-return]

    def constants(self, period: Period) -> dict[str, Any]:
        return {"switches": self.network.switches, "normally_closed": self.network.normally_closed}

    def state(self) -> dict[str, Any]:
        """The layout of the step before. `topology` holds that of the step under way."""
        topology = Topology(self.network)
        everything = np.ones(len(self.network.parts), dtype=bool)
        active, live = topology.resolve(everything, self.network.normally_closed)
        return {"active": active, "live": live, "topology": topology.arrays}

    def begin(self, e: Bundle, scenario: "Scenario") -> None:
        if scenario.blackout:
            e.active = False
            e.live = ~e.topology.tracked

    def observed(self) -> dict[str, list[str]]:
        ids = self.network.ids
        return {"closed": ids[self.network.branches], "live": ids[self.network.nodes]}

    def reported(self) -> dict[str, np.ndarray]:
        return {"refused_switching": np.zeros(len(self.network.switches), dtype=bool)}

    @staticmethod
    @kernel
    def from_box(s: Bundle, c: Bundle, values: np.ndarray) -> None:
        for k in range(len(values)):
            b = s.switches[k]
            c.switching[b] = values[k] > 0 if values[k] else s.normally_closed[b]

    @staticmethod
    @kernel
    def from_choices(s: Bundle, c: Bundle, picks: np.ndarray) -> None:
        for k in range(len(picks)):
            c.switching[s.switches[k]] = s.normally_closed[s.switches[k]] != (picks[k] > 0)

    @staticmethod
    @kernel
    def mask(s: Bundle, e: Bundle, allowed: np.ndarray) -> None:
        for k in range(len(s.switches)):
            allowed[2 * k + 1] = e.usable[len(e.live) + s.switches[k]]

    @staticmethod
    @kernel
    def arrange(s: Bundle, e: Bundle) -> None:
        copy_into(e.topology.active, e.ready)
        copy_into(e.topology.wanted, e.command.switching)
        copy_into(e.topology.live, e.live)
        resolve_layout(e.topology)
        _energise(e.topology)
        copy_into(e.energised, e.topology.energised)

    @staticmethod
    @kernel
    def conclude(s: Bundle, e: Bundle) -> None:
        copy_into(e.active, e.topology.active)
        copy_into(e.live, e.topology.live)
        for k in range(len(s.switches)):
            b = s.switches[k]
            refused = e.command.switching[b] and not e.active[len(e.live) + b]
            e.report[s.told.refused_switching + k] = refused

    @staticmethod
    @kernel
    def observe(s: Bundle, e: Bundle, out: np.ndarray) -> None:
        for b in range(len(s.normally_closed)):
            out[s.seen.closed + b] = e.active[len(e.live) + b]
        for node in range(len(e.live)):
            out[s.seen.live + node] = e.live[node]


# The same rule as constraints.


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
    mortal = np.isin(np.arange(len(nodes)), topology.tracked)
    live = model.variables("live", steps, nodes, binary=True, where=mortal, otherwise=1)
    before = _before(model, topology, steps, live, live_before)
    active = _devices(model, topology, steps, usable, live, before)
    closed = _branches(model, topology, steps, active, before, chosen)
    if limited:
        _few_closings(model, topology, steps, closed, before)
    active = active.replaced(np.s_[:, network.branches], closed)
    trees = _trees(
        model, topology, steps, active, live, network.switchable & chosen | network.hookups
    )
    return Switched(active, live, *trees)


def _before(
    model: Model,
    topology: Topology,
    steps: Sequence[int],
    live: Variables,
    first: np.ndarray | None,
) -> Variables:
    """The nodes from which each step can energise. Unless that is stepwise, all of them."""
    if not topology.stepwise:
        return constant(np.ones(live.shape))
    known = np.append(first is not None, np.diff(steps) == 1)[:, None]
    nodes = topology.network.ids[topology.network.nodes]
    unknown = model.variables("was_live", steps, nodes, where=live.free & ~known, otherwise=1)
    carried = live[np.arange(len(steps)) - 1].replaced(0, constant(0.0 if first is None else first))
    return carried.where(known, unknown)


def _devices(
    model: Model,
    topology: Topology,
    steps: Sequence[int],
    usable: Variables,
    live: Variables,
    before: Variables,
) -> Variables:
    """A device that forms no island needs live nodes. A converter that does needs live inputs."""
    starters = [(part, node) for part, inputs in topology.starters.items() for node in inputs]
    (follower, fed) = _pairs(topology.followers)
    (starter, taken) = _pairs(starters)
    owners = np.concatenate([np.arange(usable.shape[1]), follower, starter])
    conditions = joined(usable, live[:, fed], before[:, taken])
    return all_of(model, "running", conditions, owners, steps, topology.network.ids)


def _branches(
    model: Model,
    topology: Topology,
    steps: Sequence[int],
    active: Variables,
    before: Variables,
    chosen: bool,
) -> Variables:
    """closed ≤ usable,   closed_ij ≤ before_i + before_j

    A branch that nobody opens closes as soon as it can, unless that would make a loop.
    """
    network = topology.network
    names = network.ids[network.branches]
    (start, end) = network.ends.T
    free = network.switchable & chosen | network.hookups
    refusable = topology.refusable & (not chosen)
    usable = active[:, network.branches].where(free | network.normally_closed, constant(0.0))
    reached = before[:, start].constant + before[:, end].constant > 0
    possible = usable.possible & (before[:, start].possible | before[:, end].possible)
    undecided = possible & (free | refusable | ~reached)
    closed = model.variables("closed", steps, names, binary=True, where=undecided)
    model.require("closes_if_usable", closed <= usable, steps, names, where=undecided & usable.free)
    grows = closed <= before[:, start] + before[:, end]
    model.require("closes_from_live", grows, steps, names, where=undecided & ~reached)
    closed = closed.where(undecided | ~possible, usable)
    loop = _loops(model, topology, steps, active, closed, refusable)
    for side, near in (("start", start), ("end", end)):
        closes = closed >= usable + before[:, near] - 1 - loop
        model.require(f"closes_from_its_{side}", closes, steps, names, where=undecided & ~free)
    return closed


def _few_closings(
    model: Model, topology: Topology, steps: Sequence[int], closed: Variables, before: Variables
) -> None:
    """closing_ij ≥ closed_ij − before_i,   closing_ij ≥ closed_ij − before_j,   Σ closing ≤ most"""
    network = topology.network
    names = network.ids[network.branches]
    counts = network.switchable & closed.possible
    closing = model.variables("closing", steps, names, where=counts)
    for side, node in zip(("start", "end"), network.ends.T, strict=True):
        energises = closing >= closed - before[:, node]
        model.require(f"closes_onto_its_{side}", energises, steps, names, where=counts)
    model.require("few_closings", closing.sum(axis=1) <= topology.closings, steps)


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
    grid = network.nodes.stop
    loop = model.variables("in_a_loop", steps, names, where=refusable)
    links = [(network.branches.start + b, u, v) for b, u, v, _ in topology.edges]
    infeeds = [(part, node, grid) for part, node in topology.grids]
    state = active.replaced(np.s_[:, network.branches], closed)
    nodes = np.arange(grid)
    for place, (b, u, v, _) in enumerate(topology.edges):
        if refusable[b]:
            with model.scope(names[b]):
                inflow = _flow(model, "loop", topology, steps, state, infeeds + links[:place], 1)
                passes = inflow == loop[:, [b]] * (1.0 * (nodes == v) - (nodes == u))
                model.require("loop_balance", passes, steps, network.ids[:grid])
    return loop


def _trees(
    model: Model,
    topology: Topology,
    steps: Sequence[int],
    active: Variables,
    live: Variables,
    free: np.ndarray,
) -> tuple[Variables, Variables, Variables]:
    """Each live node is a root or has one parent, and draws a unit that only roots supply.

        root_i + Σ_j parent_ji = live_i,   parent_ij + parent_ji ≤ closed_ij,   root_i ≤ Σ formers

    In a radial network the second is an equation wherever the branch is live. A live area then has
    as many branches as nodes less roots, and so is a tree with one root. An infeed is always one.
    """
    network = topology.network
    nodes = topology.network.ids[topology.network.nodes]
    b, u, v, radial = np.array(topology.edges, dtype=np.intp).reshape(-1, 4).T
    names = [network.case.branches[i].id for i in b]
    closed = active[:, network.branches][:, b]
    for side, near, far in (("start", u, v), ("end", v, u)):
        spreads = closed + live[:, near] - live[:, far] <= 1
        model.require(
            f"live_from_its_{side}", spreads, steps, names, where=~free[b] & closed.possible
        )
        between_live = closed <= live[:, near]
        model.require(
            f"live_at_its_{side}", between_live, steps, names, where=free[b] & closed.free
        )
    part, home = _pairs(topology.formers)
    devices = [(network.ids[p], nodes[n]) for p, n in topology.formers]
    model.require("former_energises", live[:, home] >= active[:, part], steps, devices)

    covered = live.free[0] | np.isin(np.arange(len(nodes)), [u, v])
    formers = active[:, part] @ incidence(home, len(nodes))
    rooted = covered & (~live.free[0] | np.isin(np.arange(len(nodes)), home))
    root = model.variables("root", steps, nodes, binary=True, where=rooted)
    down = model.variables("feeds_its_end", steps, names, where=closed.possible)
    up = model.variables("feeds_its_start", steps, names, where=closed.possible)
    parents = down @ incidence(v, len(nodes)) + up @ incidence(u, len(nodes))
    model.require("root_or_one_parent", root + parents == live, steps, nodes, where=covered)
    model.require("root_at_a_former", root <= formers, steps, nodes, where=live.free)
    model.require("feeds_if_closed", down + up <= closed, steps, names)
    in_a_tree = down + up >= closed - (1 - live[:, u]) * ~free[b]
    model.require("radial", in_a_tree, steps, names, where=(radial > 0) & closed.possible)
    part, home = _pairs(topology.grids)
    infeeds = [network.ids[p] for p in part]
    model.require("infeed_is_a_root", root[:, home] >= active[:, part], steps, infeeds)
    _reach(model, "tree", topology, steps, active, live * covered, root, covered.sum())
    return root, down, up


def _reach(
    model: Model,
    name: str,
    topology: Topology,
    steps: Sequence[int] | np.ndarray,
    active: Variables,
    drawn: Expression,
    origins: Expression,
    most: int,
) -> None:
    """Each node gets what it draws over closed branches, from origins that give `most` each."""
    network = topology.network
    links = [(network.branches.start + b, u, v) for b, u, v, _ in topology.edges]
    inflow = _flow(model, name, topology, steps, active, links, most)
    reached = drawn <= inflow + most * origins
    model.require(f"{name}_reaches", reached, steps, network.ids[network.nodes])


def _flow(
    model: Model,
    name: str,
    topology: Topology,
    steps: Sequence[int] | np.ndarray,
    active: Variables,
    links: list[tuple[int, int, int]],
    most: int,
) -> Expression:
    """A fictitious flow on each (part, from, to), with |flow| ≤ most·active. Gives each inflow."""
    network, (part, start, end) = topology.network, np.array(links, dtype=np.intp).reshape(-1, 3).T
    names = [network.ids[p] for p in part]
    state = active[:, part]
    flow = model.variables(
        f"{name}_flow", steps, names, lower=-most, upper=most, where=state.possible
    )
    model.require(f"{name}_flow_forward", flow <= most * state, steps, names, where=state.free)
    model.require(f"{name}_flow_back", -flow <= most * state, steps, names, where=state.free)
    count = network.nodes.stop
    return flow @ (incidence(end, count + 1) - incidence(start, count + 1))[:, :count]


def _pairs(pairs: list[tuple[int, int]]) -> np.ndarray:
    """The first and the second entries, as two arrays."""
    return np.array(pairs, dtype=np.intp).reshape(-1, 2).T
