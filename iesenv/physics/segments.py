"""A shortcut through the binaries of piecewise Weymouth flow, taken only when it is proved."""

from dataclasses import replace
from typing import Any

import numpy as np

from iesenv.physics.highs import OPTIMAL, PRECISE, run
from iesenv.physics.period import Period
from iesenv.physics.program import Program, Solution

_TOLERANCE = 1e-9


def solve_segmented(
    program: Program, period: Period, steps: np.ndarray, **options: Any
) -> Solution:
    """As `program.solve(**options)`, where `steps` has one row of columns for each period.

    Three LPs usually replace the search. The relaxation gives a bound. A small, convex charge on
    friction then picks natural flows among its optima, and so a segment for each pipe. If the LP
    on those segments reaches the bound, it is optimal. Otherwise the search starts from it.
    """
    full = steps[..., period.family == "segment_full"].ravel()
    only_segments = len(full) and program.integer.sum() == len(full)
    found = _shortcut(program, period, np.atleast_2d(steps)) if only_segments else None
    if found is None:
        return program.solve(**options)
    if found.status == "optimal":
        return found
    searched = program.solve(start=(np.arange(program.size), found.x), **options)
    best = searched if len(searched.x) else found
    return replace(best, bound=min(max(best.bound, found.bound), best.cost))


def _shortcut(program: Program, period: Period, steps: np.ndarray) -> Solution | None:
    segments = period.network.case.gas_segments
    fills = np.flatnonzero(period.family == "segment_fill").reshape(-1, segments)
    full = steps[:, period.family == "segment_full"].ravel().astype(np.int32)
    flows = period.column("flow")[period.part[fills[:, 0]]]
    points = np.linspace(period.lower[flows], period.upper[flows], segments + 1, axis=1)
    cost = program.cost / program.scale
    solver = program.solver(relaxed=True, presolve="off", **PRECISE)

    def minimise(objective: np.ndarray) -> tuple[float, np.ndarray] | None:
        solver.changeColsCost(program.size, np.arange(program.size, dtype=np.int32), objective)
        if run(solver) != OPTIMAL:
            return None
        return solver.getObjectiveValue(), np.array(solver.getSolution().col_value)

    # Flows that obey Weymouth's law minimise Σ |f|³ / C.
    constants = [getattr(period.network.parts[p], "weymouth", 0) for p in period.part[flows]]
    friction = np.diff(np.abs(points) ** 3) / np.array([c or np.inf for c in constants])[:, None]
    nudged = cost.copy()
    nudged[steps[:, fills]] += 1e-4 * friction / (np.abs(friction).max() or 1)
    if not (natural := minimise(nudged)) or not (relaxed := minimise(cost)):
        return None
    passed = (natural[1][steps[:, flows], None] > points[:, 1:-1]).ravel().astype(float)
    solver.changeColsBounds(len(full), full, passed, passed)
    if not (fixed := minimise(cost)):
        return None
    proved = fixed[0] <= relaxed[0] + _TOLERANCE * len(steps)
    value, bound = fixed[0] * program.scale, min(relaxed[0], fixed[0]) * program.scale
    return Solution("optimal" if proved else "limit", value, bound, fixed[1])
