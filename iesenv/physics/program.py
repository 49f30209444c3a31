"""Mixed-integer programs assembled from compiled periods and extra rows."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from iesenv.errors import SolverError
from iesenv.physics.highs import OPTIMAL, new_solver, run
from iesenv.physics.timeline import Timeline

Status = Literal["optimal", "limit", "infeasible"]
_PRIMAL = 4
_Model = highspy.HighsModelStatus
_STATUS: dict[Any, Status] = {
    _Model.kOptimal: "optimal",
    _Model.kTimeLimit: "limit",
    _Model.kSolutionLimit: "limit",
    _Model.kIterationLimit: "limit",
    _Model.kObjectiveTarget: "limit",
    _Model.kInfeasible: "infeasible",
    _Model.kUnboundedOrInfeasible: "infeasible",
}


def relative_gap(cost: float, bound: float) -> float:
    """(cost − bound) / cost. Costs below one currency unit count as one."""
    return (cost - bound) / max(abs(cost), 1.0) if np.isfinite(cost) else np.inf


@dataclass(frozen=True)
class Solution:
    """Without a feasible point, `x` is empty and `cost` is infinite."""

    status: Status
    cost: float
    bound: float
    x: np.ndarray

    @property
    def gap(self) -> float:
        return relative_gap(self.cost, self.bound)


class Program:
    """A minimisation problem. `lower`, `upper`, `cost` and `integer` may be edited in place."""

    def __init__(self, scale: float = 1.0) -> None:
        #: HiGHS sees the costs divided by this. Results are in the original unit.
        self.scale = scale
        self.offset = 0.0
        self._columns = np.zeros((4, 1024))
        self.size = 0
        self._entries: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        self._limits: list[np.ndarray] = []
        self.rows = 0

    @property
    def lower(self) -> np.ndarray:
        return self._columns[0, : self.size]

    @property
    def upper(self) -> np.ndarray:
        return self._columns[1, : self.size]

    @property
    def cost(self) -> np.ndarray:
        return self._columns[2, : self.size]

    @property
    def integer(self) -> np.ndarray:
        return self._columns[3, : self.size]

    def add_columns(
        self,
        count: int,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = 1.0,
        cost: ArrayLike = 0.0,
        integer: ArrayLike = False,
    ) -> np.ndarray:
        """Add variables, and return their indices."""
        start, self.size = self.size, self.size + count
        if self.size > self._columns.shape[1]:
            self._columns = np.pad(self._columns, ((0, 0), (0, self.size)))
        for field, values in enumerate((lower, upper, cost, integer)):
            self._columns[field, start : self.size] = values
        return np.arange(start, self.size)

    def add_row(self, lower: float, upper: float, *terms: tuple[ArrayLike, ArrayLike]) -> None:
        """One row: the sum over all (columns, coefficients) terms lies within the limits."""
        for term in terms:
            columns, values = (np.ravel(array) for array in np.broadcast_arrays(*term))
            self._entries.append((np.full(len(columns), self.rows), columns, values))
        self._add_limits(1, lower, upper)

    def add_rows(
        self, lower: ArrayLike, upper: ArrayLike, *terms: tuple[ArrayLike, ArrayLike]
    ) -> None:
        """Rows in parallel: row i sums entry i of each (columns, coefficients) term."""
        count = len(np.atleast_1d(terms[0][0]))
        for columns, values in terms:
            rows = np.arange(self.rows, self.rows + count)
            self._entries.append(tuple(np.broadcast_arrays(rows, columns, values)))  # type: ignore[arg-type]
        self._add_limits(count, lower, upper)

    def add_matrix(
        self, lower: ArrayLike, upper: ArrayLike, matrix: Any, columns: np.ndarray
    ) -> None:
        """The rows lower ≤ matrix·x[columns] ≤ upper."""
        entries = sparse.coo_array(matrix)
        self._entries.append((entries.row + self.rows, columns[entries.col], entries.data))
        self._add_limits(entries.shape[0], lower, upper)

    def _add_limits(self, count: int, lower: ArrayLike, upper: ArrayLike) -> None:
        limits = np.empty((2, count))
        limits[0], limits[1] = lower, upper
        self._limits.append(limits)
        self.rows += count

    def add_period(
        self,
        timeline: Timeline,
        t: int,
        active: np.ndarray,
        gates: Mapping[int, int] | None = None,
        weight: float = 1.0,
        without: Collection[str] = (),
    ) -> np.ndarray:
        """Add one step of the physics with its cost, and return its columns.

        `active` fixes each part's state, except for the parts in `gates`, which follow the given
        0-1 column. `without` names row families to leave out, which gives a relaxation. The
        stores' starting levels are left free: see `link_storage`.
        """
        period = timeline.period
        lower, upper = timeline.bounds(t, active)
        gate = np.full(len(active), -1)
        gate[list(gates or {})] = list((gates or {}).values())
        gated = np.flatnonzero(gate[period.part] >= 0)
        on = (period.lower[gated], timeline.upper[t, gated])
        off = (period.off_lower[gated], period.off_upper[gated])
        lower[gated], upper[gated] = np.minimum(on[0], off[0]), np.maximum(on[1], off[1])
        kept = ~np.isin(period.row_family, list(without))
        matrix = period.matrix[kept] if without else period.matrix
        used = np.diff(matrix.indptr) > 0
        x = self.add_columns(
            len(lower), lower, upper, weight * timeline.cost[t], period.integer & used
        )
        self.offset += weight * timeline.constant[t]
        self.add_matrix(period.row_lower[kept], period.row_upper[kept], matrix, x)
        for side, (when_on, when_off) in enumerate(zip(on, off, strict=True)):
            moves = (when_on != when_off) & used[gated]
            columns, base = gated[moves], when_off[moves]
            limits = (-np.inf, base) if side else (base, np.inf)
            self.add_rows(
                *limits, (x[columns], 1), (gate[period.part[columns]], base - when_on[moves])
            )
        if period.network.case.whole_loads:
            draw = period.column("draw")[period.network.loads]
            served = self.add_columns(len(draw), integer=True)
            self.add_rows(0, 0, (x[draw], 1), (served, -timeline.upper[t, draw]))
        return x

    def link_storage(self, timeline: Timeline, steps: np.ndarray, initial: ArrayLike) -> None:
        """Carry the stores' levels through consecutive periods, one row of columns each."""
        period = timeline.period
        before = steps[:, period.column("stored_before")[period.network.storages]]
        after = steps[:, period.column("stored")[period.network.storages]]
        self.lower[before[0]] = self.upper[before[0]] = initial
        self.add_rows(0, 0, (before[1:].ravel(), 1), (after[:-1].ravel(), -1))

    def exclude_cycling(
        self, charge: np.ndarray, discharge: np.ndarray, charging: np.ndarray | None = None
    ) -> None:
        """Let at most one of each pair of columns be positive, as new or given binaries choose."""
        if charging is None:
            charging = self.add_columns(len(charge), integer=True)
        most = self.upper[discharge]
        self.add_rows(-np.inf, 0, (charge, 1), (charging, -self.upper[charge]))
        self.add_rows(-np.inf, most, (discharge, 1), (charging, most))

    def matrix(self) -> tuple[sparse.csc_array, np.ndarray, np.ndarray]:
        """The constraint matrix, with the rows' lower and upper limits."""
        empty = (np.zeros(0, dtype=int),) * 3
        rows, columns, values = map(np.concatenate, zip(empty, *self._entries, strict=True))
        entries = (values.astype(float), (rows, columns.astype(int)))
        matrix = sparse.csc_array(entries, shape=(self.rows, self.size))
        matrix.eliminate_zeros()
        lower, upper = np.concatenate([np.zeros((2, 0)), *self._limits], axis=1)
        return matrix, lower, upper

    def solver(self, relaxed: bool = False, **options: Any) -> highspy.Highs:
        """HiGHS with this program, its costs divided by `scale`. `relaxed` gives the LP."""
        matrix, low, high = self.matrix()
        cost, offset = self.cost / self.scale, self.offset / self.scale
        columns, integer = (self.lower, self.upper), None if relaxed else self.integer > 0
        return new_solver(matrix, (low, high), columns, cost, integer, offset, **options)

    def solve(
        self,
        time_limit: float = np.inf,
        gap: float = 1e-9,
        start: tuple[np.ndarray, np.ndarray] | None = None,
        basis: highspy.HighsBasis | None = None,
        **options: Any,
    ) -> Solution:
        """Solve with HiGHS.

        A MILP starts from `start`, the (columns, values) of a known, possibly partial, point. An LP
        starts the primal simplex from a feasible `basis`.
        """
        integer = self.integer > 0
        limits = {"time_limit": max(float(time_limit), 0.0), "mip_rel_gap": float(gap)}
        options = {"mip_abs_gap": 1e-9} | limits | options
        solver = self.solver(**options)
        if start is not None and integer.any():
            solver.setSolution(len(start[0]), start[0].astype(np.int32), start[1].astype(float))
        if (basis := None if integer.any() else basis) is not None:
            solver.setOptionValue("simplex_strategy", _PRIMAL)
            solver.setBasis(basis)
        outcome = run(solver)
        if basis is not None and outcome != OPTIMAL:
            return self.solve(gap=gap, start=start, **options)
        if outcome not in _STATUS:
            raise SolverError(f"HiGHS stopped with '{solver.modelStatusToString(outcome)}'.")
        status, info = _STATUS[outcome], solver.getInfo()
        found = (
            status == "optimal" or info.primal_solution_status == highspy.kSolutionStatusFeasible
        )
        cost = info.objective_function_value * self.scale if found else np.inf
        if status == "infeasible":
            bound = np.inf
        elif integer.any():
            bound = min(info.mip_dual_bound * self.scale, cost)
        else:
            bound = cost if status == "optimal" else -np.inf
        return Solution(
            status, cost, bound, np.array(solver.getSolution().col_value if found else [])
        )
