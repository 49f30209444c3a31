"""Solving with a simplex basis that is nearly triangular, as those of networks are.

Rows and columns with a single entry are peeled off until the basis is a triangle. Solving with it
is then one list of moves, each of which subtracts a multiple of one entry from another. Where
peeling gets stuck, at a loop or at a binding voltage, a column is set aside as a *spike*. Spikes,
and later the pivots of the simplex, are brought in as elementary matrices (*etas*: the product form
of the inverse).

The loops do not skip zeros: at these sizes, a mispredicted branch costs more than ten moves.
`a` is the matrix and `b` the basis, as `simplex.py` makes them.
"""

from iesenv.compiled import Bundle, clear, copy_into, kernel

#: Smaller numbers are rounding.
TINY = 1e-13
#: Beside a spike, an entry below this share of its column's largest is no safe pivot.
_SAFE = 0.01


@kernel
def refactor(a: Bundle, b: Bundle) -> bool:
    """Order the basis afresh. False if it is singular, or has too many spikes."""
    b.etas, b.moves, b.spike_etas = 0, 0, _peel(a, b)
    if b.spike_etas >= len(b.eta):
        return False
    moves = 0
    for place in range(len(b.order)):
        r = b.order[place]
        j = b.head[r]
        if j >= 0:
            b.slot[j] = r
            for k in range(a.column_start[j], a.column_start[j + 1]):
                b.move_from[moves], b.move_to[moves] = r, a.column_row[k]
                b.move_factor[moves] = a.column_value[k] * b.per_pivot[r]
                moves += a.column_row[k] != r
    b.moves = moves
    for k in range(b.spike_etas):
        clear(b.work)
        add_column(a, b, b.spikes[k], 1.0)
        forward(b)
        best, largest = -1, 1e-9
        for r in range(len(b.head)):
            if b.head[r] < 0 and abs(b.work[r]) > largest:
                best, largest = r, abs(b.work[r])
        if best < 0:
            return False
        replace_column(b, best, b.spikes[k])
    return True


@kernel
def _peel(a: Bundle, b: Bundle) -> int:
    """Find the triangle. Returns the number of spikes, whose rows are left without a column."""
    # What has a single entry waits in a queue. Taking them in turn keeps the moves independent.
    columns = rows = next_column = next_row = spikes = 0
    for r in range(len(b.head)):
        b.in_row[r] = 0
    for place in range(len(b.head)):
        j = b.head[place]
        b.in_column[j] = a.column_start[j + 1] - a.column_start[j]
        for k in range(a.column_start[j], a.column_start[j + 1]):
            b.in_row[a.column_row[k]] += 1
        b.single_columns[columns] = j
        columns += b.in_column[j] == 1
    for r in range(len(b.head)):
        b.single_rows[rows] = r
        rows += b.in_row[r] <= 1

    first, last = 0, len(b.head) - 1
    while first <= last:
        r, j, value, at_the_end = -1, -1, 1.0, next_column < columns
        if at_the_end:
            j, next_column = b.single_columns[next_column], next_column + 1
            if b.in_column[j] != 1:
                continue
            for k in range(a.column_start[j], a.column_start[j + 1]):
                if b.in_row[a.column_row[k]] > 0:
                    r, value = a.column_row[k], a.column_value[k]
        elif next_row < rows:
            r, next_row = b.single_rows[next_row], next_row + 1
            if b.in_row[r] < 0:
                continue
            for k in range(a.row_start[r], a.row_start[r + 1]):
                if b.in_column[a.row_column[k]]:
                    j, value = a.row_column[k], a.row_value[k]
        else:
            j = _choose_spike(a, b)

        if r < 0 or (spikes and j >= 0 and abs(value) < _SAFE * a.largest[j]):
            b.spikes[spikes], spikes = j, spikes + 1
        else:
            b.order[last if at_the_end else first] = r
            first, last = first + (not at_the_end), last - at_the_end
            b.head[r], b.per_pivot[r], b.in_row[r] = j, 1 / value, -1
            for k in range(a.row_start[r], a.row_start[r + 1] if at_the_end else 0):
                other = a.row_column[k]
                if b.in_column[other] and other != j:
                    b.in_column[other] -= 1
                    b.single_columns[columns] = b.spikes[spikes] = other
                    columns += b.in_column[other] == 1
                    spikes += b.in_column[other] == 0
        if j >= 0:
            b.in_column[j] = 0
            for k in range(a.column_start[j], a.column_start[j + 1]):
                i = a.column_row[k]
                if b.in_row[i] > 0:
                    b.in_row[i] -= 1
                    b.single_rows[rows] = i
                    rows += b.in_row[i] <= 1
    return spikes


@kernel
def _choose_spike(a: Bundle, b: Bundle) -> int:
    """The longest column of the shortest row that is left."""
    r = j = -1
    for i in range(len(b.in_row)):
        if b.in_row[i] > 0 and (r < 0 or b.in_row[i] < b.in_row[r]):
            r = i
    for k in range(a.row_start[r], a.row_start[r + 1]):
        if j < 0 or b.in_column[a.row_column[k]] > b.in_column[j]:
            j = a.row_column[k]
    return j


@kernel
def add_column(a: Bundle, b: Bundle, j: int, factor: float) -> None:
    """Add a multiple of a column to `b.work`."""
    for k in range(a.column_start[j], a.column_start[j + 1]):
        b.work[a.column_row[k]] += factor * a.column_value[k]


@kernel
def forward(b: Bundle) -> None:
    """Replace `b.work` by B⁻¹·work."""
    for k in range(b.moves):
        b.work[b.move_to[k]] -= b.move_factor[k] * b.work[b.move_from[k]]
    for r in range(len(b.work)):
        b.work[r] *= b.per_pivot[r]
    for k in range(b.etas):
        pivot, eta = b.eta_pivot[k], b.eta[k]
        if abs(b.work[pivot]) > TINY:
            amount = b.work[pivot] / eta[pivot]
            for r in range(len(b.work)):
                b.work[r] -= amount * eta[r]
            b.work[pivot] = amount


@kernel
def backward(b: Bundle, only: int) -> None:
    """Replace `b.price` by price·B⁻¹. It is nonzero at `only` alone, unless that is below 0."""
    # Each eta can make just one more entry nonzero, so a short list of them is enough.
    count = 0
    for r in range(max(only, 0), len(b.price) if only < 0 else only + 1):
        b.listed[count] = r
        count += b.price[r] != 0
    for k in range(b.etas - 1, -1, -1):
        pivot, eta = b.eta_pivot[k], b.eta[k]
        total, b.price[pivot], known = b.price[pivot], 0.0, False
        for i in range(count):
            total -= eta[b.listed[i]] * b.price[b.listed[i]]
            known |= b.listed[i] == pivot
        b.price[pivot], b.listed[count] = total / eta[pivot], pivot
        count += not known and total != 0
    for r in range(len(b.price)):
        b.price[r] *= b.per_pivot[r]
    for k in range(b.moves - 1, -1, -1):
        b.price[b.move_from[k]] -= b.move_factor[k] * b.price[b.move_to[k]]


@kernel
def replace_column(b: Bundle, r: int, j: int) -> None:
    """Put column j into the basis at r. `forward` has just solved for it."""
    copy_into(b.eta[b.etas], b.work)
    b.eta_pivot[b.etas], b.head[r], b.slot[j] = r, j, r
    b.etas += 1
