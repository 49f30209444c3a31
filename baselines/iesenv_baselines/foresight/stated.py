"""The whole formulation on a solver of the user's choice, in place of our own search."""

import time
from dataclasses import replace

from iesenv_baselines.foresight.formulation import formulate
from iesenv_baselines.foresight.problem import Problem
from iesenv_baselines.foresight.realise import Realisation, passive, realise
from iesenv_baselines.foresight.switching import SwitchSearch


def solve_stated(
    problem: Problem, time_limit: float, gap: float, solver: str
) -> tuple[Realisation, float, bool]:
    """Give the whole model to a solver. Returns its plan, its bound, and if it ran out of time."""
    stated = formulate(problem)
    found = stated.model.solve(time_limit, gap / 2, solver=solver)
    if not len(found.x):
        # The passive operator's episode is a solution, so "infeasible" proves nothing.
        failed = found.status == "infeasible"
        return passive(problem), 0.0 if failed else found.bound, not failed
    # Another solver's tolerances may be too loose for a replay, so the dispatch is found again.
    hints = dict(zip(problem.steps, stated.closed(found.x), strict=True))
    decisions, guide = stated.decisions(found.x), found.x[stated.hours.x]
    search = SwitchSearch(problem, time.monotonic())
    best = realise(replace(problem, gap=gap), *decisions, guide, hints, search)
    return best, found.bound, found.status == "limit"
