"""A starting basis for the dispatch of many hours, from solving them one after another."""

import time
from collections.abc import Sequence

import numpy as np

from iesenv.model import Model
from iesenv.model.highs import AT_LOWER, BASIC, PRECISE, Basis, make_basis
from iesenv.physics.hours import Hours


def myopic_basis(
    model: Model, hours: Hours, without: Sequence[str], deadline: float = np.inf
) -> Basis | None:
    """A feasible basis, or None if the model is more than these hours and their storage links.

    It is None too once the deadline has passed.

    Only the stores tie the hours together, so from here the primal simplex needs about a hundred
    pivots, which on Windstorm118 is three times as fast as starting from nothing.
    """
    period = hours.period
    x = hours.x
    if model.size != x.size or model.integer.any():
        return None
    solver = period.solver(model.cost[x[0]], model.scale, without, presolve="off", **PRECISE)
    before = period.column("stored_before")[period.network.storages]
    after = period.column("stored")[period.network.storages]
    every = np.arange(x.shape[1])
    levels = model.lower[x[0, before]]
    column_status = []
    row_status = []
    for hour in x:
        lower = model.lower[hour]
        upper = model.upper[hour]
        lower[before] = levels
        upper[before] = levels
        solver.set_bounds(every, lower, upper)
        solver.set_costs(every, model.cost[hour])
        if time.monotonic() > deadline or solver.run() != "optimal":
            return None
        found = solver.basis
        levels = solver.values()[after]
        column_status += found.col_status
        row_status += found.row_status
    # Each link is an equation that gives a store's starting level.
    for column in x[1:, before].ravel().tolist():
        column_status[column] = BASIC
    row_status += [AT_LOWER] * (model.rows - len(row_status))
    # A level that was basic already leaves the basis one short, which HiGHS then mends.
    return make_basis(column_status, row_status, complete=False)
