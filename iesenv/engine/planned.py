"""Solving the dispatch of many hours so that the environment can follow it."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from iesenv.engine.segments import better_of, solve_segmented
from iesenv.model import Model, Solution, relative_gap
from iesenv.model.highs import PRECISE, Basis
from iesenv.physics.hours import Hours
from iesenv.rules import storage

#: Tighter than what the environment forgives a whole load.
_EXACT: dict[str, Any] = PRECISE | {"mip_feasibility_tolerance": 1e-8}
#: Rounding a set-point to float32 changes it by less than this share.
_ROUNDING = 2e-7


def solve_dispatch(
    model: Model,
    hours: Hours,
    gap: float = 1e-9,
    deadline: float = np.inf,
    basis: Basis | None = None,
    solver: str | None = None,
    last: float = np.inf,
) -> Solution:
    """The best solution in which no store charges and discharges in the same hour.

    Holding each store to its net direction is usually free. If it costs more than `gap`, the rule
    joins the model and a MILP chooses the directions.

    Args:
        model: One that holds `hours`, as `add_operation` makes it. It is used up.
        hours: Their variables.
        gap: The relative gap at which a search may end.
        deadline: A `time.monotonic()` reading, after which a search ends with its best solution.
        basis: A feasible basis to start from.
        solver: Another solver than HiGHS.
        last: When it is given up without any solution. The status is then `limit`.
    """

    def solve(**options: Any) -> Solution:
        options |= _EXACT | {"gap": gap, "solver": solver}
        searching = model.integer.any()
        left = (deadline if searching else last) - time.monotonic()
        found = solve_segmented(model, hours, time_limit=left, **options)
        if found.status == "limit" and not searching:
            return replace(found, cost=np.inf, x=np.zeros(0))
        if found.status == "limit" and not len(found.x):  # any solution is worth waiting for
            found = model.solve(last - time.monotonic(), mip_max_improving_sols=1, **options)
        return found

    losing = storage.lossy(hours.period.network)
    charge = hours.charge.column[:, losing]
    discharge = hours.discharge.column[:, losing]
    allowed = model.upper.copy()
    noise = 1e-8 * model.unit_mw
    best = first = solve(basis=basis)
    while len(best.x) and (cycling := np.minimum(best.x[charge], best.x[discharge]) > noise).any():
        model.upper[np.where(best.x[charge] < best.x[discharge], charge, discharge)[cycling]] = 0
        best = solve(basis=basis)
    model.upper[:] = allowed
    if best is not first:
        close = relative_gap(best.cost, first.bound, model.floor) <= gap
        status = first.status if close else "limit"
        best = replace(best, status=status, bound=min(first.bound, best.cost))
        if not close and (time.monotonic() < deadline or not len(best.x)):
            storage.one_direction(model, hours)
            searched = model.solve(
                (deadline if len(best.x) else last) - time.monotonic(),
                gap,
                (np.arange(len(best.x)), best.x) if len(best.x) else None,
                solver=solver,
                **_EXACT,
            )
            best = better_of(best, searched)
    return _cushioned(model, hours, _netted(hours, best)) if len(best.x) else best


def _netted(hours: Hours, found: Solution) -> Solution:
    """The same solution, in which each lossless store has only its net flow."""
    x = found.x.copy()
    charge = hours.charge.column
    discharge = hours.discharge.column
    both = np.minimum(x[charge], x[discharge]) * ~storage.lossy(hours.period.network)
    x[charge] -= both
    x[discharge] -= both
    return replace(found, x=x)


def _cushioned(model: Model, hours: Hours, found: Solution) -> Solution:
    """The same pick-ups, with a trace of energy kept in each store wherever that is possible.

    Rounded set-points leave a store a hair emptier than planned. If the plan empties it exactly, a
    whole load would then be lost for want of a few watts.
    """
    network = hours.period.network
    size = len(found.x)
    if not (network.case.whole_loads and network.case.storages):
        return found
    charge = hours.charge.value(found.x)
    discharge = hours.discharge.value(found.x)
    efficiency = [store.discharge_efficiency for store in network.case.storages]
    wanted = _ROUNDING * np.cumsum(charge + discharge / efficiency, axis=0)
    if (hours.stored.value(found.x) >= wanted).all():
        return found
    binaries = np.flatnonzero(model.integer[:size])
    model.lower[binaries] = model.upper[binaries] = found.x[binaries].round()
    model.upper[np.where(charge > discharge, hours.discharge.column, hours.charge.column)] = 0
    model.integer[:] = False
    axes = (hours.steps, network.ids[network.storages])
    cushion = model.variables("cushion", *axes, upper=wanted, in_mw=True)
    model.require("keeps_a_cushion", cushion <= hours.stored, *axes)
    model.minimise(-model.scale * cushion)
    if not len(x := model.solve(presolve="off", **PRECISE).x[:size]):
        return found
    return replace(found, x=x, cost=max(float(model.cost[:size] @ x + model.offset), found.bound))
