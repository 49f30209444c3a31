"""What the pipes of heat and cooling networks lose, and which loads bear it."""

from collections import defaultdict
from itertools import pairwise

import networkx as nx
import numpy as np

from iesenv.case.network import Network
from iesenv.case.parts import THERMAL


def standing_losses(network: Network) -> np.ndarray:
    """The pipe losses, in MW, that each load bears while it is served in full.

    A pair of pipes loses λ·L·(T_supply − T_ambient + T_outlet − T_ambient) whatever it carries.
    That loss is shared among the loads whose shortest way to a plant runs through the pipe, or
    among all loads of the carrier if there is none. Shares go by peak demand times value squared,
    since the loads that are shed last keep the pipe warm. A load that is partly served bears that
    part of its share, so a section that serves nobody loses nothing.
    """
    case = network.case
    peak = np.array([load.peak_mw for load in case.loads])
    weight = peak * np.array([load.value_per_mwh for load in case.loads]) ** 2
    losses = np.zeros(len(peak))
    for carrier in THERMAL:
        pipes = [
            (pipe, length)
            for pipe, length in zip(case.branches, network.lengths_km, strict=True)
            if network.carrier_of(pipe.id) == carrier
        ]
        loads = [i for i, x in enumerate(case.loads) if network.carrier_of(x.id) == carrier]
        loads = [i for i in loads if peak[i]]
        if not loads or not any(pipe.loss_w_per_mk for pipe, _ in pipes):
            continue
        graph = nx.Graph([(*pipe.terminals, {"weight": length}) for pipe, length in pipes])
        plants = [
            network.ids[node]
            for part, node, _ in network.injections((carrier,))
            if part < network.storages.start and network.ids[node] in graph
        ]
        paths = nx.multi_source_dijkstra_path(graph, plants) if plants else {}
        behind = defaultdict(list)
        for i in loads:
            for hop in pairwise(paths.get(case.loads[i].node, ())):
                behind[frozenset(hop)].append(i)
        at = getattr(case, carrier)
        kelvin = abs(at.supply + at.outlet - 2 * at.ambient)
        for pipe, length in pipes:
            sharing = behind[frozenset(pipe.terminals)] or loads
            loss = pipe.loss_w_per_mk * length * kelvin / 1000
            losses[sharing] += loss * weight[sharing] / weight[sharing].sum()
    return losses
