"""The whole formulation on a solver of the user's choice, in place of our own search."""

import time
from dataclasses import replace

import numpy as np

from iesenv_baselines.foresight.commitments import (
    Decisions,
    Playthrough,
    play_passive,
    realise_decisions,
)
from iesenv_baselines.foresight.formulation import formulate
from iesenv_baselines.foresight.problem import Problem
from iesenv_baselines.foresight.realise import Realisation, passive, realise
from iesenv_baselines.foresight.switching import SwitchSearch


def solve_stated(
    problem: Problem, time_limit: float, gap: float, solver: str
) -> tuple[Realisation | Playthrough, float, bool]:
    """Give the whole model to a solver. Returns its plan, its bound, and if it ran out of time."""
    stated, states = formulate(problem), problem.env.case.states
    found = stated.model.solve(time_limit, gap / 2, solver=solver)
    plans: list[Realisation | Playthrough | None] = [
        play_passive(problem) if states else passive(problem)
    ]
    if len(found.x):
        # Another solver's tolerances may be too loose for a replay, so the dispatch is found again.
        hints = dict(zip(problem.steps, stated.closed(found.x), strict=True))
        now, problem = time.monotonic(), replace(problem, gap=gap)
        if states:
            decisions = Decisions.of(stated, found.x)
            plans.insert(0, realise_decisions(problem, decisions, hints, now, np.inf))
        else:
            guide, search = found.x[stated.hours.x], SwitchSearch(problem, now)
            plans.insert(0, realise(problem, *stated.decisions(found.x), guide, hints, search))
    # The passive operator's episode is a solution, so "infeasible" proves nothing.
    bound = 0.0 if found.status == "infeasible" else found.bound
    return min(filter(None, plans), key=lambda plan: plan.cost), bound, found.status == "limit"
