"""A compiled dual simplex for one period's LP, whose answers are checked before they are used.

With a slack for each row, the LP is  min c·x,  A·x = 0,  l ≤ x ≤ u.  Every variable has two finite
bounds, so any basis is dual feasible once each nonbasic variable is at the bound that its reduced
cost points to, if it has one. Thus the last basis is a start after any change of bounds and costs.
"""

from collections.abc import Collection
from functools import cache

import numpy as np
from scipy import sparse

from iesenv.compiled import Bundle, clear, copy_into, entry, kernel
from iesenv.physics import Period
from iesenv.simplex.factor import (
    BITS,
    add_column,
    backward_full,
    clear_work,
    forward,
    forward_full,
    pivot_row,
    refactor,
    replace_column,
)

#: How far a bound may be passed, a reduced cost counts as zero, and a pivot as too small.
_PRIMAL = 1e-9
_DUAL = 1e-11
_PIVOT = 1e-9
#: What the check allows: in a row's residual, and between the objective and its dual bound.
_RESIDUAL = 1e-8
_GAP = 1e-8
#: Where a solve stands: the basis is ready to use, has no room for more etas, has no basic variable
#: outside its bounds, has no pivot that helps, or is unusable.
_READY, _FULL, _FEASIBLE, _STUCK, _SINGULAR = range(5)
#: The spikes up to which this simplex is used, and the rows up to which it is in any case.
_MOST_SPIKES = 60
_SMALL = 200


def make_matrix(period: Period, without: Collection[str] = ()) -> Bundle:
    """A period's rows with their slacks, in the period's units."""
    kept = ~np.isin(period.row_family, list(without))
    units = period.units
    column_unit, row_unit = units._replace(rows=units.rows[kept]).factors()
    rows = sparse.diags_array(1 / row_unit) @ period.matrix[kept] @ sparse.diags_array(column_unit)
    by_column = sparse.hstack([rows, -sparse.eye_array(len(row_unit))], format="csc")
    by_column.eliminate_zeros()
    by_row = by_column.tocsr()
    # An inequality gets a second limit that it cannot reach.
    widest = np.abs([period.lower, period.upper, period.off_lower, period.off_upper]).max(axis=0)
    reach = 2 * (abs(rows) @ (widest / column_unit)) + 1
    return Bundle(
        column_start=by_column.indptr.astype(np.int32),
        column_row=by_column.indices.astype(np.int32),
        column_of=np.repeat(np.arange(by_column.shape[1]), np.diff(by_column.indptr)).astype(
            np.int32
        ),
        column_value=by_column.data,
        row_start=by_row.indptr.astype(np.int32),
        row_column=by_row.indices.astype(np.int32),
        row_of=np.repeat(np.arange(by_row.shape[0]), np.diff(by_row.indptr)).astype(np.int32),
        row_value=by_row.data,
        largest=np.abs(by_column).max(axis=0).toarray().ravel() if kept.any() else [],
        slack_lower=np.maximum(period.row_lower[kept] / row_unit, -reach),
        slack_upper=np.minimum(period.row_upper[kept] / row_unit, reach),
        unit=column_unit,
        per_unit=1 / column_unit,
        per_cost=column_unit / units.mw,
    )


def make_lp(period: Period, cost: np.ndarray) -> Bundle:
    """The bounds and costs of an intact hour, with room for its solution."""
    return Bundle(lower=period.lower, upper=period.upper, cost=cost, found=np.zeros(len(cost)))


def make_basis(matrix: Bundle) -> Bundle:
    """A solver's whole state, with the room that it works in. It has no basis yet."""
    m = len(matrix.slack_lower)
    n = len(matrix.unit)
    entries = len(matrix.column_row)
    # Ordering the basis afresh costs more in a large system, so there it is done less often.
    updates = min(8 + m // 24, 48)
    etas = updates + min(8 + m // 8, 2 * _MOST_SPIKES)

    def numbers(count: int, *names: str, kind: type = float) -> dict[str, np.ndarray]:
        return dict.fromkeys(names, np.zeros(count, dtype=kind))

    return Bundle(
        # By variable: its bounds, cost, value and reduced cost, and its place in the basis or −1.
        lower=np.append(np.zeros(n), matrix.slack_lower),
        upper=np.append(np.zeros(n), matrix.slack_upper),
        **numbers(n + m, "cost", "value", "reduced"),
        **numbers(n + m, "slot", kind=np.int32),
        # By place in the basis: its variable, and that one's value and bounds. By row: its dual.
        **numbers(m, "head", kind=np.int32),
        **numbers(m, "basic", "basic_lower", "basic_upper", "dual", "residual"),
        # The places whose variables may be outside their bounds, as a list and as flags.
        **numbers(m + 1, "suspects", "suspected", kind=np.int32),
        suspect_count=0,
        # The factors. Of the etas, the first are the spikes'. −1 etas means that there is no basis.
        **numbers(entries, "move_from", "move_to", kind=np.int32),
        **numbers(entries, "move_factor"),
        per_pivot=np.zeros(m),
        eta=np.zeros((etas, m)),
        eta_rows=np.zeros((etas, m + 1), np.int32),
        **numbers(etas, "eta_pivot", "eta_count", kind=np.int32),
        # The triangle: each row's column and place, and each column's place from the end.
        **numbers(m, "triangle", "rank", kind=np.int64),
        rank_from_end=np.zeros(n + m, np.int64),
        marks=np.zeros(m // BITS + 2, np.int64),
        moves=0,
        updates=updates,
        etas=-1,
        spike_etas=0,
        pivots=0,
        # Whether `value` has passed the check for the bounds and costs that are loaded.
        checked=False,
        # For a pivot: a row of the inverse, and the pivot's row, dense and as a list.
        price=np.zeros(m),
        **numbers(n + m + 1, "row", "entry", "ratio"),
        **numbers(n + m + 1, "column", "candidate", "listed", kind=np.int32),
        # For peeling: the entries that are left in each column and row, or −1 for a placed row.
        **numbers(n + m, "in_column", kind=np.int32),
        **numbers(m, "in_row", "order", kind=np.int32),
        **numbers(2 * m + 1, "single_columns", "single_rows", "spikes", kind=np.int32),
    )


def suits(basis: Bundle, solved: bool) -> bool:
    """Whether this simplex suits a system, given how its first solve ended.

    Each loop of a mesh is a spike, and with many of them HiGHS's factorisation is the better one.
    """
    return bool(basis.spike_etas <= _MOST_SPIKES if solved else len(basis.head) <= _SMALL)


class Simplex:
    """A period's LP less some families of rows, for a search that changes its bounds many times."""

    def __init__(
        self, period: Period, cost: np.ndarray, scale: float, without: Collection[str] = ()
    ) -> None:
        self._matrix = make_matrix(period, without)
        self._scale = scale
        self._basis = make_basis(self._matrix)
        self._lp = make_lp(period, cost / scale)
        self._highs = cache(lambda: period.solver(cost, scale, without, presolve="off"))
        self._suits: bool | None = None

    def least_cost(self, lower: np.ndarray, upper: np.ndarray) -> float | None:
        """The optimum within these bounds, if there is one. HiGHS answers where we do not."""
        lp = self._lp
        if self._suits is not False:
            lp.lower = lower
            lp.upper = upper
            solved = solve(self._matrix, self._basis, lp)
            self._suits = self._suits or suits(self._basis, solved)
            if solved:
                return float(lp.cost @ lp.found) * self._scale
        self._highs().set_bounds(np.arange(len(lower)), lower, upper)
        return self._highs().cost if self._highs().run() == "optimal" else None


@entry
def solve(a: Bundle, b: Bundle, lp: Bundle) -> bool:
    """Write the optimum for `lp.lower`, `lp.upper` and `lp.cost` to `lp.found`.

    False if there is none, or none passed the check.
    """
    moved, repriced = _load(a, b, lp)
    # In a quiet hour, often nothing has changed.
    b.checked = (b.checked and not (moved or repriced)) or _optimise(a, b, repriced)
    for j in range(len(lp.found) if b.checked else 0):
        lp.found[j] = b.value[j] * a.unit[j]
    return b.checked  # type: ignore[no-any-return]


@kernel
def _optimise(a: Bundle, b: Bundle, repriced: bool) -> bool:
    """Go from the last basis, or else from the slacks, to a solution that passes the check."""
    outcome = _READY if b.etas >= 0 else _SINGULAR
    failures = 0
    most = b.pivots + 100 + 4 * len(b.head)
    while failures < 2 and b.pivots < most:
        if outcome == _SINGULAR:
            _restart(a, b)
        if outcome != _READY and not refactor(a, b):
            outcome = _SINGULAR
            failures = failures + 1
            continue
        if repriced or outcome > _FULL:
            _price(a, b)
        if outcome != _FULL:
            _place(a, b)
        outcome = _iterate(a, b)
        repriced = False
        if outcome == _FEASIBLE and _check(a, b):
            return True
        failures += outcome != _FULL
    if outcome != _STUCK:
        b.etas = -1
    return False


@kernel
def _load(a: Bundle, b: Bundle, lp: Bundle) -> tuple[bool, bool]:
    """Take the LP in the period's units. Returns whether a bound, and whether a cost, changed."""
    moved = _take(b.lower, lp.lower, a.per_unit) + _take(b.upper, lp.upper, a.per_unit)
    return moved > 0, _take(b.cost, lp.cost, a.per_cost) > 0


@kernel
def _take(held: np.ndarray, given: np.ndarray, factor: np.ndarray) -> int:
    changed = 0
    for j in range(len(given)):
        value = given[j] * factor[j]
        changed += held[j] != value
        held[j] = value
    return changed


@kernel
def _restart(a: Bundle, b: Bundle) -> None:
    """Go back to the basis of all slacks, which is always sound."""
    for j in range(len(a.unit)):
        b.slot[j] = -1
    for r in range(len(b.head)):
        b.head[r] = len(a.unit) + r


@kernel
def _price(a: Bundle, b: Bundle) -> None:
    """Work out the duals and the reduced costs."""
    for r in range(len(b.head)):
        b.dual[r] = b.cost[b.head[r]]
    backward_full(b)
    _reduce(a, b)


@kernel
def _reduce(a: Bundle, b: Bundle) -> None:
    """d = c − y·A"""
    copy_into(b.reduced, b.cost)
    for k in range(len(a.row_column)):
        b.reduced[a.row_column[k]] -= a.row_value[k] * b.dual[a.row_of[k]]


@kernel
def _multiply(a: Bundle, b: Bundle) -> None:
    """residual = −A·value"""
    clear(b.residual)
    for k in range(len(a.column_row)):
        b.residual[a.column_row[k]] -= a.column_value[k] * b.value[a.column_of[k]]


@kernel
def _place(a: Bundle, b: Bundle) -> None:
    """Put each nonbasic variable at the bound that its reduced cost points to, and solve.

    One without a reduced cost stays where it is, which saves a pivot for each switch that opens.
    """
    for j in range(len(b.slot)):
        d = b.reduced[j]
        low = b.lower[j]
        high = b.upper[j]
        kept = b.value[j]
        b.value[j] = low if d > _DUAL else high if d < -_DUAL else min(max(kept, low), high)
    for r in range(len(b.head)):
        b.value[b.head[r]] = 0.0
    _multiply(a, b)
    forward_full(b)
    for r in range(len(b.head)):
        b.value[b.head[r]] = b.residual[r]


@kernel
def _iterate(a: Bundle, b: Bundle) -> int:
    """Pivot until every basic variable is within its bounds, or that cannot go on."""
    count = 0
    for r in range(len(b.head)):
        j = b.head[r]
        b.basic[r], b.basic_lower[r], b.basic_upper[r] = b.value[j], b.lower[j], b.upper[j]
        b.suspects[count], b.suspected[r] = r, _excess(b, r) > _PRIMAL
        count += b.suspected[r]
    b.suspect_count = count
    outcome = _READY
    while outcome == _READY:
        r = _worst(b)
        if r < 0:
            outcome = _FEASIBLE
        elif b.etas >= min(b.spike_etas + b.updates, len(b.eta) - 1):
            outcome = _FULL
        elif not _pivot(a, b, r):
            outcome = _STUCK
    for r in range(len(b.head)):
        b.value[b.head[r]] = b.basic[r]
    return outcome


@kernel
def _excess(b: Bundle, r: int) -> float:
    return max(b.basic_lower[r] - b.basic[r], b.basic[r] - b.basic_upper[r])  # type: ignore[no-any-return]


@kernel
def _worst(b: Bundle) -> int:
    """The place that is furthest outside its bounds, or −1. Those within are no longer suspects."""
    found = -1
    worst = _PRIMAL
    count = 0
    for i in range(b.suspect_count):
        r = b.suspects[count] = b.suspects[i]
        excess = _excess(b, r)
        b.suspected[r] = excess > _PRIMAL
        count += excess > _PRIMAL
        if excess > worst:
            found = r
            worst = excess
    b.suspect_count = count
    return found


@kernel
def _pivot(a: Bundle, b: Bundle, r: int) -> bool:
    """Move the basic variable at r to the bound that it passes, and let another take its place."""
    too_high = b.basic[r] > b.basic_upper[r]
    count = pivot_row(a, b, r)
    work = b.eta[b.etas]
    clear_work(b)
    chosen, flipped = _ratio_test(a, b, count, too_high, _excess(b, r))
    if flipped:
        forward(a, b)
        _move(b, 1.0)
        clear_work(b)
    if chosen < 0:
        return False
    entering = b.column[chosen]
    leaving = b.head[r]
    pivot = b.entry[chosen]
    add_column(a, b, entering, 1.0)
    forward(a, b)
    if abs(work[r] - pivot) > 1e-6 * abs(pivot):  # row and column disagree: too much rounding
        return False

    step = b.reduced[entering] / pivot
    for k in range(count):
        b.reduced[b.column[k]] -= step * b.entry[k]
    target = b.basic_upper[r] if too_high else b.basic_lower[r]
    amount = (b.basic[r] - target) / work[r]
    _move(b, amount)
    b.value[leaving] = target
    b.slot[leaving] = -1
    b.basic[r] = b.value[entering] + amount
    b.basic_lower[r], b.basic_upper[r] = b.lower[entering], b.upper[entering]
    replace_column(b, r, entering)
    b.pivots += 1
    return True


@kernel
def _move(b: Bundle, amount: float) -> None:
    """Subtract a multiple of the work from the basic variables. Those that move become suspects."""
    work = b.eta[b.etas]
    rows = b.eta_rows[b.etas]
    count = b.suspect_count
    for i in range(b.eta_count[b.etas]):
        r = b.suspects[count] = rows[i]
        b.basic[r] -= amount * work[r]
        count += not b.suspected[r]
        b.suspected[r] = True
    b.suspect_count = count


@kernel
def _ratio_test(
    a: Bundle, b: Bundle, count: int, too_high: bool, needed: float
) -> tuple[int, bool]:
    """Which entry of the pivot's row enters, or −1, and whether others were flipped.

    Candidates are taken in order of what their help costs. One that cannot give all that is still
    needed gives what it has, by flipping to its other bound. That change is added to the work.
    """
    left = 0
    flipped = False
    sign = 1.0 if too_high else -1.0
    for k in range(count):
        j = b.column[k]
        helps = sign * b.entry[k]
        can_rise = b.value[j] < b.upper[j]
        can_fall = b.value[j] > b.lower[j]
        b.candidate[left] = k
        left += (b.slot[j] < 0) & ((helps > _PIVOT) & can_rise | (helps < -_PIVOT) & can_fall)
    for i in range(left):
        k = b.candidate[i]
        helps = sign * b.entry[k]
        # Of two that cost about the same, the larger pivot is the safer.
        b.ratio[i] = max(b.reduced[b.column[k]] / helps, 0.0) + 0.01 * _DUAL / abs(helps)
    while left:
        best = 0
        for i in range(1, left):
            if b.ratio[i] < b.ratio[best]:
                best = i
        k = b.candidate[best]
        j = b.column[k]
        bound = b.upper[j] if sign * b.entry[k] > 0 else b.lower[j]
        needed -= abs(b.entry[k] * (bound - b.value[j]))
        if needed <= 0.5 * _PRIMAL:
            return k, flipped
        add_column(a, b, j, bound - b.value[j])
        b.value[j] = bound
        left = left - 1
        flipped = True
        b.candidate[best] = b.candidate[left]
        b.ratio[best] = b.ratio[left]
    return -1, flipped


@kernel
def _check(a: Bundle, b: Bundle) -> bool:
    """Whether the solution is feasible and optimal, by the matrix alone and not by the basis.

    For any duals y and d = c − y·A, no feasible point costs less than Σ min(d·l, d·u). A point
    with A·x = 0 costs d·x, so the difference limits how far it is from the optimum.
    """
    _multiply(a, b)
    for r in range(len(b.dual)):
        b.dual[r] = b.reduced[len(a.unit) + r]  # a slack's reduced cost is its row's dual
    _reduce(a, b)
    gap = 0.0
    sound = 0
    for r in range(len(b.residual)):
        sound += abs(b.residual[r]) <= _RESIDUAL
    for j in range(len(b.value)):
        sound += max(b.lower[j] - b.value[j], b.value[j] - b.upper[j]) <= 2 * _PRIMAL
    for j in range(len(b.value)):
        x = b.value[j]
        d = b.reduced[j]
        gap += max(d * (x - b.lower[j]), d * (x - b.upper[j]))
    return sound == len(b.residual) + len(b.value) and gap <= _GAP
