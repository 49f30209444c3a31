"""Merit-order sums over the steps to come: what is left for each consumer of a black start.

A *consumer* is a load, or a converter at its input.
"""

from typing import NamedTuple

import networkx as nx
import numpy as np

from iesenv.case.network import Network

#: A consumer fits if it lacks no more MW than this, which is rounding.
_TOLERANCE_MW = 1e-9
#: Ratios divide by at least this demand, so that they stay finite for an idle consumer.
_LEAST_DEMAND = 1e-3
#: The price in an island where nobody goes short, as a share of the highest value of a load.
_LEAST_PRICE = 0.01


class Outlook(NamedTuple):
    """The steps to come. An island is a connected part of one network."""

    #: By step, the parts that energisation can have reached.
    on: np.ndarray
    #: The island of each part, as a number and as a row of zeros with a one.
    island: np.ndarray
    member: np.ndarray
    #: By step: the MW of each load, of each source, and of each island's stores.
    demand: np.ndarray
    offer: np.ndarray
    rated: np.ndarray
    #: The MWh that each island's stores can give now, and when they are full.
    stored: np.ndarray
    capacity: np.ndarray
    #: The branches that are wanted closed in the first step.
    wanted: np.ndarray


class Loading(NamedTuple):
    """MW by step and consumer, once all more valuable consumers are served."""

    wanted: np.ndarray
    #: What is wanted if all of it can be carried, and otherwise 0.
    demand: np.ndarray
    #: Supply that is trapped behind a full branch, and the part of it that the consumer can reach.
    trapped: np.ndarray
    free: np.ndarray


class Merit(NamedTuple):
    """What is left for each consumer after all more valuable ones of its island."""

    #: In hours of its present demand: the energy that is never needed, and the power now.
    hours: np.ndarray
    power: np.ndarray
    #: As a share of all its demand to come.
    share: np.ndarray
    #: By island, the value of the first consumer that goes short.
    price: np.ndarray


def paths(network: Network, on: np.ndarray) -> np.ndarray:
    """For each node, the closed branches between it and a store of its island."""
    closed = np.flatnonzero(on[network.branches]).tolist()
    graph = nx.Graph()
    for branch in closed:
        start, end = network.ends[branch].tolist()
        graph.add_edge(start, end, branch=branch)
    path = np.zeros((network.nodes.stop, len(network.ends)), dtype=bool)
    for root in network.node_of[network.storages].tolist():
        if root in graph and not path[root].any():
            for near, far in nx.bfs_edges(graph, root):
                path[far] = path[near]
                path[far, graph[near][far]["branch"]] = True
    return path


def carry(
    network: Network,
    outlook: Outlook,
    path: np.ndarray,
    wanted: np.ndarray,
    value: np.ndarray,
    homes: np.ndarray,
    supply: np.ndarray,
) -> Loading:
    """Load the branches and each island's power with whole consumers, the most valuable first."""
    rating = np.array([branch.capacity_mw for branch in network.case.branches])
    # By step and branch, the MW that flow towards the island's store.
    inward = outlook.offer @ path[network.node_of[network.sources]]
    power = supply + outlook.rated
    inside = outlook.member[network.branches].T > 0
    demand, trapped, free = np.zeros((3, *wanted.shape))
    for i in np.argsort(-value).tolist():
        route = path[homes[i]]
        island = outlook.island[homes[i]]
        excess = inward - rating
        trapped[:, i] = excess[:, inside[island]].max(axis=1, initial=0)
        free[:, i] = excess[:, route].max(axis=1, initial=0)
        room = (inward + rating)[:, route].min(axis=1, initial=np.inf)
        room = np.minimum(room, power[:, island] - trapped[:, i] + free[:, i])
        fits = wanted[:, i] <= room + _TOLERANCE_MW
        demand[:, i] = np.where(fits, wanted[:, i], 0)
        inward[:, route] -= demand[:, i, None]
        power[:, island] -= demand[:, i]
    return Loading(wanted, demand, trapped, free)


def merit(
    outlook: Outlook, loading: Loading, value: np.ndarray, island_of: np.ndarray, supply: np.ndarray
) -> Merit:
    """Let each island's stores serve the consumers above each one."""
    above = (value[:, None] > value) & (island_of[:, None] == island_of)
    spare = supply[:, island_of] - loading.trapped - loading.demand @ above
    limit = outlook.rated[:, island_of]
    stored = outlook.stored[island_of]
    # By step and consumer: what the stores gain, or lose if negative, and what they cannot take.
    gain = spare.clip(-limit, limit)
    unstorable = (spare - limit).clip(0) + loading.free

    # Backwards from the last step: the MWh that must stay stored for the consumers above.
    reserve = np.zeros(len(island_of))
    for later_gain in reversed(gain[1:]):
        reserve = (reserve - later_gain).clip(0, outlook.capacity[island_of])

    left = stored + gain.sum(axis=0) + np.minimum(unstorable, loading.demand).sum(axis=0)
    share = left / loading.demand.sum(axis=0).clip(_LEAST_DEMAND)
    goes_short = (share < 1) & loading.wanted.any(axis=0)
    price = np.full(len(outlook.stored), _LEAST_PRICE)
    np.maximum.at(price, island_of, np.where(goes_short, value, 0))

    now = loading.wanted[0].clip(_LEAST_DEMAND)
    power = spare[0] + loading.free[0] + np.minimum(limit[0], stored)
    energy = stored + gain[0] - reserve
    energy = np.where(unstorable[0] > 0, energy.clip(0), energy) + unstorable[0]
    return Merit(energy / now, power / now, share, price)
