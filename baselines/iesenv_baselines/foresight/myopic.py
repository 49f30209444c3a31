"""A starting basis for the dispatch of many hours, from solving them one after another."""

from collections.abc import Sequence

import highspy
import numpy as np

from iesenv.physics import Period, Program
from iesenv.physics.highs import OPTIMAL, PRECISE, new_solver, run

_Status = highspy.HighsBasisStatus


def myopic_basis(
    program: Program, period: Period, x: np.ndarray, without: Sequence[str]
) -> highspy.HighsBasis | None:
    """A feasible basis, or None if the program is more than these periods and their storage links.

    Only the stores tie the hours together, so from here the primal simplex needs about a hundred
    pivots, which on Windstorm118 is three times as fast as starting from nothing.
    """
    if program.size != x.size or program.integer.any():
        return None
    kept, cost = ~np.isin(period.row_family, list(without)), program.cost / program.scale
    rows, ranges = (period.row_lower[kept], period.row_upper[kept]), (period.lower, period.upper)
    solver = new_solver(period.matrix[kept], rows, ranges, cost[x[0]], presolve="off", **PRECISE)
    before, after = (period.column(f)[period.network.storages] for f in ("stored_before", "stored"))
    every, levels = np.arange(x.shape[1], dtype=np.int32), program.lower[x[0, before]]
    column_status, row_status = [], []
    for hour in x:
        lower, upper = program.lower[hour], program.upper[hour]
        lower[before] = upper[before] = levels
        solver.changeColsBounds(len(every), every, lower, upper)
        solver.changeColsCost(len(every), every, cost[hour])
        if run(solver) != OPTIMAL:
            return None
        found, levels = solver.getBasis(), np.array(solver.getSolution().col_value)[after]
        column_status += found.col_status
        row_status += found.row_status
    # Each link is an equation that gives a store's starting level.
    for column in x[1:, before].ravel().tolist():
        column_status[column] = _Status.kBasic
    basis = highspy.HighsBasis()
    basis.col_status = column_status
    basis.row_status = row_status + [_Status.kLower] * (program.rows - len(row_status))
    # A level that was basic already leaves the basis one short, which HiGHS then mends.
    basis.valid = basis.alien = True
    return basis
