"""Directed constraints on which zones are fed, which make the LP of the repairs far tighter.

**What it relaxes.** Nothing: these rows tighten `relaxation.py`. Without directions, two
half-mended ways into a row of zones would supply all of it in full. A zone is fed by a *supply* of
its own, which is a device that can form an island, or by one neighbour that is fed in another way:

    fed_j = own_j + Σ_i feeds_ij ≤ 1,   feeds_ij + feeds_ji ≤ mended_ij, fed_i and fed_j

In a zone that is not fed, nothing gives or takes power, and no unit starts from the network.

**Why the bound stays valid.** Every episode satisfies this, with the arcs of any forest that grows
from its working supplies.
"""

import networkx as nx
import numpy as np

from iesenv.case import CARRIERS
from iesenv.model import Expression, Model, Variables
from iesenv.physics.hours import Hours
from iesenv.rules.logic import incidence
from iesenv.rules.units import start_from_live
from iesenv_baselines.hindsight.zones import Zones


def add_feeding(
    model: Model, hours: Hours, zones: Zones, active: Variables, starting: Expression
) -> None:
    """Add the rows for each hour in which a link or a supply may be out."""
    network = hours.period.network
    supplies_and_homes = [
        (part, zones.of_node[node])
        for part, node, forms in network.injections(CARRIERS)
        if forms or network.carrier[node] != CARRIERS.index("electricity")
    ]
    supplies, homes = np.array(supplies_and_homes, dtype=np.intp).reshape(-1, 2).T
    may_be_out = active[:, np.append(zones.links, supplies)].constant == 0
    rows = np.flatnonzero(may_be_out.any(axis=1))
    if not len(rows):
        return
    steps = np.asarray(hours.steps)[rows]
    active = active[rows]

    own, surely_fed = _add_own_supply(model, steps, zones, active[:, supplies], homes)
    links = [network.ids[link] for link in zones.links]
    mended = active[:, zones.links]
    fed = _add_arcs(model, steps, zones, links, mended, own, surely_fed, homes)
    with model.scope("zone"):
        start_from_live(model, network, steps.tolist(), starting[rows], fed[:, zones.of_node])
    _work_only_if_fed(model, hours, rows, zones, fed, surely_fed)


def _add_own_supply(
    model: Model, steps: np.ndarray, zones: Zones, working: Variables, homes: np.ndarray
) -> tuple[Variables, np.ndarray]:
    """By step and zone: own_j, and whether that is 1 for certain."""
    in_zone = incidence(homes, zones.size)
    numbers = range(zones.size)
    sure = working.constant @ in_zone > 0
    unsure = ~sure & (working.free @ in_zone > 0)
    doc = "The zone is fed by a device of its own."
    own = model.variables("fed_by_own", steps, numbers, where=unsure, otherwise=sure, doc=doc)
    doc = "Only a working device feeds its zone."
    model.require("own_if_usable", own <= working @ in_zone, steps, numbers, where=unsure, doc=doc)
    return own, sure


def _add_arcs(
    model: Model,
    steps: np.ndarray,
    zones: Zones,
    links: list[str],
    mended: Variables,
    own: Variables,
    surely_fed: np.ndarray,
    homes: np.ndarray,
) -> Expression:
    """Add feeds_ij for each link's two directions. Returns fed_j, by step and zone."""
    start, end = zones.ends.T
    can_feed_end, can_feed_start = _useful_directions(zones, homes)
    down = model.variables(
        "feeds_end",
        steps,
        links,
        where=mended.possible & ~surely_fed[:, end] & can_feed_end,
        doc="The link feeds the zone at its end.",
    )
    up = model.variables(
        "feeds_start",
        steps,
        links,
        where=mended.possible & ~surely_fed[:, start] & can_feed_start,
        doc="The link feeds the zone at its start.",
    )
    fed = own + down @ incidence(end, zones.size) + up @ incidence(start, zones.size)
    ways_in = (fed.columns >= 0).sum(axis=-1)
    model.require(
        "one_feeder",
        fed <= 1,
        steps,
        range(zones.size),
        where=ways_in > 1,
        doc="A zone is fed in at most one way.",
    )
    model.require(
        "feeds_if_mended",
        down + up <= mended,
        steps,
        links,
        where=(down.free | up.free) & mended.free,
        doc="A link feeds in one direction, and only once it is mended.",
    )
    for name, near, arc in (("fed_start", start, down), ("fed_end", end, up)):
        model.require(
            name,
            down + up <= fed[:, near],
            steps,
            links,
            where=arc.free & ~surely_fed[:, near],
            doc="A link passes power on only from a zone that is fed in another way.",
        )
    return fed


def _work_only_if_fed(
    model: Model,
    hours: Hours,
    rows: np.ndarray,
    zones: Zones,
    fed: Expression,
    surely_fed: np.ndarray,
) -> None:
    period = hours.period
    zone, column = zones.injections.tocoo().coords
    labels = []
    for k, j in enumerate(column):
        name, index = period.column_names[j]
        labels.append((name, *index, k))
    x = hours.x[rows][:, column]
    most = model.upper[x]
    is_device = period.family[column] != "flow"
    model.require(
        "works_if_fed",
        Variables.at(x) <= fed[:, zone] * most,
        np.asarray(hours.steps)[rows],
        labels,
        where=is_device & (most > 0) & ~surely_fed[:, zone],
        doc="A device gives or takes power only in a zone that is fed.",
    )


def _useful_directions(zones: Zones, homes: np.ndarray) -> np.ndarray:
    """For each direction and link: a supply can reach its near end without passing its far end."""
    graph = nx.Graph(zones.ends.tolist())
    ground = -1
    graph.add_node(ground)
    graph.add_edges_from((ground, zone) for zone in homes.tolist())
    reached = nx.node_connected_component(graph, ground)
    dominator = nx.immediate_dominators(graph.to_directed(), ground)

    def is_useful(near: int, far: int) -> bool:
        return near in reached and dominator[near] != far

    ends = zones.ends.tolist()
    forward = [is_useful(start, end) for start, end in ends]
    backward = [is_useful(end, start) for start, end in ends]
    return np.array([forward, backward], dtype=bool)
