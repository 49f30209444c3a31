"""The data of the dual simplex: the constraint matrix, one LP on it, and the solver's state.

The *variables* are a period's columns, followed by one slack for each row. The basis has one
*position* for each row. `factor.py` defines triangle, spike, eta, move and mark.
"""

from collections.abc import Collection

import numpy as np
from scipy import sparse

from iesenv.compiled import Bundle
from iesenv.compiled.fields import Floats, FloatTable, Ints, Ints32, IntTable32
from iesenv.physics import Period

#: Each loop of a mesh is a spike. With more than these, HiGHS's factorisation is the better one.
MOST_SPIKES = 60
#: The marks in each word of `Basis.marks`: 2 to the power of WORD_SHIFT.
WORD_SHIFT = 5
WORD_BITS = 1 << WORD_SHIFT
#: The value of `Basis.etas` while there is no basis.
NO_BASIS = -1

#: The pivots between refactorisations. Each slows later solves, but refactorising costs more in a
#: large system. So there are at least 8, one more for each 24 rows, and at most 48.
_LEAST_UPDATES = 8
_ROWS_PER_UPDATE = 24
_MOST_UPDATES = 48
#: The room for spikes grows in the same way. It trades memory against falling back on HiGHS.
_LEAST_SPIKE_ROOM = 8
_ROWS_PER_SPIKE = 8


class Matrix(Bundle):
    """The constraints A·x = 0 over all variables, in the solver's units. Nothing writes to them."""

    #: A by columns: where each column's entries start, and each entry's row, column and value.
    column_start: Ints32
    column_row: Ints32
    column_of: Ints32
    column_value: Floats
    #: A by rows: where each row's entries start, and each entry's column, row and value.
    row_start: Ints32
    row_column: Ints32
    row_of: Ints32
    row_value: Floats
    #: By variable: the largest absolute entry of its column.
    largest: Floats
    #: By row: the bounds of its slack, which are finite.
    slack_lower: Floats
    slack_upper: Floats
    #: By column of the period: the solver's unit, such as so many MW, and 1 over that.
    unit: Floats
    per_unit: Floats
    #: By column of the period: the factor that takes its cost to the solver's units.
    per_cost: Floats


class LinearProgram(Bundle):
    """What changes from solve to solve. Each array runs over the period's columns, in MW or MWh."""

    #: The bounds, which must be finite, and the cost of each unit.
    lower: Floats
    upper: Floats
    cost: Floats
    #: The optimal solution, after a solve that succeeded.
    found: Floats


class Basis(Bundle):
    """A solver's whole state, with the room that it works in. It is in the solver's units."""

    # The solution.
    #: By variable: its bounds, cost, value and reduced cost.
    lower: Floats
    upper: Floats
    cost: Floats
    value: Floats
    reduced: Floats
    #: By variable: its position in the basis, or −1.
    slot: Ints32
    #: By position: its variable, and that one's value and bounds while pivots are made.
    head: Ints32
    basic: Floats
    basic_lower: Floats
    basic_upper: Floats
    #: By row: its dual value, and its entry of −A·x.
    dual: Floats
    residual: Floats
    #: The positions whose variables may be outside their bounds: as a list, as flags, and how many.
    suspects: Ints32
    suspected: Ints32
    suspect_count: int

    # The factors.
    #: By move: the row that it reads, the row that it subtracts from, and the multiple.
    move_from: Ints32
    move_to: Ints32
    move_factor: Floats
    #: By row: 1 over its diagonal entry in the triangle.
    per_pivot: Floats
    #: By eta: its dense column, its nonzero rows, its pivot's row, and the number of those rows.
    eta: FloatTable
    eta_rows: IntTable32
    eta_pivot: Ints32
    eta_count: Ints32
    #: By row: its variable in the triangle, or −1 for a spike's row, and its place in `order`.
    triangle: Ints
    rank: Ints
    #: By variable: its place counted from the triangle's end, or a place that is never visited.
    rank_from_end: Ints
    #: One bit for each place of the triangle that a sparse solve has yet to visit.
    marks: Ints
    #: The number of moves.
    moves: int
    #: The most pivots between two refactorisations.
    updates: int
    #: The etas in use, or NO_BASIS, and how many of the first of them are spikes.
    etas: int
    spike_etas: int
    #: The pivots of all solves so far.
    pivots: int
    #: Whether `value` has passed the check for the bounds and costs that are loaded.
    checked: bool

    # Room for a pivot.
    #: By row: a row of B⁻¹. By variable: the pivot's row of B⁻¹·A. Both are 0 between pivots.
    price: Floats
    row: Floats
    #: The pivot's row as a list: each entry's value and variable.
    entry: Floats
    column: Ints32
    #: By candidate of the ratio test: its ratio, and its index into `entry`.
    ratio: Floats
    candidate: Ints32
    #: The nonzero rows of the vector in a backward solve.
    listed: Ints32

    # Room for peeling.
    #: By variable: the entries left in its column. During a pivot, whether `column` lists it.
    in_column: Ints32
    #: By row: the entries left in it, or −1 once it is placed.
    in_row: Ints32
    #: The rows in the triangle's order.
    order: Ints32
    #: The queues of columns and of rows that have a single entry, and the spikes' variables.
    single_columns: Ints32
    single_rows: Ints32
    spikes: Ints32


def make_matrix(period: Period, without: Collection[str] = ()) -> Matrix:
    """A period's rows with their slacks, less the families of rows in `without`."""
    kept = ~np.isin(period.row_family, list(without))
    units = period.units
    column_unit, row_unit = units._replace(rows=units.rows[kept]).factors()
    rows = sparse.diags_array(1 / row_unit) @ period.matrix[kept] @ sparse.diags_array(column_unit)
    by_column = sparse.hstack([rows, -sparse.eye_array(len(row_unit))], format="csc")
    by_column.eliminate_zeros()
    by_row = by_column.tocsr()
    # An inequality gets a second limit that it cannot reach.
    widest = np.abs([period.lower, period.upper, period.off_lower, period.off_upper]).max(axis=0)
    out_of_reach = 2 * (abs(rows) @ (widest / column_unit)) + 1
    return Matrix(
        column_start=by_column.indptr,
        column_row=by_column.indices,
        column_of=np.repeat(np.arange(by_column.shape[1]), np.diff(by_column.indptr)),
        column_value=by_column.data,
        row_start=by_row.indptr,
        row_column=by_row.indices,
        row_of=np.repeat(np.arange(by_row.shape[0]), np.diff(by_row.indptr)),
        row_value=by_row.data,
        largest=np.abs(by_column).max(axis=0).toarray().ravel() if kept.any() else [],
        slack_lower=np.maximum(period.row_lower[kept] / row_unit, -out_of_reach),
        slack_upper=np.minimum(period.row_upper[kept] / row_unit, out_of_reach),
        unit=column_unit,
        per_unit=1 / column_unit,
        per_cost=column_unit / units.mw,
    )


def make_lp(period: Period, cost: np.ndarray) -> LinearProgram:
    """The bounds and costs of an intact hour, with room for its solution."""
    found = np.zeros(len(cost))
    return LinearProgram(lower=period.lower, upper=period.upper, cost=cost, found=found)


def make_basis(matrix: Matrix) -> Basis:
    """The state of a solver that has no basis yet."""
    rows = len(matrix.slack_lower)
    columns = len(matrix.unit)
    variables = columns + rows
    updates = min(_LEAST_UPDATES + rows // _ROWS_PER_UPDATE, _MOST_UPDATES)
    etas = updates + min(_LEAST_SPIKE_ROOM + rows // _ROWS_PER_SPIKE, 2 * MOST_SPIKES)

    def zeros(shape: int | tuple[int, int], *names: str) -> dict[str, np.ndarray]:
        """Each field gets its declared type."""
        return dict.fromkeys(names, np.zeros(shape, dtype=np.int8))

    # A list that is appended to without a branch has one entry to spare.
    return Basis(
        lower=np.append(np.zeros(columns), matrix.slack_lower),
        upper=np.append(np.zeros(columns), matrix.slack_upper),
        **zeros(variables, "cost", "value", "reduced", "slot", "rank_from_end", "in_column"),
        **zeros(variables + 1, "row", "entry", "column", "ratio", "candidate", "listed"),
        **zeros(rows, "head", "basic", "basic_lower", "basic_upper", "dual", "residual"),
        **zeros(rows, "per_pivot", "triangle", "rank", "price", "in_row", "order"),
        **zeros(rows + 1, "suspects", "suspected"),
        **zeros(2 * rows + 1, "single_columns", "single_rows", "spikes"),
        **zeros(len(matrix.column_row), "move_from", "move_to", "move_factor"),
        **zeros(etas, "eta_pivot", "eta_count"),
        **zeros((etas, rows), "eta"),
        **zeros((etas, rows + 1), "eta_rows"),
        **zeros(rows // WORD_BITS + 2, "marks"),
        suspect_count=0,
        moves=0,
        updates=updates,
        etas=NO_BASIS,
        spike_etas=0,
        pivots=0,
        checked=False,
    )
