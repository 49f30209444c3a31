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
#: HiGHS's code for Devex pricing, which needs no set-up for a given basis.
_DEVEX = 1
#: A store that both charges and discharges less than this many units of power dumps nothing.
_DUMPING_NOISE = 1e-8


class WarmSolver:
    """Starts each solve from the last one's basis. The model may have grown in between."""

    def __init__(self, problem: SizingProblem) -> None:
        self._problem = problem
        self._basis: Basis | None = None
        #: The columns and the rows of the model that the basis belongs to.
        self._shape = (0, 0)

    def solve(self, model: Model, blocks: Iterable[Hours]) -> Solution:
        """Solve the LP. If a store then dumps energy in these hours, forbid that and search."""
        problem = self._problem
        found = self._solve_lp(model)
        watched = may_dump(problem.period.network)
        if not len(found.x) or not watched.any():
            return found
        blocks = list(blocks)
        x = np.concatenate([block.x for block in blocks])
        hours = Hours(blocks[0].timeline, range(len(x)), x)
        wasted = np.minimum(hours.charge.value(found.x), hours.discharge.value(found.x))
        if wasted[:, watched].max() <= _DUMPING_NOISE * model.unit_mw:
            return found
        deadline = time.monotonic() + problem.time_limit
        found = solve_dispatch(copy.deepcopy(model), hours, GAP, deadline, solver=problem.solver)
        return replace(found, x=found.x[: model.size])

    def _solve_lp(self, model: Model) -> Solution:
        if self._problem.solver not in (None, "highs"):
            return model.solve(solver=self._problem.solver)
        highs = model.prepare(simplex_dual_edge_weight_strategy=_DEVEX)
        if self._basis is not None:
            highs.basis = self._extended(self._basis, model)
        if highs.run() != "optimal":
            self._basis = None
            return model.solve()
        self._basis = highs.basis
        self._shape = (model.size, model.rows)
        return Solution("optimal", highs.cost, highs.cost, highs.values(), model.floor)

    def _extended(self, basis: Basis, model: Model) -> Basis:
        """The basis, with the model's new columns at their lower bounds and its new rows slack."""
        if self._shape == (model.size, model.rows):
            return basis
        columns, rows = self._shape
        return make_basis(
            basis.col_status + [AT_LOWER] * (model.size - columns),
            basis.row_status + [BASIC] * (model.rows - rows),
        )
