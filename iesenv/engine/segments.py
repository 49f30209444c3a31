"""A shortcut through the binaries of piecewise Weymouth flow, taken only when it is proved."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from iesenv.model import Model, Solution
from iesenv.model.highs import PRECISE
from iesenv.physics.hours import Hours

#: A cost this near to the bound is optimal. It is per hour, in the model's unit of cost.
_TOLERANCE = 1e-9
#: The largest charge on friction, in the same unit: enough to break ties, and little beside a load.
_FRICTION_CHARGE = 1e-4


class _Optimum(NamedTuple):
    cost: float
    x: np.ndarray


def solve_segmented(model: Model, hours: Hours, **options: Any) -> Solution:
    """As `model.solve(**options)`, for a model that holds these hours.

    Three LPs usually replace the search. The relaxation gives a bound. A small, convex charge on
    friction then picks natural flows among its optima, and so a segment for each pipe. If the LP
    on those segments reaches the bound, it is optimal. Otherwise the search starts from it.
    """
    binaries = _segment_binaries(hours)
    has_only_segments = binaries.size > 0 and model.integer.sum() == binaries.size
    if not has_only_segments or options.get("solver"):
        return model.solve(**options)
    found = _shortcut(model, hours)
    if found is None:
        return model.solve(**options)
    if found.status == "optimal":
        return found
    searched = model.solve(start=(np.arange(model.size), found.x), **options)
    return better_of(found, searched)


def better_of(known: Solution, searched: Solution) -> Solution:
    """What is known after a search of a model that had a solution and a bound already."""
    if searched.status == "infeasible" and len(known.x):  # which only shows that the search failed
        return replace(known, status="limit")
    best = min(searched, known, key=lambda found: found.cost)
    bound = min(max(known.bound, searched.bound), best.cost)
    return replace(best, status=searched.status, bound=bound)


def _segment_binaries(hours: Hours) -> np.ndarray:
    """The columns that say whether a pipe's segment is full, by hour, pipe and segment."""
    return hours.x[:, hours.period.family == "segment_full"].ravel()


def _shortcut(model: Model, hours: Hours) -> Solution | None:
    """The solution on the natural flows' segments, with the relaxation's bound, if there is one."""
    period = hours.period
    segments = period.network.case.gas_segments
    unit_cost = model.scale * model.unit_mw
    # By pipe: the period's columns of its segments and of its flow, and its segments' ends in MW.
    fills = np.flatnonzero(period.family == "segment_fill").reshape(-1, segments)
    flows = period.column("flow")[period.part[fills[:, 0]]]
    breakpoints = np.linspace(period.lower[flows], period.upper[flows], segments + 1, axis=1)
    solver = model.prepare(relaxed=True, presolve="off", **PRECISE)

    def minimise(objective: np.ndarray) -> _Optimum | None:
        solver.set_costs(np.arange(model.size), objective)
        if solver.run() != "optimal":
            return None
        return _Optimum(solver.cost, solver.values())

    friction = _friction(hours, flows, breakpoints)
    largest = np.abs(friction).max() or 1
    with_friction = model.cost.copy()
    with_friction[hours.x[:, fills]] += _FRICTION_CHARGE * unit_cost * friction / largest
    natural = minimise(with_friction)
    if natural is None:
        return None
    relaxed = minimise(model.cost)
    if relaxed is None:
        return None

    natural_flows = natural.x[hours.x[:, flows], None]
    is_full = (natural_flows > breakpoints[:, 1:-1]).ravel().astype(float)
    solver.set_bounds(_segment_binaries(hours), is_full, is_full)
    fixed = minimise(model.cost)
    if fixed is None:
        return None
    proved = fixed.cost <= relaxed.cost + _TOLERANCE * unit_cost * len(hours.x)
    bound = min(relaxed.cost, fixed.cost)
    return Solution("optimal" if proved else "limit", fixed.cost, bound, fixed.x, model.floor)


def _friction(hours: Hours, flows: np.ndarray, breakpoints: np.ndarray) -> np.ndarray:
    """By pipe and segment: the rise of |f|³ / C. Weymouth's flows minimise its sum."""
    period = hours.period
    pipes = [period.network.parts[part] for part in period.part[flows]]
    weymouth = np.array([getattr(pipe, "weymouth", 0) or np.inf for pipe in pipes])
    return np.diff(np.abs(breakpoints) ** 3) / weymouth[:, None]
