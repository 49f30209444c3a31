"""Rules of thumb about supply, of the kind an operator works out without a solver.

An *island* is a set of nodes of one carrier that closed, usable branches connect.
"""

from collections.abc import Collection, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from iesenv.env.core import DisasterEnv
from iesenv.memo import Memo

#: The share of its feeding branch's rating that a store may take. The rest is left to the loads.
_RATING_FOR_CHARGING = 0.7
#: Values are rounded to so many decimals, so that rounding errors break no ties.
_DECIMALS = 6


class Balance(NamedTuple):
    """For several states of damage, one row each. Islands are numbered across all rows."""

    #: The island of each part.
    island: np.ndarray
    #: By island, in MW.
    supply: np.ndarray
    need: np.ndarray
    #: The MW served to each load, the most valuable first.
    served: np.ndarray


class SupplyEstimate:
    """Treats each island as one node, and ignores the limits within it."""

    def __init__(self, env: DisasterEnv) -> None:
        network = env.network
        case = env.case
        self.network = network
        mean = {name: float(np.mean(values)) for name, values in case.profiles.items()}
        #: The MW of each load and of each source in an average hour.
        self.demand = np.array(
            [load.peak_mw * mean.get(load.profile or "", 1) for load in case.loads]
        )
        self.offer = np.array(
            [source.capacity_mw * mean.get(source.profile or "", 1) for source in case.sources]
        )
        # Most hours have the islands of the hour before.
        self._known_islands = Memo[tuple[int, np.ndarray]](4)
        self._by_start = np.argsort(network.ends[:, 0], kind="stable")
        self.worth = env.builder.value
        self._merit_order = np.argsort(-self.worth, kind="stable")
        #: Rows of (part, node) for the units that can energise an island.
        self._formers = np.array(env.topology.formers, dtype=np.intp).reshape(-1, 2)
        self._needs_former = np.array(
            [node.carrier in env.topology.carriers for node in case.nodes]
        )
        rating = env.period.upper[env.period.column("flow")[network.branches]]
        leading = (network.ends == network.node_of[network.storages, None, None]).any(axis=2)
        #: For each store, the rating of each normally closed branch at its node, and otherwise -1.
        self._feeding = np.where(leading & network.normally_closed, rating, -1)
        self._converters = []
        for converter in case.converters:
            part = network.index[converter.id]
            capacity = converter.capacity_mw * network.loadable[part]
            inputs = [(network.index[node], ratio) for node, ratio in converter.inputs.items()]
            outputs = [(network.index[node], ratio) for node, ratio in converter.outputs.items()]
            self._converters.append((part, capacity, inputs, outputs))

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
        count, island = self._known_islands.get(key, lambda: self._islands(conducting))
        wanted = demand * usable[:, network.loads]
        need = np.bincount(island[:, network.loads].ravel(), wanted.ravel(), count)
        live = self._live(usable, island, count)
        offered = (offer * network.loadable[network.sources] * usable[:, network.sources]).ravel()
        supply = live * np.bincount(island[:, network.sources].ravel(), offered, count)
        if stores is not None:
            given = (stores * usable[:, network.storages]).ravel()
            supply += live * np.bincount(island[:, network.storages].ravel(), given, count)
        spare = supply - need
        self._add_converter_output(spare, usable, island, live)
        supply = spare + need
        served = self._serve_by_merit(wanted, island, supply, need)
        return Balance(island, supply, need, served)

    def _live(self, usable: np.ndarray, island: np.ndarray, count: int) -> np.ndarray:
        """By island, 0 if it needs a unit to energise it and has none, and otherwise 1."""
        live = np.ones(count)
        live[island[:, self.network.nodes][:, self._needs_former]] = 0
        units, nodes = self._formers.T
        live[island[:, nodes][usable[:, units]]] = 1
        return live

    def _add_converter_output(
        self, spare: np.ndarray, usable: np.ndarray, island: np.ndarray, live: np.ndarray
    ) -> None:
        """Add to each island's `spare` MW what converters make of their inputs' spare MW."""
        island_of = island.T
        for part, capacity, inputs, outputs in self._converters:
            limits = [spare[island_of[node]] / ratio for node, ratio in inputs]
            most = reduce(np.minimum, limits, capacity)
            running = np.maximum(most, 0) * usable[:, part]
            for node, ratio in outputs:
                spare[island_of[node]] += ratio * running * live[island_of[node]]

    def _serve_by_merit(
        self, wanted: np.ndarray, island: np.ndarray, supply: np.ndarray, need: np.ndarray
    ) -> np.ndarray:
        """By row and load, the MW served if each island serves its most valuable loads first."""
        served = np.empty(wanted.shape)
        home = island[:, self.network.loads][:, self._merit_order].ravel()
        wanted = wanted[:, self._merit_order].ravel()
        by_island = np.argsort(home, kind="stable")
        # One running sum serves all islands, once the need of the earlier ones is taken off.
        in_earlier_loads = wanted[by_island].cumsum() - wanted[by_island]
        in_earlier_islands = (need.cumsum() - need)[home[by_island]]
        ahead = np.empty(len(home))
        ahead[by_island] = in_earlier_loads - in_earlier_islands
        left = supply[home] - ahead
        served[:, self._merit_order] = left.clip(0, wanted).reshape(served.shape)
        return served

    def _islands(self, conducting: np.ndarray) -> tuple[int, np.ndarray]:
        """The number of islands, and each part's."""
        network = self.network
        nodes = self.network.nodes.stop
        # All rows form one graph, in which each row has its own copy of the nodes.
        rows, branches = np.nonzero(conducting[:, self._by_start])
        starts, ends = network.ends[self._by_start[branches]].T + nodes * rows
        size = nodes * len(conducting)
        offsets = starts.searchsorted(np.arange(size + 1)).astype(np.int32)
        graph = sparse.csr_array((np.ones(len(ends)), ends.astype(np.int32), offsets), (size, size))
        count, labels = connected_components(graph, directed=False)
        return count, labels.astype(np.intp).reshape(-1, nodes)[:, network.node_of]

    def values(
        self, outages: Sequence[Collection[int]], stores: np.ndarray | None = None
    ) -> np.ndarray:
        """The value served in an average hour with each set of assets out, and `stores` MW given.

        The first row has every switch closed, and the second the normal topology.
        """
        network = self.network
        usable = np.ones((len(outages), len(network.parts)), dtype=bool)
        lost = [
            (row, part)
            for row, assets in enumerate(outages)
            for asset in assets
            for part in network.dependants[asset]
        ]
        rows, parts = np.array(lost, dtype=np.intp).reshape(-1, 2).T
        usable[rows, parts] = False
        closed = np.repeat([network.normally_closed], 2 * len(outages), axis=0)
        closed[: len(outages)] = True
        balance = self.balance(np.tile(usable, (2, 1)), closed, self.demand, self.offer, stores)
        return (balance.served @ self.worth).reshape(2, -1).round(_DECIMALS)

    def spare_for_stores(self, usable: np.ndarray, balance: Balance) -> np.ndarray:
        """The MW that each store could take without shedding load, as far as one can tell."""
        network = self.network
        widest = np.where(usable[network.branches], self._feeding, -1).max(axis=1, initial=-1)
        spare = (balance.supply - balance.need)[balance.island[0, network.storages]]
        return np.minimum(spare, np.where(widest < 0, np.inf, _RATING_FOR_CHARGING * widest))
