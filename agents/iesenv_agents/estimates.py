"""Rules of thumb about supply, of the kind an operator works out without a solver."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from iesenv.env.core import DisasterEnv


class SupplyEstimate:
    """Treats each connected piece of a network as one node, and ignores the limits within it."""

    def __init__(self, env: DisasterEnv) -> None:
        self.env = env
        self.network = network = env.network
        case = env.case
        mean = {name: float(np.mean(values)) for name, values in case.profiles.items()}
        demand = np.array([x.peak_mw * mean.get(x.profile or "", 1) for x in case.loads])
        self._offer = np.array([s.capacity_mw * mean.get(s.profile or "", 1) for s in case.sources])
        self._merit = np.argsort(-env.builder.value, kind="stable")
        self._demand, self._worth = demand, env.builder.value
        self._formers = np.array(env.topology.formers, dtype=np.intp).reshape(-1, 2)
        self._tracked = np.array([node.carrier in env.topology.carriers for node in case.nodes])
        self._converters = [
            (
                network.index[c.id],
                c.capacity_mw,
                [(network.index[n], ratio) for n, ratio in c.inputs.items()],
                [(network.index[n], ratio) for n, ratio in c.outputs.items()],
            )
            for c in case.converters
        ]
        self._known: dict[tuple[frozenset[int], bool], float] = {}

    def pieces(self, closed: np.ndarray) -> np.ndarray:
        """The number of each node's connected piece."""
        ends, count = self.network.ends[closed], self.network.nodes.stop
        graph = sparse.coo_array((np.ones(len(ends)), ends.T), shape=(count, count))
        return np.asarray(connected_components(graph, directed=False)[1])

    def surplus(
        self, usable: np.ndarray, piece: np.ndarray, demand: np.ndarray, offer: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each piece's supply and demand in MW, with converters running on what is spare."""
        network, count = self.network, len(piece)
        at = piece[network.node_of]
        need = np.bincount(at[network.loads], demand * usable[network.loads], count)
        supply = np.bincount(at[network.sources], offer * usable[network.sources], count) * 1.0
        live = np.ones(count, dtype=bool)
        live[piece[self._tracked]] = False
        live[piece[self._formers[usable[self._formers[:, 0]], 1]]] = True
        supply *= live
        for part, capacity, inputs, outputs in self._converters:
            if usable[part]:
                fed = min((supply[piece[n]] - need[piece[n]]) / ratio for n, ratio in inputs)
                for node, ratio in outputs:
                    supply[piece[node]] += ratio * min(max(fed, 0), capacity) * live[piece[node]]
        return supply, need

    def value(self, out: frozenset[int], ties: bool) -> float:
        """The value of the load served in an average hour while these assets are out."""
        if (out, ties) not in self._known:
            network = self.network
            damaged = np.zeros(len(network.assets), dtype=bool)
            damaged[list(out)] = True
            usable = network.usable(damaged)
            piece = self.pieces(usable[network.branches] & (ties | network.normally_closed))
            left = self.surplus(usable, piece, self._demand, self._offer)[0].tolist()
            at, total = piece[network.node_of[network.loads]].tolist(), 0.0
            wanted = (self._demand * usable[network.loads]).tolist()
            for load in self._merit.tolist():
                served = min(wanted[load], left[at[load]])
                left[at[load]] -= served
                total += served * self._worth[load]
            self._known[out, ties] = total
        return self._known[out, ties]

    def spare_for_stores(self) -> np.ndarray:
        """The MW that each store could take now without shedding load, as far as one can tell."""
        env, network, state = self.env, self.network, self.env.state
        closed = state.usable[network.branches]
        piece = self.pieces(closed)
        demand, offer = env.timeline.demand[state.t], env.timeline.available[state.t]
        supply, need = self.surplus(state.usable, piece, demand, offer)
        capacity = np.array([branch.capacity_mw for branch in env.case.branches])
        spare = []
        for node in network.node_of[network.storages]:
            leading = closed & network.normally_closed & (network.ends == node).any(axis=1)
            widest = capacity[leading].max() if leading.any() else np.inf
            spare.append(min(supply[piece[node]] - need[piece[node]], 0.7 * widest))
        return np.array(spare)
