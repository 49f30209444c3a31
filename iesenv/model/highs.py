"""The one module that touches HiGHS."""

import os
import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from iesenv.errors import InputError, SolverError
from iesenv.model import interruptible
from iesenv.model.solution import Status

#: Options under which a solution replays to the last digits.
PRECISE: dict[str, Any] = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
#: After its feasibility jump, HiGHS 1.16 can call a solution optimal that is not, and prove a
#: false bound. So that heuristic runs only where it is asked for.
_DEFAULTS = {"output_flag": False, "threads": 1, "mip_heuristic_run_feasibility_jump": False}
#: Where a simplex stands: the status of each column and row. It can be pickled only as `plain`.
Basis = highspy.HighsBasis
BASIC = highspy.HighsBasisStatus.kBasic
AT_LOWER = highspy.HighsBasisStatus.kLower

_Outcome = highspy.HighsModelStatus
_STATUS: dict[Any, Status] = {
    _Outcome.kOptimal: "optimal",
    _Outcome.kTimeLimit: "limit",
    _Outcome.kSolutionLimit: "limit",
    _Outcome.kIterationLimit: "limit",
    _Outcome.kObjectiveTarget: "limit",
    _Outcome.kInfeasible: "infeasible",
    _Outcome.kUnboundedOrInfeasible: "infeasible",
}
_ERROR = highspy.HighsStatus.kError
#: An LP with fewer entries in its matrix is solved within a second or two, so Ctrl-C can wait
#: for it. A larger one takes milliseconds even from a basis, so it can afford to start a thread.
_LONG_LP_ENTRIES = 20_000

if hasattr(os, "register_at_fork"):
    # A child forked while HiGHS has worker threads would wait for them for ever.
    os.register_at_fork(before=lambda: highspy.Highs.resetGlobalScheduler(True))


class OptionError(InputError, SolverError):
    """HiGHS has no such option, or takes no such value for it."""


class Units(NamedTuple):
    """HiGHS's tolerances are absolute, so it counts power in units that suit the case's size."""

    #: The MW in one unit. It is a power of two, so that converting rounds nothing.
    mw: float
    #: Masks of the columns, and of the rows, that are in MW or MWh.
    columns: np.ndarray
    rows: np.ndarray

    def factors(self) -> tuple[np.ndarray, np.ndarray]:
        """One unit of each column, and of each row, in the caller's units."""
        return np.where(self.columns, self.mw, 1.0), np.where(self.rows, self.mw, 1.0)


class Solver:
    """A minimisation problem in a silent HiGHS, to be changed and solved again from the last basis.

    All that goes in or comes out is in the caller's units. Inside, costs are divided by `scale` and
    power by `units.mw`.
    """

    def __init__(
        self,
        matrix: sparse.csc_array,
        rows: tuple[np.ndarray, np.ndarray],
        columns: tuple[np.ndarray, np.ndarray],
        cost: np.ndarray,
        integer: np.ndarray | None = None,
        offset: float = 0.0,
        scale: float = 1.0,
        units: Units | None = None,
        **options: Any,
    ) -> None:
        self._highs = highspy.Highs()
        #: A solve that Ctrl-C has cut short, and the time limit that was in force before it.
        self._interrupted: tuple[interruptible.Call, Any] | None = None
        self.configure(**_DEFAULTS | options)
        self._mw = units.mw if units else 1.0
        self._scaled = self._mw != 1
        self._cost_unit = scale * self._mw
        plain = np.ones(len(cost)), np.ones(len(rows[0]))
        factors: tuple[np.ndarray, np.ndarray] = units.factors() if units else plain
        self._column_unit, self._row_unit = factors
        self._pack = struct.Struct(f"{len(cost)}d").pack
        self._integer = integer is not None and bool(integer.any())
        lp = highspy.HighsLp()
        lp.num_row_, lp.num_col_ = matrix.shape
        lp.row_lower_, lp.row_upper_ = (limit / self._row_unit for limit in rows)
        lp.col_lower_, lp.col_upper_ = (bound / self._column_unit for bound in columns)
        lp.col_cost_ = cost * self._column_unit / self._cost_unit
        lp.offset_ = offset / self._cost_unit
        lp.a_matrix_.start_ = matrix.indptr
        lp.a_matrix_.index_ = matrix.indices
        by_entry = np.repeat(self._column_unit, np.diff(matrix.indptr))
        lp.a_matrix_.value_ = matrix.data * by_entry / self._row_unit[matrix.indices]
        if self.highs.passModel(lp) == _ERROR:
            raise SolverError("HiGHS refused the model: it holds a number that is too large.")
        if integer is not None and self._integer:
            chosen = np.flatnonzero(integer).astype(np.int32)
            self.highs.changeColsIntegrality(len(chosen), chosen, np.ones(len(chosen), np.uint8))

    @property
    def highs(self) -> highspy.Highs:
        """HiGHS itself, once no interrupted solve is at work in it."""
        if self._interrupted:
            call, time_limit = self._interrupted
            call.end()
            self._highs.setOptionValue("time_limit", time_limit)
            self._interrupted = None
        return self._highs

    def configure(self, **options: Any) -> None:
        """Set options of HiGHS."""
        for name, value in options.items():
            try:
                accepted = self.highs.setOptionValue(name, value) == highspy.HighsStatus.kOk
            except TypeError:
                accepted = False
            if not accepted:
                raise OptionError(
                    f"{name}: HiGHS refused the option {name} = {value!r:.60}. "
                    "Check its name and its value in HiGHS's list of options."
                )

    def allow(self, seconds: float) -> None:
        """Let the LPs from now on take so long in all. HiGHS counts from its first solve."""
        self.configure(time_limit=self.highs.getRunTime() + max(seconds, 0.0))

    def stop_at(self, cost: float) -> None:
        """End a MILP's search as soon as it has a solution of this cost."""
        self.configure(objective_target=cost / self._cost_unit)

    def set_bounds(self, columns: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        if self._scaled:
            lower = lower / self._column_unit[columns]
            upper = upper / self._column_unit[columns]
        self.highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def set_costs(self, columns: np.ndarray, cost: np.ndarray) -> None:
        if self._scaled or self._cost_unit != 1:
            cost = cost * self._column_unit[columns] / self._cost_unit
        self.highs.changeColsCost(len(columns), columns.astype(np.int32), cost)

    def set_limits(self, rows: np.ndarray, lower: Any, upper: Any) -> None:
        """Change the limits of some rows."""
        unit = self._row_unit[rows]
        for limits in zip(rows.tolist(), lower / unit, upper / unit, strict=True):
            self.highs.changeRowBounds(*limits)

    def add_rows(self, matrix: sparse.csr_array, lower: np.ndarray, upper: np.ndarray) -> None:
        """Add the rows lower ≤ matrix·x ≤ upper. Those with a column in MW count as in MW."""
        unit = np.ones(len(lower))
        entries = matrix.data
        if self._scaled:
            unit[abs(matrix) @ (self._column_unit != 1) > 0] = self._mw
            by_entry = np.repeat(unit, np.diff(matrix.indptr))
            entries = entries * self._column_unit[matrix.indices] / by_entry
        limits = (lower / unit, upper / unit)
        starts = matrix.indptr[:-1]
        self.highs.addRows(len(lower), *limits, len(entries), starts, matrix.indices, entries)
        self._row_unit = np.append(self._row_unit, unit)

    def delete_rows(self, rows: np.ndarray) -> None:
        self.highs.deleteRows(len(rows), rows.astype(np.int32))
        self._row_unit = np.delete(self._row_unit, rows)

    def start_from(self, columns: np.ndarray, values: np.ndarray) -> None:
        """Give a MILP a known point, or a part of one."""
        given = values / self._column_unit[columns]
        self.highs.setSolution(len(columns), columns.astype(np.int32), given)

    def run(self) -> Status | None:
        """Solve. None means that HiGHS failed, as `failure` tells. Ctrl-C stops a long solve."""
        highs = self.highs
        may_be_long = self._integer or highs.getNumNz() >= _LONG_LP_ENTRIES
        if may_be_long and interruptible.receives_signals():
            # HiGHS reads its time limit as it goes. Its callbacks would slow every iteration.
            call = interruptible.Call(self._solve, lambda: highs.setOptionValue("time_limit", 0.0))
            self._interrupted = (call, highs.getOptionValue("time_limit")[1])
            call.run()
            self._interrupted = None
        else:
            self._solve()
        return _STATUS.get(highs.getModelStatus())

    def _solve(self) -> None:
        # The first solve fixes a thread's count of workers, and one that asks for another is
        # refused. So we leave no count behind, and take the one that the user's solves have fixed.
        if self._highs.run() == _ERROR:
            self._highs.setOptionValue("threads", 0)
            self._highs.run()
            self._highs.setOptionValue("threads", 1)
        else:
            highspy.Highs.resetGlobalScheduler(False)

    def rerun(self) -> Status | None:
        """Solve from the last basis and, unless that ends optimal, afresh."""
        status = self.run()
        if status != "optimal":
            self.clear()
            status = self.run()
        return status

    def clear(self) -> None:
        """Forget the last solve."""
        self.highs.clearSolver()

    @property
    def failure(self) -> str:
        """How the last solve ended, in HiGHS's words."""
        return str(self.highs.modelStatusToString(self.highs.getModelStatus()))

    @property
    def has_solution(self) -> bool:
        return bool(self.highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible)

    @property
    def cost(self) -> float:
        return float(self.highs.getObjectiveValue() * self._cost_unit)

    @property
    def bound(self) -> float:
        """A cost that the last solve has shown no solution to go below."""
        if self._integer:
            return float(self.highs.getInfo().mip_dual_bound * self._cost_unit)
        return self.cost if self.highs.getModelStatus() == _Outcome.kOptimal else -np.inf

    def values(self) -> np.ndarray:
        """The solution."""
        # Packing is the fastest way from HiGHS's list to an array.
        return np.frombuffer(self._pack(*self.highs.getSolution().col_value)) * self._column_unit

    def duals(self) -> np.ndarray:
        """What one more unit of each row's limit would cost."""
        return np.array(self.highs.getSolution().row_dual) * self._cost_unit / self._row_unit

    def reduced_costs(self) -> np.ndarray:
        """What one more unit of each column would cost."""
        return np.array(self.highs.getSolution().col_dual) * self._cost_unit / self._column_unit

    @property
    def basis(self) -> Basis:
        return self.highs.getBasis()

    @basis.setter
    def basis(self, basis: Basis) -> None:
        self.highs.setBasis(basis)


def make_basis(columns: Sequence[Any], rows: Sequence[Any], complete: bool = True) -> Basis:
    """A basis from statuses. HiGHS mends one that is not `complete`."""
    basis = Basis()
    basis.col_status = list(columns)
    basis.row_status = list(rows)
    basis.valid = True
    basis.alien = not complete
    return basis


def plain(basis: Basis) -> list[list[int]]:
    """A basis as plain data."""
    return [[int(status) for status in side] for side in (basis.col_status, basis.row_status)]


def from_plain(data: list[list[int]]) -> Basis:
    """The basis that `plain` was given."""
    columns, rows = ([highspy.HighsBasisStatus(status) for status in side] for side in data)
    return make_basis(columns, rows)
