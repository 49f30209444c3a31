"""Solving a linear program again after it has changed a little."""

import highspy
import numpy as np

from iesenv.physics import Program, Solution
from iesenv.physics.highs import new_solver, run

_Status = highspy.HighsBasisStatus
_DEVEX = 1  # pricing that needs no set-up for a given basis


class Restart:
    """Starts each solve from the last one's basis. The program may have grown in between."""

    def __init__(self) -> None:
        self._basis: highspy.HighsBasis | None = None
        self._shape = (0, 0)

    def solve(self, program: Program) -> Solution:
        """As `program.solve()`, which also settles whatever does not end at an optimum here."""
        matrix, low, high = program.matrix()
        bounds, cost = (program.lower, program.upper), program.cost / program.scale
        solver = new_solver(
            matrix, (low, high), bounds, cost, simplex_dual_edge_weight_strategy=_DEVEX
        )
        if basis := self._basis:
            if matrix.shape != self._shape:
                basis.row_status += [_Status.kBasic] * (program.rows - self._shape[0])
                basis.col_status += [_Status.kLower] * (program.size - self._shape[1])
            solver.setBasis(basis)
        if run(solver) != highspy.HighsModelStatus.kOptimal:
            self._basis = None
            return program.solve()
        self._basis, self._shape = solver.getBasis(), matrix.shape
        x = np.array(solver.getSolution().col_value)
        value = float(program.cost @ x + program.offset)
        return Solution("optimal", value, value, x)
