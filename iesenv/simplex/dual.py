"""A compiled dual simplex for one period's LP, whose answers are checked before they are used.

With a slack for each row, the LP is  min c·x,  A·x = 0,  l ≤ x ≤ u.  Every variable has two finite
bounds, so any basis is dual feasible once each nonbasic variable is at the bound that its reduced
cost points to, if it has one. Thus the last basis is a start after any change of bounds and costs.

`solve` loads the LP, `_optimise` drives the iterations, and `_check` verifies their result. In the
equations x is a value, d a reduced cost and y a dual. The index j is a variable, and r a position.

The inner loops append to a list without a branch, since the CPU could not predict it. They write
the item behind the list's end, and then add the condition to its length: `count += is_wanted`.
"""

from collections.abc import Collection
from functools import cache

import numpy as np

from iesenv.compiled import clear, copy_into, entry, kernel
from iesenv.physics import Period
from iesenv.simplex.bundles import (
    MOST_SPIKES,
    NO_BASIS,
    Basis,
    LinearProgram,
    Matrix,
    make_basis,
    make_lp,
    make_matrix,
)
from iesenv.simplex.factor import (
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
_PRIMAL_TOLERANCE = 1e-9
_DUAL_TOLERANCE = 1e-11
_PIVOT_TOLERANCE = 1e-9
#: A pivot is found in its row and in its column. If they differ by more than this share, the
#: factors have gathered too much rounding.
_PIVOT_DISAGREEMENT = 1e-6
#: Added to a ratio, over its pivot's size: of two near ratios, the larger pivot is the safer.
_SMALL_PIVOT_PENALTY = 0.01 * _DUAL_TOLERANCE
#: What the check allows: in a row's residual, and between the objective and its dual bound.
_RESIDUAL_TOLERANCE = 1e-8
_GAP_TOLERANCE = 1e-8
#: A solve is given up after so many pivots, and so many more for each row, since it may be cycling.
_MOST_PIVOTS = 100
_MOST_PIVOTS_PER_ROW = 4
#: It is also given up at its second failure. The first may be rounding, which refactorising cures.
_MOST_FAILURES = 2
#: Up to so many rows this simplex is tried even if its first solve failed, as trying costs little.
_FEW_ROWS = 200

# Where a solve stands.
_READY = 0  # The factors can be used.
_ETAS_FULL = 1  # They have no room for another pivot.
_FEASIBLE = 2  # No basic variable is outside its bounds.
_STUCK = 3  # No pivot helps.
_SINGULAR = 4  # There is no usable basis.


def suits(basis: Basis, solved: bool) -> bool:
    """Whether this simplex suits a system better than HiGHS, given how its first solve ended."""
    if solved:
        return basis.spike_etas <= MOST_SPIKES
    return len(basis.head) <= _FEW_ROWS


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
        #: None until the first solve has shown it.
        self._suits: bool | None = None

    def least_cost(self, lower: np.ndarray, upper: np.ndarray) -> float | None:
        """The optimum within these bounds, if there is one. HiGHS answers where we do not."""
        lp = self._lp
        if self._suits is not False:
            lp.lower[:] = lower
            lp.upper[:] = upper
            solved = solve(self._matrix, self._basis, lp)
            self._suits = self._suits or suits(self._basis, solved)
            if solved:
                return float(lp.cost @ lp.found) * self._scale
        highs = self._highs()
        highs.set_bounds(np.arange(len(lower)), lower, upper)
        return highs.cost if highs.run() == "optimal" else None


@entry
def solve(matrix: Matrix, basis: Basis, lp: LinearProgram) -> bool:
    """Write the optimum for `lp.lower`, `lp.upper` and `lp.cost` to `lp.found`.

    False if there is none, or none passed the check.
    """
    bounds_changed, costs_changed = _load(matrix, basis, lp)
    # In a quiet hour, often nothing has changed.
    if bounds_changed or costs_changed or not basis.checked:
        basis.checked = _optimise(matrix, basis, costs_changed)
    if basis.checked:
        for j in range(len(lp.found)):
            lp.found[j] = basis.value[j] * matrix.unit[j]
    return basis.checked


@kernel
def _optimise(matrix: Matrix, basis: Basis, costs_changed: bool) -> bool:
    """Go from the last basis, or else from the slacks, to a solution that passes the check."""
    status = _SINGULAR if basis.etas == NO_BASIS else _READY
    failures = 0
    pivot_limit = basis.pivots + _MOST_PIVOTS + _MOST_PIVOTS_PER_ROW * len(basis.head)
    while failures < _MOST_FAILURES and basis.pivots < pivot_limit:
        if status == _SINGULAR:
            _take_slack_basis(matrix, basis)
        if status != _READY and not refactor(matrix, basis):
            status = _SINGULAR
            failures += 1
            continue
        has_failed = status != _READY and status != _ETAS_FULL
        if costs_changed or has_failed:
            _compute_duals(matrix, basis)
        if status != _ETAS_FULL:
            _compute_values(matrix, basis)
        status = _iterate(matrix, basis)
        costs_changed = False
        if status == _FEASIBLE and _check(matrix, basis):
            return True
        if status != _ETAS_FULL:
            failures += 1
    if status != _STUCK:  # an infeasible LP leaves a sound basis
        basis.etas = NO_BASIS
    return False


@kernel
def _load(matrix: Matrix, basis: Basis, lp: LinearProgram) -> tuple[bool, bool]:
    """Take the LP into the solver's units. Returns whether a bound, and whether a cost, changed."""
    new_lowers = _copy_scaled(basis.lower, lp.lower, matrix.per_unit)
    new_uppers = _copy_scaled(basis.upper, lp.upper, matrix.per_unit)
    new_costs = _copy_scaled(basis.cost, lp.cost, matrix.per_cost)
    return new_lowers + new_uppers > 0, new_costs > 0


@kernel
def _copy_scaled(held: np.ndarray, given: np.ndarray, factor: np.ndarray) -> int:
    """Write given·factor to `held`, and count the entries that this changes."""
    changed = 0
    for j in range(len(given)):
        value = given[j] * factor[j]
        changed += held[j] != value
        held[j] = value
    return changed


@kernel
def _take_slack_basis(matrix: Matrix, basis: Basis) -> None:
    """Go back to the basis of all slacks, which is always sound."""
    for j in range(len(matrix.unit)):
        basis.slot[j] = -1
    for r in range(len(basis.head)):
        basis.head[r] = len(matrix.unit) + r


@kernel
def _compute_duals(matrix: Matrix, basis: Basis) -> None:
    """Work out the duals and the reduced costs."""
    for r in range(len(basis.head)):
        basis.dual[r] = basis.cost[basis.head[r]]
    backward_full(basis)
    _compute_reduced_costs(matrix, basis)


@kernel
def _compute_reduced_costs(matrix: Matrix, basis: Basis) -> None:
    """d = c − y·A"""
    copy_into(basis.reduced, basis.cost)
    for k in range(len(matrix.row_column)):
        j = matrix.row_column[k]
        basis.reduced[j] -= matrix.row_value[k] * basis.dual[matrix.row_of[k]]


@kernel
def _compute_residual(matrix: Matrix, basis: Basis) -> None:
    """residual = −A·value"""
    clear(basis.residual)
    for k in range(len(matrix.column_row)):
        row = matrix.column_row[k]
        basis.residual[row] -= matrix.column_value[k] * basis.value[matrix.column_of[k]]


@kernel
def _compute_values(matrix: Matrix, basis: Basis) -> None:
    """Put each nonbasic variable at the bound that its reduced cost points to, and solve.

    One without a reduced cost stays where it is, which saves a pivot for each switch that opens.
    """
    for j in range(len(basis.slot)):
        reduced_cost = basis.reduced[j]
        lower = basis.lower[j]
        upper = basis.upper[j]
        value = basis.value[j]
        if reduced_cost > _DUAL_TOLERANCE:
            value = lower
        elif reduced_cost < -_DUAL_TOLERANCE:
            value = upper
        else:
            value = min(max(value, lower), upper)
        basis.value[j] = value
    for r in range(len(basis.head)):
        basis.value[basis.head[r]] = 0.0
    _compute_residual(matrix, basis)
    forward_full(basis)
    for r in range(len(basis.head)):
        basis.value[basis.head[r]] = basis.residual[r]


@kernel
def _iterate(matrix: Matrix, basis: Basis) -> int:
    """Pivot until every basic variable is within its bounds, or that cannot go on."""
    count = 0
    for r in range(len(basis.head)):
        j = basis.head[r]
        basis.basic[r] = basis.value[j]
        basis.basic_lower[r] = basis.lower[j]
        basis.basic_upper[r] = basis.upper[j]
        is_violated = _violation(basis, r) > _PRIMAL_TOLERANCE
        basis.suspected[r] = is_violated
        basis.suspects[count] = r
        count += is_violated
    basis.suspect_count = count

    status = _READY
    while status == _READY:
        r = _most_violated(basis)
        if r < 0:
            status = _FEASIBLE
        elif basis.etas >= min(basis.spike_etas + basis.updates, len(basis.eta) - 1):
            status = _ETAS_FULL
        elif not _pivot(matrix, basis, r):
            status = _STUCK
    for r in range(len(basis.head)):
        basis.value[basis.head[r]] = basis.basic[r]
    return status


@kernel
def _violation(basis: Basis, r: int) -> float:
    """How far the basic variable at r is outside its bounds. It is negative within them."""
    return max(basis.basic_lower[r] - basis.basic[r], basis.basic[r] - basis.basic_upper[r])


@kernel
def _most_violated(basis: Basis) -> int:
    """The position furthest outside its bounds, or −1. Those within them cease to be suspects."""
    found = -1
    worst = _PRIMAL_TOLERANCE
    count = 0
    for i in range(basis.suspect_count):
        r = basis.suspects[i]
        violation = _violation(basis, r)
        is_violated = violation > _PRIMAL_TOLERANCE
        basis.suspected[r] = is_violated
        basis.suspects[count] = r
        count += is_violated
        if violation > worst:
            found = r
            worst = violation
    basis.suspect_count = count
    return found


@kernel
def _pivot(matrix: Matrix, basis: Basis, r: int) -> bool:
    """Move the basic variable at r to the bound that it passes, and let another take its place."""
    too_high = basis.basic[r] > basis.basic_upper[r]
    count = pivot_row(matrix, basis, r)
    work = basis.eta[basis.etas]
    clear_work(basis)
    chosen, flipped = _ratio_test(matrix, basis, count, too_high, _violation(basis, r))
    if flipped:
        forward(matrix, basis)
        _update_basics(basis, 1.0)
        clear_work(basis)
    if chosen < 0:
        return False
    entering = basis.column[chosen]
    leaving = basis.head[r]
    pivot = basis.entry[chosen]
    add_column(matrix, basis, entering, 1.0)
    forward(matrix, basis)
    if abs(work[r] - pivot) > _PIVOT_DISAGREEMENT * abs(pivot):
        return False

    dual_step = basis.reduced[entering] / pivot
    for k in range(count):
        basis.reduced[basis.column[k]] -= dual_step * basis.entry[k]
    target = basis.basic_upper[r] if too_high else basis.basic_lower[r]
    primal_step = (basis.basic[r] - target) / work[r]
    _update_basics(basis, primal_step)
    basis.value[leaving] = target
    basis.slot[leaving] = -1
    basis.basic[r] = basis.value[entering] + primal_step
    basis.basic_lower[r] = basis.lower[entering]
    basis.basic_upper[r] = basis.upper[entering]
    replace_column(basis, r, entering)
    basis.pivots += 1
    return True


@kernel
def _update_basics(basis: Basis, amount: float) -> None:
    """Subtract a multiple of the work from the basic variables. Those that move become suspects."""
    work = basis.eta[basis.etas]
    rows = basis.eta_rows[basis.etas]
    count = basis.suspect_count
    for i in range(basis.eta_count[basis.etas]):
        r = rows[i]
        basis.basic[r] -= amount * work[r]
        basis.suspects[count] = r
        count += not basis.suspected[r]
        basis.suspected[r] = True
    basis.suspect_count = count


@kernel
def _ratio_test(
    matrix: Matrix, basis: Basis, count: int, too_high: bool, violation: float
) -> tuple[int, bool]:
    """The bound-flipping ratio test: the entry that enters, or −1, and whether others flipped.

    Candidates are taken in order of their ratios. One that cannot remove all that is left of the
    violation removes what it can, by flipping to its other bound. That change is added to the work.
    """
    sign = 1.0 if too_high else -1.0
    left = _list_candidates(basis, count, sign)
    flipped = False
    while left:
        best = 0
        for i in range(1, left):
            if basis.ratio[i] < basis.ratio[best]:
                best = i
        k = basis.candidate[best]
        j = basis.column[k]
        bound = basis.upper[j] if sign * basis.entry[k] > 0 else basis.lower[j]
        violation -= abs(basis.entry[k] * (bound - basis.value[j]))
        if violation <= 0.5 * _PRIMAL_TOLERANCE:
            return k, flipped
        add_column(matrix, basis, j, bound - basis.value[j])
        basis.value[j] = bound
        flipped = True
        left -= 1
        basis.candidate[best] = basis.candidate[left]
        basis.ratio[best] = basis.ratio[left]
    return -1, flipped


@kernel
def _list_candidates(basis: Basis, count: int, sign: float) -> int:
    """List the nonbasic variables of the pivot's row that can reduce the violation. Counts them."""
    candidates = 0
    for k in range(count):
        j = basis.column[k]
        slope = sign * basis.entry[k]
        helps_by_rising = (slope > _PIVOT_TOLERANCE) & (basis.value[j] < basis.upper[j])
        helps_by_falling = (slope < -_PIVOT_TOLERANCE) & (basis.value[j] > basis.lower[j])
        basis.candidate[candidates] = k
        candidates += (basis.slot[j] < 0) & (helps_by_rising | helps_by_falling)
    for i in range(candidates):
        k = basis.candidate[i]
        slope = sign * basis.entry[k]
        ratio = max(basis.reduced[basis.column[k]] / slope, 0.0)
        basis.ratio[i] = ratio + _SMALL_PIVOT_PENALTY / abs(slope)
    return candidates


@kernel
def _check(matrix: Matrix, basis: Basis) -> bool:
    """Whether the solution is feasible and optimal, by the matrix alone and not by the basis.

    For any duals y and d = c − y·A, no feasible point costs less than Σ min(d·l, d·u). A point
    with A·x = 0 costs d·x, so the difference limits how far it is from the optimum.
    """
    _compute_residual(matrix, basis)
    for r in range(len(basis.dual)):
        slack = len(matrix.unit) + r
        basis.dual[r] = basis.reduced[slack]  # a slack's reduced cost is its row's dual
    _compute_reduced_costs(matrix, basis)

    # What holds is counted, and not what fails, so that a NaN fails.
    satisfied = 0
    for r in range(len(basis.residual)):
        satisfied += abs(basis.residual[r]) <= _RESIDUAL_TOLERANCE
    for j in range(len(basis.value)):
        violation = max(basis.lower[j] - basis.value[j], basis.value[j] - basis.upper[j])
        satisfied += violation <= 2 * _PRIMAL_TOLERANCE
    is_feasible = satisfied == len(basis.residual) + len(basis.value)

    gap = 0.0
    for j in range(len(basis.value)):
        x = basis.value[j]
        d = basis.reduced[j]
        gap += max(d * (x - basis.lower[j]), d * (x - basis.upper[j]))
    return is_feasible and gap <= _GAP_TOLERANCE
