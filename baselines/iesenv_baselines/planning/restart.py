"""Solving a linear program again after it has changed a little."""

import highspy
import numpy as np

from iesenv.physics import Program, Solution
from iesenv.physics.highs import OPTIMAL, run

_Status = highspy.HighsBasisStatus
_DEVEX = 1  # pricing that needs no set-up for a given basis


class Restart:
    """Starts each solve from the last one's basis. The program may have grown in between."""

    def __init__(self) -> None:
        self._basis: highspy.HighsBasis | None = None
        self._shape = (0, 0)

    def solve(self, program: Program) -> Solution:
        """As `program.solve()`, which also settles whatever does not end at an optimum here."""
        solver = program.solver(relaxed=True, simplex_dual_edge_weight_strategy=_DEVEX)
        shape = (program.rows, program.size)
        if basis := self._basis:
            if shape != self._shape:
                basis.row_status += [_Status.kBasic] * (program.rows - self._shape[0])
                basis.col_status += [_Status.kLower] * (program.size - self._shape[1])
            solver.setBasis(basis)
        if run(solver) != OPTIMAL:
            self._basis = None
            return program.solve()
        self._basis, self._shape = solver.getBasis(), shape
        x = np.array(solver.getSolution().col_value)
        value = float(program.cost @ x + program.offset)
        return Solution("optimal", value, value, x)
