"""Cutting planes that stop a partly repaired branch from supplying a whole zone.

Damage splits each network into zones. Sum the balance rows of a connected set of zones, and let
each column contribute c_j within [L_j, U_j]. Let Z count the repaired ways into the set. While
Z = 0 the contributions sum to zero, and so for any split of the columns into A and B

    Σ_A (c_j − L_j·Z) + Σ_B U_j·(1 − Z) ≥ 0.

At Z = 1 it holds because c_j ≥ L_j, and beyond that whenever Z's coefficient is not negative. Each
way in may have that coefficient lowered to its own capacity.
"""

from collections.abc import Iterator

import networkx as nx
import numpy as np
from scipy import sparse

from iesenv.model import Model
from iesenv.physics import Period

_MOST_SETS = 600
#: coefficients · x[columns] ≥ least
Cut = tuple[np.ndarray, np.ndarray, float]


class ZoneCuts:
    """Finds the cuts that a fractional solution violates.

    `x` holds each hour's columns, `gates` each hour's repair column for each part or -1, and
    `cut_off` the parts that are out at any time.
    """

    def __init__(
        self, model: Model, period: Period, x: np.ndarray, gates: np.ndarray, cut_off: set[int]
    ) -> None:
        self._model = model
        self._networks = [
            (sums, x[hour, columns], gates[hour, period.part[columns]], is_flow)
            for columns, sums in _zone_sums(period, cut_off)
            for is_flow in [np.char.endswith(period.family[columns], "flow")]
            for hour in np.flatnonzero((gates[:, period.part[columns]] >= 0).any(axis=1))
        ]

    def violated(self, values: np.ndarray) -> list[Cut]:
        """A few of the most violated cuts for each network and hour."""
        return [cut for found in self._networks for cut in _separate(self._model, values, *found)]


def _zone_sums(period: Period, cut_off: set[int]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each network: the columns in its balances, and their sum over each set of zones."""
    network = period.network
    broken = np.isin(np.arange(network.branches.start, network.branches.stop), list(cut_off))
    graph = nx.Graph(network.ends[~broken].tolist())
    graph.add_nodes_from(range(network.nodes.stop))
    zone = np.zeros(network.nodes.stop, dtype=int)
    for number, members in enumerate(nx.connected_components(graph)):
        zone[list(members)] = number
    neighbours = nx.Graph(zone[network.ends[broken]].tolist())
    neighbours.add_nodes_from(zone.tolist())
    for piece in nx.connected_components(neighbours):
        sets, layer = [frozenset(piece)], {frozenset([z]) for z in piece}
        while layer and len(sets) < _MOST_SETS:
            sets += sorted(layer, key=sorted)
            layer = {s | {n} for s in layer for z in s for n in neighbours[z] if n not in s}
        for family in ("balance", "reactive_balance"):
            rows = np.flatnonzero(period.row_family == family)
            rows = rows[np.isin(zone[period.row_part[rows]], list(piece))]
            if not len(rows):
                continue
            member = np.array([np.isin(zone[period.row_part[rows]], list(s)) for s in sets])
            sums = (sparse.csr_array(member.astype(float)) @ period.matrix[rows]).toarray()
            if len(columns := np.flatnonzero(np.abs(sums).max(axis=0) > 1e-12)):
                yield columns, sums[:_MOST_SETS, columns]


def _separate(
    model: Model,
    values: np.ndarray,
    sums: np.ndarray,
    columns: np.ndarray,
    gates: np.ndarray,
    is_flow: np.ndarray,
) -> Iterator[Cut]:
    """The most violated cuts of one network in one hour, for imports and for exports."""
    repaired = np.where(gates >= 0, values[gates], 1.0)
    way_in = (gates >= 0) & (is_flow | (repaired < 0.7))
    if not (way_in & (repaired > 1e-6) & (repaired < 1 - 1e-6)).any():
        return
    z = ((sums != 0) @ (repaired * way_in))[:, None]
    for signed in (sums, -sums):
        ends = signed * model.lower[columns], signed * model.upper[columns]
        least, most = np.minimum(*ends), np.maximum(*ends)
        as_a, as_b = signed * values[columns] - least * z, most * (1 - z)
        violation = -(np.minimum(as_a, as_b) @ ~way_in) * (z[:, 0] < 1)
        for s in np.argsort(-violation)[:2]:
            in_a = (as_a[s] < as_b[s]) & ~way_in
            in_b = ~in_a & ~way_in
            slope = -least[s, in_a].sum() - most[s, in_b].sum()
            if violation[s] < 2e-3 * model.unit_mw or slope < 0:
                continue
            ways = way_in & (signed[s] != 0)
            merged, where = np.unique(np.append(columns[in_a], gates[ways]), return_inverse=True)
            coefficients = np.append(signed[s, in_a], np.minimum(slope, most[s, ways]))
            yield merged, np.bincount(where, coefficients), -most[s, in_b].sum()
