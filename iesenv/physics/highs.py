"""The one place where HiGHS is configured and run."""

import os
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from iesenv.errors import SolverError

#: Options under which a solution replays to the last digits.
PRECISE: dict[str, Any] = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
OPTIMAL = highspy.HighsModelStatus.kOptimal
INFEASIBLE = highspy.HighsModelStatus.kInfeasible

if hasattr(os, "register_at_fork"):
    # A child forked while HiGHS has worker threads would wait for them for ever.
    os.register_at_fork(before=lambda: highspy.Highs.resetGlobalScheduler(True))


def new_solver(
    matrix: sparse.csc_array,
    rows: tuple[np.ndarray, np.ndarray],
    columns: tuple[np.ndarray, np.ndarray],
    cost: np.ndarray,
    integer: np.ndarray | None = None,
    offset: float = 0.0,
    **options: Any,
) -> highspy.Highs:
    """A silent, single-threaded solver that holds a minimisation problem."""
    solver = highspy.Highs()
    for name, value in ({"output_flag": False, "threads": 1} | options).items():
        if solver.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise SolverError(f"HiGHS refused the option {name} = {value!r}.")
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.row_lower_, lp.row_upper_ = rows
    lp.col_lower_, lp.col_upper_ = columns
    lp.col_cost_, lp.offset_ = cost, offset
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
    lp.a_matrix_.value_ = matrix.data
    if solver.passModel(lp) == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the model: it holds a number that is too large.")
    if integer is not None and integer.any():
        chosen = np.flatnonzero(integer).astype(np.int32)
        solver.changeColsIntegrality(len(chosen), chosen, np.ones(len(chosen), dtype=np.uint8))
    return solver


def run(solver: highspy.Highs) -> highspy.HighsModelStatus:
    """Solve, also in a process whose earlier use of HiGHS fixed another thread count."""
    if solver.run() == highspy.HighsStatus.kError:
        solver.setOptionValue("threads", 0)
        solver.run()
    return solver.getModelStatus()


def rerun(solver: highspy.Highs, *enough: highspy.HighsModelStatus) -> highspy.HighsModelStatus:
    """Solve from the last basis and, unless that ends optimal or as `enough` lists, afresh."""
    if (status := run(solver)) not in (OPTIMAL, *enough):
        solver.clearSolver()
        status = run(solver)
    return status
