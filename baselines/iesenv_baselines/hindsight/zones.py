"""Zones: the pieces into which an episode's damage cuts the networks.

Within a zone, a relaxation seldom needs the branches. Summing the balances over each zone gives a
much smaller LP, and whatever solves the physics solves that one too.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from iesenv.case.network import Network
from iesenv.physics import Period, Timeline

#: The families of rows that only reactive power needs.
REACTIVE = ("reactive_balance", "capability", "reactive_size")
_BALANCES = ("balance", "reactive_balance")
_FLOWS = ("flow", "reactive_flow")


class Zones(NamedTuple):
    """The zones as a graph, and what stands in each."""

    #: Each node's zone.
    of_node: np.ndarray
    #: The branches that join two zones, as parts, and those two zones.
    links: np.ndarray
    ends: np.ndarray
    #: The period's column of each link's flow.
    flows: np.ndarray
    #: For each zone and column of the period, the MW that one unit adds. The links are left out.
    injections: sparse.csr_array

    @classmethod
    def of(
        cls, period: Period, closable: np.ndarray, threatened: np.ndarray, reactive: bool = False
    ) -> "Zones":
        """The zones that remain while the `threatened` parts are out, in MW or else in Mvar."""
        network = period.network
        zone = _pieces(network, (closable & ~threatened)[network.branches])
        ends = zone[network.ends]
        joining = (closable & threatened)[network.branches] & (ends[:, 0] != ends[:, 1])
        joining &= period.column(flow := _FLOWS[reactive])[network.branches] >= 0
        links = network.branches.start + np.flatnonzero(joining)
        rows = np.flatnonzero(period.row_family == _BALANCES[reactive])
        sums = _summing(zone[period.row_part[rows]], zone.max() + 1) @ period.matrix[rows]
        kept = closable[period.part] & ~np.isin(period.part, links)
        injections = sparse.csr_array(sums @ sparse.diags_array(kept * 1.0))
        injections.eliminate_zeros()
        return cls(zone, links, ends[joining], period.column(flow)[links], injections)

    @property
    def networks(self) -> np.ndarray:
        """For each zone, the first of those that links join it to."""
        piece = _components(self.size, self.ends)
        return np.asarray(np.unique(piece, return_index=True)[1][piece])

    @property
    def size(self) -> int:
        return int(self.injections.shape[0])


def contract(
    timeline: Timeline, merged: np.ndarray, apart: np.ndarray, without: Collection[str]
) -> Timeline:
    """A relaxation of the physics with fewer rows and columns.

    Args:
        timeline: The whole physics.
        merged: The branches whose two ends become one node.
        apart: The parts that keep their own columns. Of the others, equal loads become one.
        without: The families of rows to leave out. They must include every law.
    """
    period = timeline.period
    zone = _pieces(period.network, merged)
    rows = np.flatnonzero(~np.isin(period.row_family, list(without)))
    keys = [
        (family, zone[period.row_part[row]] if family in _BALANCES else -1 - row)
        for row, family in zip(rows, period.row_family[rows].tolist(), strict=True)
    ]
    new_row, first_rows = _groups(keys)
    adding = _summing(new_row, len(first_rows))
    matrix = sparse.csc_array(adding @ period.matrix[rows])
    matrix.eliminate_zeros()

    def likeness(column: int) -> object:
        if period.family[column] != "draw" or apart[period.part[column]]:
            return column
        entries = slice(*matrix.indptr[column : column + 2])
        place = matrix.indices[entries].tobytes(), matrix.data[entries].round(12).tobytes()
        return *place, timeline.cost[:, column].tobytes()

    columns = np.flatnonzero((np.diff(matrix.indptr) > 0) | timeline.cost.any(axis=0))
    new_column, first = _groups([likeness(column) for column in columns.tolist()])
    kept = columns[first]
    total = _summing(new_column, len(first)).T
    place = np.full(len(period.part) + 1, -1)
    place[kept] = np.arange(len(kept))
    small = replace(
        period,
        matrix=matrix[:, kept],
        row_lower=adding @ period.row_lower[rows],
        row_upper=adding @ period.row_upper[rows],
        row_family=period.row_family[rows[first_rows]],
        row_part=period.row_part[rows[first_rows]],
        upper=period.upper[columns] @ total,
        columns={family: place[old] for family, old in period.columns.items()},
        **{
            name: getattr(period, name)[kept]
            for name in ("part", "family", "lower", "off_lower", "off_upper", "integer")
        },
    )
    upper = timeline.upper[:, columns] @ total
    return replace(timeline, period=small, upper=upper, cost=timeline.cost[:, kept])


def _pieces(network: Network, joined: np.ndarray) -> np.ndarray:
    """Each node's number among the pieces that these branches form."""
    return _components(network.nodes.stop, network.ends[joined])


def _components(count: int, ends: np.ndarray) -> np.ndarray:
    graph = sparse.coo_array((np.ones(len(ends)), tuple(ends.T)), shape=(count, count))
    return np.asarray(connected_components(graph, directed=False)[1], dtype=np.intp)


def _summing(group: np.ndarray, count: int) -> sparse.csr_array:
    """The matrix that adds up the rows of each group."""
    places = group, np.arange(len(group))
    return sparse.csr_array((np.ones(len(group)), places), shape=(count, len(group)))


def _groups(keys: Sequence[object]) -> tuple[np.ndarray, np.ndarray]:
    """Each key's number among the different ones, and where each of those first stands."""
    numbers: dict[object, int] = {}
    group = np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=np.intp)
    return group, np.unique(group, return_index=True)[1]
