"""Solving with a simplex basis that is nearly triangular, as those of networks are.

Rows and columns with a single entry are peeled off until the basis is a triangle. Where peeling
gets stuck, at a loop or at a binding voltage, a column is set aside as a *spike*. Spikes, and later
the pivots of the simplex, are brought in as elementary matrices (*etas*: the product form of the
inverse).

The triangle is solved in two ways. For a full vector it is one list of *moves*, each of which
subtracts a multiple of one entry from another, without a branch. A pivot touches only a few paths
of the network. So there, each place in the triangle that gets a value is *marked* by a bit, and
only those are visited.

Columns are solved for in the first unused eta, which is called the *work* here. A pivot then keeps
it. B is the basis, j a variable and r a row. Lists grow without a branch, as in `dual.py`.
"""

import numpy as np

from iesenv.compiled import kernel, lowest_bit
from iesenv.simplex.bundles import WORD_BITS, WORD_SHIFT, Basis, Matrix

#: Smaller numbers are rounding.
_TINY = 1e-13
#: Beside a spike, an entry below this share of its column's largest is no safe pivot.
_SAFE_PIVOT_SHARE = 0.01
#: A spike with no larger entry in a free row makes the basis singular.
_LEAST_SPIKE_PIVOT = 1e-9
#: Stands for a zero that is listed already, so that it is not listed twice.
_LISTED_ZERO = 1e-50


@kernel
def refactor(matrix: Matrix, basis: Basis) -> bool:
    """Factorise the basis afresh. False if it is singular, or has too many spikes."""
    basis.spike_etas = _peel(matrix, basis)
    basis.etas = 0
    basis.moves = 0
    if basis.spike_etas >= len(basis.eta) - 1:
        return False
    _index_triangle(matrix, basis)
    for k in range(basis.spike_etas):  # noqa: SIM110 (a kernel cannot use a generator)
        if not _bring_in_spike(matrix, basis, basis.spikes[k]):
            return False
    return True


@kernel
def _index_triangle(matrix: Matrix, basis: Basis) -> None:
    """Note each row's and each variable's place in the triangle, and list its moves."""
    never_visited = WORD_BITS * (len(basis.marks) - 1)  # no solve looks at the last word
    for j in range(len(basis.rank_from_end)):
        basis.rank_from_end[j] = never_visited
    moves = 0
    last = len(basis.order) - 1
    for place in range(len(basis.order)):
        r = basis.order[place]
        j = basis.head[r]
        basis.triangle[r] = j
        basis.rank[r] = place
        if j >= 0:
            basis.slot[j] = r
            basis.rank_from_end[j] = last - place
            for k in range(matrix.column_start[j], matrix.column_start[j + 1]):
                basis.move_from[moves] = r
                basis.move_to[moves] = matrix.column_row[k]
                basis.move_factor[moves] = matrix.column_value[k] * basis.per_pivot[r]
                moves += matrix.column_row[k] != r
    basis.moves = moves


@kernel
def _bring_in_spike(matrix: Matrix, basis: Basis, spike: int) -> bool:
    """Pivot a spike into the free row in which it is largest. False if there is none."""
    clear_work(basis)
    add_column(matrix, basis, spike, 1.0)
    forward(matrix, basis)
    work = basis.eta[basis.etas]
    best = -1
    largest = _LEAST_SPIKE_PIVOT
    for i in range(basis.eta_count[basis.etas]):
        r = basis.eta_rows[basis.etas][i]
        if basis.head[r] < 0 and abs(work[r]) > largest:
            best = r
            largest = abs(work[r])
    if best < 0:
        return False
    replace_column(basis, best, spike)
    return True


@kernel
def _peel(matrix: Matrix, basis: Basis) -> int:
    """Find the triangle. Returns the number of spikes, whose rows are left without a column.

    A column with a single entry takes the last free place, and a row with one the first. Both wait
    in queues: taking them in turn keeps neighbouring moves independent of each other.
    """
    queued_columns, queued_rows = _queue_singletons(matrix, basis)
    next_column = 0
    next_row = 0
    spikes = 0
    first = 0
    last = len(basis.head) - 1
    while first <= last:
        # Choose an entry: its row r, its column j and its value. Either index may be missing.
        r = -1
        j = -1
        value = 1.0
        is_single_column = next_column < queued_columns
        if is_single_column:
            j = basis.single_columns[next_column]
            next_column += 1
            if basis.in_column[j] != 1:
                continue
            for k in range(matrix.column_start[j], matrix.column_start[j + 1]):
                if basis.in_row[matrix.column_row[k]] > 0:
                    r = matrix.column_row[k]
                    value = matrix.column_value[k]
        elif next_row < queued_rows:
            r = basis.single_rows[next_row]
            next_row += 1
            if basis.in_row[r] < 0:
                continue
            for k in range(matrix.row_start[r], matrix.row_start[r + 1]):
                if basis.in_column[matrix.row_column[k]]:
                    j = matrix.row_column[k]
                    value = matrix.row_value[k]
        else:
            j = _choose_spike(matrix, basis)

        is_unsafe = spikes > 0 and j >= 0 and abs(value) < _SAFE_PIVOT_SHARE * matrix.largest[j]
        if r < 0 or is_unsafe:
            basis.spikes[spikes] = j
            spikes += 1
        else:
            basis.head[r] = j
            basis.per_pivot[r] = 1 / value
            basis.in_row[r] = -1
            if is_single_column:
                basis.order[last] = r
                last -= 1
                queued_columns, spikes = _remove_row(matrix, basis, r, queued_columns, spikes)
            else:
                basis.order[first] = r
                first += 1
        if j >= 0:
            queued_rows = _remove_column(matrix, basis, j, queued_rows)
    return spikes


@kernel
def _queue_singletons(matrix: Matrix, basis: Basis) -> tuple[int, int]:
    """Count the entries of the basis. Returns how many columns and rows are queued as single."""
    columns = 0
    rows = 0
    for r in range(len(basis.head)):
        basis.in_row[r] = 0
    for position in range(len(basis.head)):
        j = basis.head[position]
        basis.in_column[j] = matrix.column_start[j + 1] - matrix.column_start[j]
        for k in range(matrix.column_start[j], matrix.column_start[j + 1]):
            basis.in_row[matrix.column_row[k]] += 1
        basis.single_columns[columns] = j
        columns += basis.in_column[j] == 1
    for r in range(len(basis.head)):
        basis.single_rows[rows] = r
        rows += basis.in_row[r] <= 1
    return columns, rows


@kernel
def _remove_row(matrix: Matrix, basis: Basis, r: int, queued: int, spikes: int) -> tuple[int, int]:
    """Take a placed row out of the other columns. Returns the new lengths of both lists.

    A column that is left with one entry is queued, and one with none is a spike.
    """
    own = basis.head[r]
    for k in range(matrix.row_start[r], matrix.row_start[r + 1]):
        j = matrix.row_column[k]
        if basis.in_column[j] and j != own:
            basis.in_column[j] -= 1
            basis.single_columns[queued] = j
            queued += basis.in_column[j] == 1
            basis.spikes[spikes] = j
            spikes += basis.in_column[j] == 0
    return queued, spikes


@kernel
def _remove_column(matrix: Matrix, basis: Basis, j: int, queued: int) -> int:
    """Take a column out of the rows that are left. Returns the new length of their queue."""
    basis.in_column[j] = 0
    for k in range(matrix.column_start[j], matrix.column_start[j + 1]):
        r = matrix.column_row[k]
        if basis.in_row[r] > 0:
            basis.in_row[r] -= 1
            basis.single_rows[queued] = r
            queued += basis.in_row[r] <= 1
    return queued


@kernel
def _choose_spike(matrix: Matrix, basis: Basis) -> int:
    """The longest column of the shortest row that is left."""
    r = -1
    for i in range(len(basis.in_row)):
        if basis.in_row[i] > 0 and (r < 0 or basis.in_row[i] < basis.in_row[r]):
            r = i
    j = -1
    for k in range(matrix.row_start[r], matrix.row_start[r + 1]):
        if j < 0 or basis.in_column[matrix.row_column[k]] > basis.in_column[j]:
            j = matrix.row_column[k]
    return j


@kernel
def _mark(basis: Basis, place: int) -> None:
    """Have a sparse solve visit this place of the triangle."""
    basis.marks[place >> WORD_SHIFT] |= 1 << (place & (WORD_BITS - 1))


@kernel
def clear_work(basis: Basis) -> None:
    """Set the work to zero."""
    work = basis.eta[basis.etas]
    rows = basis.eta_rows[basis.etas]
    for i in range(basis.eta_count[basis.etas]):
        work[rows[i]] = 0.0
    basis.eta_count[basis.etas] = 0


@kernel
def add_column(matrix: Matrix, basis: Basis, j: int, factor: float) -> None:
    """Add a multiple of a column to the work. `forward` must follow."""
    work = basis.eta[basis.etas]
    for k in range(matrix.column_start[j], matrix.column_start[j + 1]):
        work[matrix.column_row[k]] += factor * matrix.column_value[k]
        _mark(basis, basis.rank[matrix.column_row[k]])


@kernel
def forward(matrix: Matrix, basis: Basis) -> None:
    """Replace the work by B⁻¹·work, and list its entries."""
    work = basis.eta[basis.etas]
    rows = basis.eta_rows[basis.etas]
    count = 0

    # The triangle, at its marked places.
    for word in range(len(basis.marks) - 1):
        while basis.marks[word]:
            r = basis.order[WORD_BITS * word + lowest_bit(basis.marks[word])]
            value = work[r] * basis.per_pivot[r]
            if abs(value) > _TINY:
                if basis.triangle[r] >= 0:
                    add_column(matrix, basis, basis.triangle[r], -value)
                work[r] = value
                rows[count] = r
                count += 1
            else:
                work[r] = 0.0
            basis.marks[word] &= basis.marks[word] - 1  # clears the lowest bit

    # The etas.
    for k in range(basis.etas):
        pivot = basis.eta_pivot[k]
        eta = basis.eta[k]
        if abs(work[pivot]) > _TINY:
            amount = work[pivot] / eta[pivot]
            for i in range(basis.eta_count[k]):
                r = basis.eta_rows[k][i]
                rows[count] = r
                count += work[r] == 0
                value = work[r] - amount * eta[r]
                work[r] = value if value != 0 else _LISTED_ZERO
            work[pivot] = amount

    # Drop what is only rounding.
    kept = 0
    for i in range(count):
        r = rows[i]
        is_nonzero = abs(work[r]) > _TINY
        work[r] *= is_nonzero  # without a branch
        rows[kept] = r
        kept += is_nonzero
    basis.eta_count[basis.etas] = kept


@kernel
def forward_full(basis: Basis) -> None:
    """Replace `basis.residual` by B⁻¹·residual."""
    full = basis.residual
    for k in range(basis.moves):
        full[basis.move_to[k]] -= basis.move_factor[k] * full[basis.move_from[k]]
    for r in range(len(full)):
        full[r] *= basis.per_pivot[r]
    for k in range(basis.etas):
        pivot = basis.eta_pivot[k]
        eta = basis.eta[k]
        amount = full[pivot] / eta[pivot]
        if amount != 0:
            for r in range(len(full)):
                full[r] -= amount * eta[r]
        full[pivot] = amount


@kernel
def _back_through_etas(basis: Basis, prices: np.ndarray, count: int) -> int:
    """Apply the etas' part of prices·B⁻¹.

    The first `count` of `basis.listed` are the nonzero rows. It gets the new ones, and their new
    number is returned.
    """
    for k in range(basis.etas - 1, -1, -1):
        pivot = basis.eta_pivot[k]
        eta = basis.eta[k]
        total = prices[pivot]
        prices[pivot] = 0.0
        is_listed = False
        for i in range(count):
            r = basis.listed[i]
            total -= eta[r] * prices[r]
            is_listed |= r == pivot
        prices[pivot] = total / eta[pivot]
        basis.listed[count] = pivot
        count += not is_listed and total != 0
    return count


@kernel
def backward_full(basis: Basis) -> None:
    """Replace `basis.dual` by dual·B⁻¹."""
    count = 0
    for r in range(len(basis.dual)):
        basis.listed[count] = r
        count += basis.dual[r] != 0
    _back_through_etas(basis, basis.dual, count)
    for r in range(len(basis.dual)):
        basis.dual[r] *= basis.per_pivot[r]
    for k in range(basis.moves - 1, -1, -1):
        basis.dual[basis.move_from[k]] -= basis.move_factor[k] * basis.dual[basis.move_to[k]]


@kernel
def pivot_row(matrix: Matrix, basis: Basis, position: int) -> int:
    """List a row of B⁻¹·A in `basis.column` and `basis.entry`, and return its length.

    The row is summed up in `basis.row`, from the end of the triangle. What a basic column has got
    by then is just what its own row of the triangle needs.
    """
    basis.price[position] = 1.0
    basis.listed[0] = position
    last = len(basis.order) - 1
    nonzeros = _back_through_etas(basis, basis.price, 1)
    for i in range(nonzeros):
        _mark(basis, last - basis.rank[basis.listed[i]])

    count = 0
    for word in range(len(basis.marks) - 1):
        while basis.marks[word]:
            r = basis.order[last - WORD_BITS * word - lowest_bit(basis.marks[word])]
            summed = basis.row[basis.triangle[r]] if basis.triangle[r] >= 0 else 0.0
            price = (basis.price[r] - summed) * basis.per_pivot[r]
            basis.price[r] = 0.0
            if abs(price) > _TINY:
                for k in range(matrix.row_start[r], matrix.row_start[r + 1]):
                    j = matrix.row_column[k]
                    basis.column[count] = j
                    count += not basis.in_column[j]
                    basis.row[j] += price * matrix.row_value[k]
                    basis.in_column[j] = 1
                    _mark(basis, basis.rank_from_end[j])
            basis.marks[word] &= basis.marks[word] - 1  # clears the lowest bit
    for k in range(count):
        j = basis.column[k]
        basis.entry[k] = basis.row[j]
        basis.row[j] = 0.0
        basis.in_column[j] = 0
    return count


@kernel
def replace_column(basis: Basis, r: int, j: int) -> None:
    """Put column j into the basis at r. `forward` has just solved for it."""
    basis.eta_pivot[basis.etas] = r
    basis.head[r] = j
    basis.slot[j] = r
    basis.etas += 1
