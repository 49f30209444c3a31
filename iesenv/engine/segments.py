"""A shortcut through the binaries of piecewise Weymouth flow, taken only when it is proved."""

from dataclasses import replace
from typing import Any

import numpy as np

from iesenv.model import Model, Solution
from iesenv.model.highs import PRECISE
from iesenv.physics.hours import Hours

_TOLERANCE = 1e-9


def solve_segmented(model: Model, hours: Hours, **options: Any) -> Solution:
    """As `model.solve(**options)`, for a model that holds these hours.

    Three LPs usually replace the search. The relaxation gives a bound. A small, convex charge on
    friction then picks natural flows among its optima, and so a segment for each pipe. If the LP
    on those segments reaches the bound, it is optimal. Otherwise the search starts from it.
    """
    full = hours.x[:, hours.period.family == "segment_full"]
    only_segments = full.size and model.integer.sum() == full.size and not options.get("solver")
    found = _shortcut(model, hours) if only_segments else None
    if found is None:
        return model.solve(**options)
    if found.status == "optimal":
        return found
    return better_of(found, model.solve(start=(np.arange(model.size), found.x), **options))


def better_of(known: Solution, searched: Solution) -> Solution:
    """What is known after a search of a model that had a solution and a bound already."""
    if searched.status == "infeasible" and len(known.x):  # which only shows that the search failed
        return replace(known, status="limit")
    best = min(searched, known, key=lambda found: found.cost)
    bound = min(max(known.bound, searched.bound), best.cost)
    return replace(best, status=searched.status, bound=bound)


def _shortcut(model: Model, hours: Hours) -> Solution | None:
    period = hours.period
    x = hours.x
    segments = period.network.case.gas_segments
    unit = model.scale * model.unit_mw
    fills = np.flatnonzero(period.family == "segment_fill").reshape(-1, segments)
    full = x[:, period.family == "segment_full"].ravel()
    flows = period.column("flow")[period.part[fills[:, 0]]]
    points = np.linspace(period.lower[flows], period.upper[flows], segments + 1, axis=1)
    solver = model.prepare(relaxed=True, presolve="off", **PRECISE)

    def minimise(objective: np.ndarray) -> tuple[float, np.ndarray] | None:
        solver.set_costs(np.arange(model.size), objective)
        return (solver.cost, solver.values()) if solver.run() == "optimal" else None

    # Flows that obey Weymouth's law minimise Σ |f|³ / C.
    constants = [getattr(period.network.parts[p], "weymouth", 0) for p in period.part[flows]]
    friction = np.diff(np.abs(points) ** 3) / np.array([c or np.inf for c in constants])[:, None]
    nudged = model.cost.copy()
    nudged[x[:, fills]] += 1e-4 * unit * friction / (np.abs(friction).max() or 1)
    if not (natural := minimise(nudged)) or not (relaxed := minimise(model.cost)):
        return None
    passed = (natural[1][x[:, flows], None] > points[:, 1:-1]).ravel().astype(float)
    solver.set_bounds(full, passed, passed)
    if not (fixed := minimise(model.cost)):
        return None
    proved = fixed[0] <= relaxed[0] + _TOLERANCE * unit * len(x)
    bound = min(relaxed[0], fixed[0])
    return Solution("optimal" if proved else "limit", fixed[0], bound, fixed[1], model.floor)
