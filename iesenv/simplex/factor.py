"""Solving with a simplex basis that is nearly triangular, as those of networks are.

Rows and columns with a single entry are peeled off until the basis is a triangle. Where peeling
gets stuck, at a loop or at a binding voltage, a column is set aside as a *spike*. Spikes, and later
the pivots of the simplex, are brought in as elementary matrices (*etas*: the product form of the
inverse).

The triangle is solved in two ways. For a full vector it is one list of *moves*, each of which
subtracts a multiple of one entry from another, without a branch. A pivot touches only a few paths
of the network. So there, each place in the triangle that gets a value is *marked* by a bit, and
only those are visited.

`a` is the matrix and `b` the basis, as `simplex.py` makes them. Columns are solved for in the first
unused eta, which is called the *work* here. A pivot then keeps it.
"""

from typing import Any

from iesenv.compiled import Bundle, kernel, lowest_bit

#: Smaller numbers are rounding.
TINY = 1e-13
#: Beside a spike, an entry below this share of its column's largest is no safe pivot.
_SAFE = 0.01
#: Stands for a zero that is listed already.
_LISTED = 1e-50
#: The marks in each word.
BITS = 32


@kernel
def refactor(a: Bundle, b: Bundle) -> bool:
    """Order the basis afresh. False if it is singular, or has too many spikes."""
    b.etas, b.moves, b.spike_etas = 0, 0, _peel(a, b)
    if b.spike_etas >= len(b.eta) - 1:
        return False
    moves = 0
    last = len(b.order) - 1
    for j in range(len(b.rank_from_end)):
        b.rank_from_end[j] = BITS * (len(b.marks) - 1)  # the last word is never looked at
    for place in range(len(b.order)):
        r = b.order[place]
        j = b.triangle[r] = b.head[r]
        b.rank[r] = place
        if j >= 0:
            b.slot[j] = r
            b.rank_from_end[j] = last - place
            for k in range(a.column_start[j], a.column_start[j + 1]):
                b.move_from[moves] = r
                b.move_to[moves] = a.column_row[k]
                b.move_factor[moves] = a.column_value[k] * b.per_pivot[r]
                moves += a.column_row[k] != r
    b.moves = moves
    for k in range(b.spike_etas):
        clear_work(b)
        add_column(a, b, b.spikes[k], 1.0)
        forward(a, b)
        best = -1
        largest = 1e-9
        work = b.eta[b.etas]
        for i in range(b.eta_count[b.etas]):
            r = b.eta_rows[b.etas][i]
            if b.head[r] < 0 and abs(work[r]) > largest:
                best = r
                largest = abs(work[r])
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

    first = 0
    last = len(b.head) - 1
    while first <= last:
        r = -1
        j = -1
        value = 1.0
        at_the_end = next_column < columns
        if at_the_end:
            j = b.single_columns[next_column]
            next_column = next_column + 1
            if b.in_column[j] != 1:
                continue
            for k in range(a.column_start[j], a.column_start[j + 1]):
                if b.in_row[a.column_row[k]] > 0:
                    r = a.column_row[k]
                    value = a.column_value[k]
        elif next_row < rows:
            r = b.single_rows[next_row]
            next_row = next_row + 1
            if b.in_row[r] < 0:
                continue
            for k in range(a.row_start[r], a.row_start[r + 1]):
                if b.in_column[a.row_column[k]]:
                    j = a.row_column[k]
                    value = a.row_value[k]
        else:
            j = _choose_spike(a, b)

        if r < 0 or (spikes and j >= 0 and abs(value) < _SAFE * a.largest[j]):
            b.spikes[spikes] = j
            spikes = spikes + 1
        else:
            b.order[last if at_the_end else first] = r
            first = first + (not at_the_end)
            last = last - at_the_end
            b.head[r] = j
            b.per_pivot[r] = 1 / value
            b.in_row[r] = -1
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
def _mark(b: Bundle, place: int) -> None:
    b.marks[place >> 5] |= 1 << (place & 31)


@kernel
def clear_work(b: Bundle) -> None:
    """Set the work to zero."""
    work = b.eta[b.etas]
    rows = b.eta_rows[b.etas]
    for i in range(b.eta_count[b.etas]):
        work[rows[i]] = 0.0
    b.eta_count[b.etas] = 0


@kernel
def add_column(a: Bundle, b: Bundle, j: int, factor: float) -> None:
    """Add a multiple of a column to the work. `forward` must follow."""
    work = b.eta[b.etas]
    for k in range(a.column_start[j], a.column_start[j + 1]):
        work[a.column_row[k]] += factor * a.column_value[k]
        _mark(b, b.rank[a.column_row[k]])


@kernel
def forward(a: Bundle, b: Bundle) -> None:
    """Replace the work by B⁻¹·work, and list its entries."""
    work = b.eta[b.etas]
    rows = b.eta_rows[b.etas]
    count = 0
    for word in range(len(b.marks) - 1):
        while b.marks[word]:
            r = b.order[BITS * word + lowest_bit(b.marks[word])]
            value = work[r] * b.per_pivot[r]
            if abs(value) > TINY:
                if b.triangle[r] >= 0:
                    add_column(a, b, b.triangle[r], -value)
                work[r] = value
                rows[count] = r
                count = count + 1
            else:
                work[r] = 0.0
            b.marks[word] &= b.marks[word] - 1
    for k in range(b.etas):
        pivot = b.eta_pivot[k]
        eta = b.eta[k]
        if abs(work[pivot]) > TINY:
            amount = work[pivot] / eta[pivot]
            for i in range(b.eta_count[k]):
                r = rows[count] = b.eta_rows[k][i]
                count += work[r] == 0
                value = work[r] - amount * eta[r]
                work[r] = value if value != 0 else _LISTED
            work[pivot] = amount
    kept = 0
    for i in range(count):
        r = rows[kept] = rows[i]
        counts = abs(work[r]) > TINY
        work[r] = work[r] * counts
        kept = kept + counts
    b.eta_count[b.etas] = kept


@kernel
def forward_full(b: Bundle) -> None:
    """Replace `b.residual` by B⁻¹·residual."""
    full = b.residual
    for k in range(b.moves):
        full[b.move_to[k]] -= b.move_factor[k] * full[b.move_from[k]]
    for r in range(len(full)):
        full[r] *= b.per_pivot[r]
    for k in range(b.etas):
        pivot = b.eta_pivot[k]
        eta = b.eta[k]
        amount = full[pivot] / eta[pivot]
        for r in range(len(full) if amount != 0 else 0):
            full[r] -= amount * eta[r]
        full[pivot] = amount


@kernel
def _back_through_etas(b: Bundle, prices: Any, count: int) -> int:
    """The first part of prices·B⁻¹. `b.listed` has their `count` entries, and gets the new ones."""
    for k in range(b.etas - 1, -1, -1):
        pivot = b.eta_pivot[k]
        eta = b.eta[k]
        total = prices[pivot]
        prices[pivot] = 0.0
        known = False
        for i in range(count):
            total -= eta[b.listed[i]] * prices[b.listed[i]]
            known |= b.listed[i] == pivot
        prices[pivot] = total / eta[pivot]
        b.listed[count] = pivot
        count += not known and total != 0
    return count


@kernel
def backward_full(b: Bundle) -> None:
    """Replace `b.dual` by dual·B⁻¹."""
    count = 0
    for r in range(len(b.dual)):
        b.listed[count] = r
        count += b.dual[r] != 0
    _back_through_etas(b, b.dual, count)
    for r in range(len(b.dual)):
        b.dual[r] *= b.per_pivot[r]
    for k in range(b.moves - 1, -1, -1):
        b.dual[b.move_from[k]] -= b.move_factor[k] * b.dual[b.move_to[k]]


@kernel
def pivot_row(a: Bundle, b: Bundle, at: int) -> int:
    """List a row of B⁻¹·A in `b.column` and `b.entry`, and return its length.

    The row is summed up in `b.row`, from the end of the triangle. What a basic column has got by
    then is just what its own row of the triangle needs.
    """
    b.price[at] = 1.0
    b.listed[0] = at
    count = 0
    last = len(b.order) - 1
    for i in range(_back_through_etas(b, b.price, 1)):
        _mark(b, last - b.rank[b.listed[i]])
    for word in range(len(b.marks) - 1):
        while b.marks[word]:
            r = b.order[last - BITS * word - lowest_bit(b.marks[word])]
            given = b.row[b.triangle[r]] if b.triangle[r] >= 0 else 0.0
            price = (b.price[r] - given) * b.per_pivot[r]
            b.price[r] = 0.0
            for k in range(a.row_start[r], a.row_start[r + 1] if abs(price) > TINY else 0):
                j = b.column[count] = a.row_column[k]
                count += not b.in_column[j]
                b.row[j] = b.row[j] + price * a.row_value[k]
                b.in_column[j] = 1
                _mark(b, b.rank_from_end[j])
            b.marks[word] &= b.marks[word] - 1
    for k in range(count):
        j = b.column[k]
        b.entry[k] = b.row[j]
        b.row[j] = 0.0
        b.in_column[j] = 0
    return count


@kernel
def replace_column(b: Bundle, r: int, j: int) -> None:
    """Put column j into the basis at r. `forward` has just solved for it."""
    b.eta_pivot[b.etas] = r
    b.head[r] = j
    b.slot[j] = r
    b.etas += 1
