"""Zones: the pieces into which an episode's damage cuts the networks.

Within a zone, a relaxation seldom needs the branches. Summing the balances over each zone gives a
much smaller LP. It is a relaxation, since whatever satisfies each balance satisfies their sum.

`Zones` has the zones themselves, for the feeding rows and the zone cuts. `contract` merges only
across the branches that it is given, so it may leave a zone as several nodes.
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
#: Loads whose coefficients agree to so many decimals differ only by rounding.
_COEFFICIENT_DECIMALS = 12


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
        balance = "reactive_balance" if reactive else "balance"
        flow = period.column("reactive_flow" if reactive else "flow")
        zone = _pieces(network, (closable & ~threatened)[network.branches])
        ends = zone[network.ends]
        joining = (closable & threatened)[network.branches] & (ends[:, 0] != ends[:, 1])
        joining &= flow[network.branches] >= 0
        links = network.branches.start + np.flatnonzero(joining)
        rows = np.flatnonzero(period.row_family == balance)
        sums = _summing(zone[period.row_part[rows]], zone.max() + 1) @ period.matrix[rows]
        kept = closable[period.part] & ~np.isin(period.part, links)
        injections = sparse.csr_array(sums @ sparse.diags_array(kept.astype(float)))
        injections.eliminate_zeros()
        return cls(zone, links, ends[joining], flow[links], injections)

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
        without: The families of rows to leave out. They must include the laws of each network in
            which a branch is merged.
    """
    period = timeline.period
    rows = np.flatnonzero(~np.isin(period.row_family, list(without)))
    new_row, first_rows = _group_rows(period, rows, merged)
    adding_rows = _summing(new_row, len(first_rows))
    matrix = sparse.csc_array(adding_rows @ period.matrix[rows])
    matrix.eliminate_zeros()

    # A column that is in no row and has no cost goes, such as the flow within a zone.
    columns = np.flatnonzero((np.diff(matrix.indptr) > 0) | timeline.cost.any(axis=0))
    new_column, first_columns = _group_columns(timeline, matrix, columns, apart)
    kept = columns[first_columns]
    adding_columns = _summing(new_column, len(kept)).T
    # The last place keeps the column -1 as it is.
    place = np.full(len(period.part) + 1, -1)
    place[kept] = np.arange(len(kept))
    contracted = replace(
        period,
        matrix=matrix[:, kept],
        row_lower=adding_rows @ period.row_lower[rows],
        row_upper=adding_rows @ period.row_upper[rows],
        row_family=period.row_family[rows[first_rows]],
        row_part=period.row_part[rows[first_rows]],
        columns={family: place[old] for family, old in period.columns.items()},
        part=period.part[kept],
        family=period.family[kept],
        lower=period.lower[kept],
        upper=period.upper[columns] @ adding_columns,
        off_lower=period.off_lower[kept],
        off_upper=period.off_upper[kept],
        integer=period.integer[kept],
    )
    upper = timeline.upper[:, columns] @ adding_columns
    return replace(timeline, period=contracted, upper=upper, cost=timeline.cost[:, kept])


def _group_rows(
    period: Period, rows: np.ndarray, merged: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """As `_groups`. The balances of merged nodes form one, and each other row stands alone."""
    zone = _pieces(period.network, merged)
    keys: list[object] = []
    for row, family in zip(rows.tolist(), period.row_family[rows].tolist(), strict=True):
        if family in _BALANCES:
            keys.append((family, zone[period.row_part[row]]))
        else:
            keys.append(row)
    return _groups(keys)


def _group_columns(
    timeline: Timeline, matrix: sparse.csc_array, columns: np.ndarray, apart: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """As `_groups`. Loads with the same entries and costs form one, unless they are `apart`."""
    period = timeline.period
    keys: list[object] = []
    for column in columns.tolist():
        if period.family[column] != "draw" or apart[period.part[column]]:
            keys.append(column)
            continue
        entries = slice(matrix.indptr[column], matrix.indptr[column + 1])
        rows = matrix.indices[entries]
        coefficients = matrix.data[entries].round(_COEFFICIENT_DECIMALS)
        keys.append((rows.tobytes(), coefficients.tobytes(), timeline.cost[:, column].tobytes()))
    return _groups(keys)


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
