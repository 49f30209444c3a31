"""Solving one of the planner's models again after it has changed a little."""

import copy
import time
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from iesenv.engine.planned import solve_dispatch
from iesenv.model import Model, Solution
from iesenv.model.highs import AT_LOWER, BASIC, Basis, make_basis
from iesenv.physics.hours import Hours
from iesenv_baselines.planning.formulation import may_dump
from iesenv_baselines.planning.problem import SizingProblem

#: The relative gap at which a search among the stores' directions ends.
GAP = 1e-6
_DEVEX = 1  # pricing that needs no set-up for a given basis


class Restart:
    """Starts each solve from the last one's basis. The model may have grown in between."""

    def __init__(self, problem: SizingProblem) -> None:
        self._problem = problem
        self._basis: Basis | None = None
        self._shape = (0, 0)

    def solve(self, model: Model, blocks: Iterable[Hours]) -> Solution:
        """Solve the LP. If a store then dumps energy in these hours, forbid that and search."""
        problem = self._problem
        found = self._solve_lp(model)
        if not len(found.x) or not (watched := may_dump(problem.period.network)).any():
            return found
        blocks = list(blocks)
        x = np.concatenate([block.x for block in blocks])
        hours = Hours(blocks[0].timeline, range(len(x)), x)
        wasted = np.minimum(hours.charge.value(found.x), hours.discharge.value(found.x))
        if wasted[:, watched].max() <= 1e-8 * model.unit_mw:
            return found
        deadline = time.monotonic() + problem.time_limit
        found = solve_dispatch(copy.deepcopy(model), hours, GAP, deadline, solver=problem.solver)
        return replace(found, x=found.x[: model.size])

    def _solve_lp(self, model: Model) -> Solution:
        if self._problem.solver not in (None, "highs"):
            return model.solve(solver=self._problem.solver)
        highs = model.prepare(simplex_dual_edge_weight_strategy=_DEVEX)
        shape = self._shape
        if (basis := self._basis) is not None:
            if shape != (model.size, model.rows):
                columns = basis.col_status + [AT_LOWER] * (model.size - shape[0])
                basis = make_basis(columns, basis.row_status + [BASIC] * (model.rows - shape[1]))
            highs.basis = basis
        if highs.run() != "optimal":
            self._basis = None
            return model.solve()
        self._basis = highs.basis
        self._shape = (model.size, model.rows)
        return Solution("optimal", highs.cost, highs.cost, highs.values(), model.floor)
