"""Directed constraints on which zones are fed, which make the LP of the repairs far tighter.

Without directions, two half-mended ways into a row of zones would supply all of it in full.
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
    """A zone is fed by a device of its own, or by one neighbour that another one feeds.

        fed_j = own_j + Σ_i feeds_ij ≤ 1,   feeds_ij + feeds_ji ≤ mended_ij, fed_i and fed_j

    In a zone that is not fed, nothing gives or takes power, and no unit is `starting` from it.
    Every episode satisfies this, with the arcs of any forest that grows from the devices which
    can form an island.
    """
    network = hours.period.network
    period = hours.period
    injections = [
        (part, zones.of_node[node])
        for part, node, forms in network.injections(CARRIERS)
        if forms or network.carrier[node] != CARRIERS.index("electricity")
    ]
    part, home = np.array(injections, dtype=np.intp).reshape(-1, 2).T
    rows = np.flatnonzero((active[:, np.append(zones.links, part)].constant == 0).any(axis=1))
    if not len(rows):
        return
    steps = np.asarray(hours.steps)[rows]
    active = active[rows]
    x = hours.x[rows]
    owners = incidence(home, zones.size)
    numbers = range(zones.size)
    sure = active[:, part].constant @ owners > 0
    unsure = ~sure & (active[:, part].free @ owners > 0)
    own = model.variables("fed_by_own", steps, numbers, where=unsure, otherwise=sure)
    model.require("own_if_usable", own <= active[:, part] @ owners, steps, numbers, where=unsure)

    (start, end) = zones.ends.T
    mended = active[:, zones.links]
    names = [network.ids[link] for link in zones.links]
    leads = _leads_away(zones, home)
    down, up = (
        model.variables(name, steps, names, where=mended.possible & ~sure[:, far] & useful)
        for name, far, useful in (("feeds_end", end, leads[0]), ("feeds_start", start, leads[1]))
    )
    fed = own + down @ incidence(end, zones.size) + up @ incidence(start, zones.size)
    ways_in = (fed.columns >= 0).sum(axis=-1)
    model.require("one_feeder", fed <= 1, steps, numbers, where=ways_in > 1)
    used = down.free | up.free
    model.require("feeds_if_mended", down + up <= mended, steps, names, where=used & mended.free)
    for side, near, arc in (("start", start, down), ("end", end, up)):
        passes_on = down + up <= fed[:, near]
        model.require(f"fed_{side}", passes_on, steps, names, where=arc.free & ~sure[:, near])

    with model.scope("zone"):
        start_from_live(model, network, steps.tolist(), starting[rows], fed[:, zones.of_node])
    zone, column = zones.injections.tocoo().coords
    labels = [
        (name, *index, k) for k, j in enumerate(column) for name, index in [period.column_names[j]]
    ]
    most = model.upper[x[:, column]]
    device = period.family[column] != "flow"
    needs = Variables.at(x[:, column]) <= fed[:, zone] * most
    model.require("works_if_fed", needs, steps, labels, where=device & (most > 0) & ~sure[:, zone])


def _leads_away(zones: Zones, homes: np.ndarray) -> np.ndarray:
    """For each direction and link: a device can reach its near end without passing its far end."""
    graph = nx.Graph(zones.ends.tolist())
    ground = -1
    graph.add_node(ground)
    graph.add_edges_from((ground, zone) for zone in homes.tolist())
    reached = nx.node_connected_component(graph, ground)
    above = nx.immediate_dominators(graph.to_directed(), ground)
    return np.array(
        [
            [near in reached and above[near] != far for near, far in ends.tolist()]
            for ends in (zones.ends, zones.ends[:, ::-1])
        ],
        dtype=bool,
    )
