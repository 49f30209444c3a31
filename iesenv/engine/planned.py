"""Solving the dispatch of many hours so that the environment can follow it."""

import time
from collections.abc import Callable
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
#: A store that charges and discharges less than so many units of power at once does so by rounding.
_NOISE = 1e-8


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
        last: A later reading, at which it gives up without a solution, with the status `limit`.
    """

    def solve(**options: Any) -> Solution:
        options |= _EXACT | {"gap": gap, "solver": solver}
        is_milp = model.integer.any()
        seconds_left = (deadline if is_milp else last) - time.monotonic()
        found = solve_segmented(model, hours, time_limit=seconds_left, **options)
        if found.status == "limit" and not is_milp:
            return replace(found, cost=np.inf, x=np.zeros(0))
        if found.status == "limit" and not len(found.x):  # any solution is worth waiting for
            found = model.solve(last - time.monotonic(), mip_max_improving_sols=1, **options)
        return found

    relaxed = solve(basis=basis)
    best = _hold_directions(model, hours, relaxed, lambda: solve(basis=basis))
    if best is not relaxed:
        within_gap = relative_gap(best.cost, relaxed.bound, model.floor) <= gap
        status = relaxed.status if within_gap else "limit"
        best = replace(best, status=status, bound=min(relaxed.bound, best.cost))
        if not within_gap and not len(best.x):
            best = _search_directions(model, hours, best, gap, last, solver)
        elif not within_gap and time.monotonic() < deadline:
            best = _search_directions(model, hours, best, gap, deadline, solver)
    if not len(best.x):
        return best
    return _with_cushion(model, hours, _with_net_flows(hours, best))


def _hold_directions(
    model: Model, hours: Hours, found: Solution, solve: Callable[[], Solution]
) -> Solution:
    """Solve again until no lossy store charges while it discharges, each held to its net direction.

    The model's bounds are put back afterwards. If no store had to be held, `found` is returned.
    """
    lossy = storage.lossy(hours.period.network)
    charge = hours.charge.column[:, lossy]
    discharge = hours.discharge.column[:, lossy]
    upper_before = model.upper.copy()
    while len(found.x):
        charged = found.x[charge]
        discharged = found.x[discharge]
        does_both = np.minimum(charged, discharged) > _NOISE * model.unit_mw
        if not does_both.any():
            break
        lesser = np.where(charged < discharged, charge, discharge)
        model.upper[lesser[does_both]] = 0
        found = solve()
    model.upper[:] = upper_before
    return found


def _search_directions(
    model: Model, hours: Hours, known: Solution, gap: float, deadline: float, solver: str | None
) -> Solution:
    """Let a MILP choose the stores' directions, starting from the known solution, if any."""
    storage.one_direction(model, hours)
    start = (np.arange(len(known.x)), known.x) if len(known.x) else None
    searched = model.solve(deadline - time.monotonic(), gap, start, solver=solver, **_EXACT)
    return better_of(known, searched)


def _with_net_flows(hours: Hours, found: Solution) -> Solution:
    """The same solution, in which each lossless store has only its net flow."""
    x = found.x.copy()
    charge = hours.charge.column
    discharge = hours.discharge.column
    lossy = storage.lossy(hours.period.network)
    both = np.where(lossy, 0.0, np.minimum(x[charge], x[discharge]))
    x[charge] -= both
    x[discharge] -= both
    return replace(found, x=x)


def _with_cushion(model: Model, hours: Hours, found: Solution) -> Solution:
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

    # Keep the binaries and the stores' directions, which leaves an LP.
    binaries = np.flatnonzero(model.integer[:size])
    chosen = found.x[binaries].round()
    model.lower[binaries] = chosen
    model.upper[binaries] = chosen
    idle = np.where(charge > discharge, hours.discharge.column, hours.charge.column)
    model.upper[idle] = 0
    model.integer[:] = False

    steps = hours.steps
    stores = network.ids[network.storages]
    cushion = model.variables(
        "cushion",
        steps,
        stores,
        upper=wanted,
        in_mw=True,
        doc="MWh kept in a store against the rounding of set-points.",
    )
    model.require(
        "keeps_a_cushion",
        cushion <= hours.stored,
        steps,
        stores,
        doc="A store holds at least its cushion.",
    )
    model.minimise(-model.scale * cushion)
    x = model.solve(presolve="off", **PRECISE).x[:size]
    if not len(x):
        return found
    cost = float(model.cost[:size] @ x + model.offset)
    return replace(found, x=x, cost=max(cost, found.bound))
