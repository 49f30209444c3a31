"""The whole formulation on a solver of the user's choice, in place of our own search."""

import time
from dataclasses import replace

import numpy as np

from iesenv.rules.needs import Need
from iesenv_baselines.hindsight.commitment.decisions import realise_decisions
from iesenv_baselines.hindsight.commitment.playthrough import Playthrough, cheapest, play_passive
from iesenv_baselines.hindsight.commitment.schedule import Decisions
from iesenv_baselines.hindsight.formulation import Formulation, formulate
from iesenv_baselines.hindsight.heuristics.branch_exchange import SwitchSearch
from iesenv_baselines.hindsight.heuristics.realise import Realisation, passive, realise
from iesenv_baselines.hindsight.problem import Problem


def solve_stated(
    problem: Problem, time_limit: float, gap: float, solver: str
) -> tuple[Realisation | Playthrough, float, bool]:
    """Give the whole model to a solver. Returns its plan, its bound, and if it ran out of time."""
    formulation = formulate(problem)
    problem = replace(problem, gap=gap)
    found = formulation.model.solve(time_limit, problem.half_gap, solver=solver)
    # Another solver's tolerances may be too loose for a replay, so the dispatch is found again.
    best_of = _best_play if Need.COMMITMENT in problem.env.system.needs else _best_realisation
    best = best_of(problem, formulation, found.x)
    # The passive operator's episode is a solution, so "infeasible" proves nothing.
    bound = 0.0 if found.status == "infeasible" else found.bound
    return best, bound, found.status == "limit"


def _best_play(problem: Problem, formulation: Formulation, x: np.ndarray) -> Playthrough:
    """In a time-coupled case: the plan of a solution, or the passive one if that is no dearer."""
    plays = [play_passive(problem)]
    if len(x):
        hints = dict(zip(problem.steps, formulation.closed(x), strict=True))
        decisions = Decisions.of(formulation, x)
        found = realise_decisions(problem, decisions, hints, time.monotonic(), np.inf)
        if found:
            plays.append(found)
    return cheapest(problem, plays)


def _best_realisation(problem: Problem, formulation: Formulation, x: np.ndarray) -> Realisation:
    """In any other case: the plan of a solution, or the passive one if that is cheaper."""
    if not len(x):
        return passive(problem)
    hints = dict(zip(problem.steps, formulation.closed(x), strict=True))
    order, hardened = formulation.decisions(x)
    # With its deadline passed, the search only compares its starting points.
    search = SwitchSearch(problem, deadline=time.monotonic())
    found = realise(problem, order, hardened, x[formulation.hours.x], hints, search)
    return min(found, passive(problem), key=lambda plan: plan.cost)
