"""Rules of thumb about supply, of the kind an operator works out without a solver."""

from collections.abc import Collection, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from iesenv.env.core import DisasterEnv
from iesenv.memo import Memo


class Balance(NamedTuple):
    """For several states of damage, one row each. Pieces are numbered across all rows."""

    #: The piece of each part.
    piece: np.ndarray
    #: By piece, in MW.
    supply: np.ndarray
    need: np.ndarray
    #: The MW served to each load, the most valuable first.
    served: np.ndarray


class SupplyEstimate:
    """Treats each connected piece of a network as one node, and ignores the limits within it."""

    def __init__(self, env: DisasterEnv) -> None:
        self.network = network = env.network
        case = env.case
        mean = {name: float(np.mean(values)) for name, values in case.profiles.items()}
        #: Of an average hour.
        self.demand = np.array([x.peak_mw * mean.get(x.profile or "", 1) for x in case.loads])
        self.offer = np.array([s.capacity_mw * mean.get(s.profile or "", 1) for s in case.sources])
        # Most hours have the pieces of the hour before.
        self._known_pieces = Memo[tuple[int, np.ndarray]](4)
        self._by_start = np.argsort(network.ends[:, 0], kind="stable")
        self.worth = env.builder.value
        self._merit = np.argsort(-self.worth, kind="stable")
        self._formers = np.array(env.topology.formers, dtype=np.intp).reshape(-1, 2)
        self._tracked = np.array([node.carrier in env.topology.carriers for node in case.nodes])
        rating = env.period.upper[env.period.column("flow")[network.branches]]
        leading = (network.ends == network.node_of[network.storages, None, None]).any(axis=2)
        #: For each store, the rating of each normally closed branch at its node, and otherwise -1.
        self._feeding = np.where(leading & network.normally_closed, rating, -1)
        self._converters = [
            (
                network.index[c.id],
                c.capacity_mw * network.loadable[network.index[c.id]],
                [(network.index[n], ratio) for n, ratio in c.inputs.items()],
                [(network.index[n], ratio) for n, ratio in c.outputs.items()],
            )
            for c in case.converters
        ]

    def balance(
        self,
        usable: np.ndarray,
        closed: np.ndarray,
        demand: np.ndarray,
        offer: np.ndarray,
        stores: np.ndarray | None = None,
    ) -> Balance:
        """Supply against demand for rows of usable parts. Converters run on what is spare."""
        network = self.network
        conducting = closed & usable[:, network.branches]
        key = (len(conducting), conducting.tobytes())
        count, piece = self._known_pieces.get(key, lambda: self._pieces(conducting))
        wanted = demand * usable[:, network.loads]
        need = np.bincount(piece[:, network.loads].ravel(), wanted.ravel(), count)
        live = np.ones(count)
        live[piece[:, network.nodes][:, self._tracked]] = 0
        live[piece[:, self._formers[:, 1]][usable[:, self._formers[:, 0]]]] = 1
        offered = (offer * network.loadable[network.sources] * usable[:, network.sources]).ravel()
        supply = live * np.bincount(piece[:, network.sources].ravel(), offered, count)
        if stores is not None:
            given = (stores * usable[:, network.storages]).ravel()
            supply += live * np.bincount(piece[:, network.storages].ravel(), given, count)
        spare = supply - need
        home = piece.T
        for part, capacity, inputs, outputs in self._converters:
            most = reduce(np.minimum, [spare[home[n]] / r for n, r in inputs], capacity)
            running = np.maximum(most, 0) * usable[:, part]
            for node, ratio in outputs:
                spare[home[node]] += ratio * running * live[home[node]]
        supply = spare + need

        at = piece[:, network.loads][:, self._merit].ravel()
        wanted = wanted[:, self._merit].ravel()
        order = np.argsort(at, kind="stable")
        ahead = np.empty(len(at))
        ahead[order] = wanted[order].cumsum() - wanted[order] - (need.cumsum() - need)[at[order]]
        served = np.empty((len(usable), len(demand)))
        served[:, self._merit] = (supply[at] - ahead).clip(0, wanted).reshape(served.shape)
        return Balance(piece, supply, need, served)

    def _pieces(self, conducting: np.ndarray) -> tuple[int, np.ndarray]:
        """The number of pieces, and each part's."""
        network = self.network
        nodes = self.network.nodes.stop
        rows, branches = np.nonzero(conducting[:, self._by_start])
        starts, ends = network.ends[self._by_start[branches]].T + nodes * rows
        size = nodes * len(conducting)
        offsets = starts.searchsorted(np.arange(size + 1)).astype(np.int32)
        graph = sparse.csr_array((np.ones(len(ends)), ends.astype(np.int32), offsets), (size, size))
        count, labels = connected_components(graph, directed=False)
        return count, labels.astype(np.intp).reshape(-1, nodes)[:, network.node_of]

    def values(
        self, outs: Sequence[Collection[int]], stores: np.ndarray | None = None
    ) -> np.ndarray:
        """The value served in an average hour with each set of assets out, and `stores` MW given.

        The first row has every switch closed, and the second the normal topology.
        """
        usable = np.ones((len(outs), len(self.network.parts)), dtype=bool)
        lost = [
            (i, p) for i, out in enumerate(outs) for a in out for p in self.network.dependants[a]
        ]
        usable[tuple(np.array(lost, dtype=np.intp).reshape(-1, 2).T)] = False
        closed = np.repeat([self.network.normally_closed], 2 * len(outs), axis=0)
        closed[: len(outs)] = True
        served = self.balance(
            np.tile(usable, (2, 1)), closed, self.demand, self.offer, stores
        ).served
        return (served @ self.worth).reshape(2, -1).round(6)  # type: ignore[no-any-return]

    def spare_for_stores(self, usable: np.ndarray, now: Balance) -> np.ndarray:
        """The MW that each store could take without shedding load, as far as one can tell."""
        network = self.network
        widest = np.where(usable[network.branches], self._feeding, -1).max(axis=1, initial=-1)
        spare = (now.supply - now.need)[now.piece[0, network.storages]]
        return np.minimum(spare, np.where(widest < 0, np.inf, 0.7 * widest))  # type: ignore[no-any-return]
