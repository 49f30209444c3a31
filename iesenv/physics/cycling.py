"""Solving a program so that no store charges and discharges in the same hour."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from iesenv.model import Solution, relative_gap
from iesenv.physics.highs import PRECISE
from iesenv.program import Program


def solve_without_cycling(
    program: Program,
    charge: np.ndarray,
    discharge: np.ndarray,
    solve: Callable[[], Solution] | None = None,
    gap: float = 1e-9,
    deadline: float = np.inf,
) -> Solution:
    """The best solution in which at most one of each pair of columns is positive.

    `solve` solves the program as it stands. Holding each store to its net direction is usually
    free. If it costs more than `gap`, a MILP chooses the directions, until the deadline at most.
    """
    solve = solve or (lambda: program.solve(**PRECISE))
    charge, discharge, allowed = charge.ravel(), discharge.ravel(), program.upper.copy()
    best = first = solve()
    while len(best.x) and (cycling := np.minimum(best.x[charge], best.x[discharge]) > 1e-8).any():
        program.upper[np.where(best.x[charge] < best.x[discharge], charge, discharge)[cycling]] = 0
        best = solve()
    if best is first or relative_gap(best.cost, first.bound) <= gap:
        return replace(best, status=first.status, bound=min(first.bound, best.cost))
    if len(best.x) and time.monotonic() >= deadline:
        return replace(best, status="limit", bound=first.bound)
    program.upper[:] = allowed
    program.exclude_cycling(charge, discharge)
    start = (np.arange(len(best.x)), best.x) if len(best.x) else None
    exact = program.solve(deadline - time.monotonic() if start else np.inf, gap, start, **PRECISE)
    best = min(best, exact, key=lambda found: found.cost)
    return replace(best, status=exact.status, bound=min(max(first.bound, exact.bound), best.cost))
