"""Merit-order sums over the steps to come: what is left for each consumer of a black start."""

from typing import NamedTuple

import networkx as nx
import numpy as np

from iesenv.case.network import Network


class Prospect(NamedTuple):
    """The steps to come. A piece is a connected part of one network."""

    #: By step, the parts that energisation can have reached.
    on: np.ndarray
    #: The piece of each part, as a number and as a row of zeros with a one.
    piece: np.ndarray
    member: np.ndarray
    #: By step: the MW of each load, of each source, and of each piece's stores.
    demand: np.ndarray
    offer: np.ndarray
    rated: np.ndarray
    #: The MWh that each piece's stores can give now, and when they are full.
    stored: np.ndarray
    capacity: np.ndarray
    #: The branches that are wanted closed in the first step.
    wanted: np.ndarray


class Fit(NamedTuple):
    """MW by step and consumer, once all more valuable consumers are served."""

    wanted: np.ndarray
    #: What is wanted if all of it can be carried, and otherwise 0.
    demand: np.ndarray
    #: Supply that is trapped behind a full branch, and the part of it that the consumer can reach.
    trapped: np.ndarray
    free: np.ndarray


class Merit(NamedTuple):
    """What is left for each consumer after all more valuable ones of its piece."""

    #: In hours of its present demand: the energy that is never needed, and the power now.
    hours: np.ndarray
    power: np.ndarray
    #: As a share of all its demand to come.
    share: np.ndarray
    #: By piece, the value of the first consumer that goes short.
    price: np.ndarray


def paths(network: Network, on: np.ndarray) -> np.ndarray:
    """For each node, the closed branches between it and a store of its piece."""
    closed = np.flatnonzero(on[network.branches]).tolist()
    graph = nx.Graph((*network.ends[b].tolist(), {"branch": b}) for b in closed)
    path = np.zeros((network.nodes.stop, len(network.ends)), dtype=bool)
    for root in network.node_of[network.storages].tolist():
        if root in graph and not path[root].any():
            for near, far in nx.bfs_edges(graph, root):
                path[far] = path[near]
                path[far, graph[near][far]["branch"]] = True
    return path


def carry(
    network: Network,
    prospect: Prospect,
    path: np.ndarray,
    wanted: np.ndarray,
    value: np.ndarray,
    homes: np.ndarray,
    supply: np.ndarray,
) -> Fit:
    """Load the branches and each piece's power with whole consumers, the most valuable first."""
    rating = np.array([branch.capacity_mw for branch in network.case.branches])
    inward = prospect.offer @ path[network.node_of[network.sources]]
    power = supply + prospect.rated
    inside = prospect.member[network.branches].T > 0
    demand, trapped, free = np.zeros((3, *wanted.shape))
    for i in np.argsort(-value).tolist():
        way = path[homes[i]]
        piece = prospect.piece[homes[i]]
        excess = inward - rating
        trapped[:, i] = excess[:, inside[piece]].max(axis=1, initial=0)
        free[:, i] = excess[:, way].max(axis=1, initial=0)
        room = (inward + rating)[:, way].min(axis=1, initial=np.inf)
        room = np.minimum(room, power[:, piece] - trapped[:, i] + free[:, i])
        demand[:, i] = wanted[:, i] * (wanted[:, i] <= room + 1e-9)
        inward[:, way] -= demand[:, i, None]
        power[:, piece] -= demand[:, i]
    return Fit(wanted, demand, trapped, free)


def merit(
    prospect: Prospect, fit: Fit, value: np.ndarray, at: np.ndarray, supply: np.ndarray
) -> Merit:
    """Let each piece's stores serve the consumers above each one. `at` is each one's piece."""
    above = (value[:, None] > value) & (at[:, None] == at)
    spare = supply[:, at] - fit.trapped - fit.demand @ above
    limit = prospect.rated[:, at]
    stored = prospect.stored[at]
    gain = spare.clip(-limit, limit)
    unstorable = (spare - limit).clip(0) + fit.free
    reserve = np.zeros(len(at))
    for later in gain[:0:-1]:
        reserve = (reserve - later).clip(0, prospect.capacity[at])
    left = stored + gain.sum(axis=0) + np.minimum(unstorable, fit.demand).sum(axis=0)
    share = left / fit.demand.sum(axis=0).clip(1e-3)
    price = np.full(len(prospect.stored), 0.01)
    np.maximum.at(price, at, value * ((share < 1) & fit.wanted.any(axis=0)))
    now = fit.wanted[0].clip(1e-3)
    power = spare[0] + fit.free[0] + np.minimum(limit[0], stored)
    energy = stored + gain[0] - reserve
    energy = np.where(unstorable[0] > 0, energy.clip(0), energy) + unstorable[0]
    return Merit(energy / now, power / now, share, price)
