"""The whole formulation on a solver of the user's choice, in place of our own search."""

import time
from dataclasses import replace

import numpy as np

from iesenv_baselines.hindsight.commitment.decisions import (
    Decisions,
    Playthrough,
    cheapest,
    play_passive,
    realise_decisions,
)
from iesenv_baselines.hindsight.formulation import Formulation, formulate
from iesenv_baselines.hindsight.heuristics.branch_exchange import SwitchSearch
from iesenv_baselines.hindsight.heuristics.realise import Realisation, passive, realise
from iesenv_baselines.hindsight.problem import Problem


def solve_stated(
    problem: Problem, time_limit: float, gap: float, solver: str
) -> tuple[Realisation | Playthrough, float, bool]:
    """Give the whole model to a solver. Returns its plan, its bound, and if it ran out of time."""
    stated = formulate(problem)
    found = stated.model.solve(time_limit, gap / 2, solver=solver)
    best_of = _best_play if problem.env.case.states else _best_realisation
    best = best_of(replace(problem, gap=gap), stated, found.x)
    # The passive operator's episode is a solution, so "infeasible" proves nothing.
    bound = 0.0 if found.status == "infeasible" else found.bound
    return best, bound, found.status == "limit"


# Another solver's tolerances may be too loose for a replay, so the dispatch is found again.


def _best_play(problem: Problem, stated: Formulation, x: np.ndarray) -> Playthrough:
    plays = [play_passive(problem)]
    if len(x):
        hints = dict(zip(problem.steps, stated.closed(x), strict=True))
        found = realise_decisions(problem, Decisions.of(stated, x), hints, time.monotonic(), np.inf)
        plays += [found] if found else []
    return cheapest(problem, plays)


def _best_realisation(problem: Problem, stated: Formulation, x: np.ndarray) -> Realisation:
    if not len(x):
        return passive(problem)
    hints = dict(zip(problem.steps, stated.closed(x), strict=True))
    search = SwitchSearch(problem, time.monotonic())
    found = realise(problem, *stated.decisions(x), x[stated.hours.x], hints, search)
    return min(found, passive(problem), key=lambda plan: plan.cost)
