"""The subproblem: how far given capacities exceed the limits in one disaster."""

from collections.abc import Sequence
from typing import NoReturn

import numpy as np

from iesenv.errors import InputError, SolverError
from iesenv.model import constant
from iesenv.physics import Period
from iesenv.physics.hours import new_model
from iesenv.rules.protection import Protection
from iesenv.rules.switching import Topology
from iesenv_baselines.planning.formulation import add_disaster, minimise_excess
from iesenv_baselines.planning.limits import LoadLimit
from iesenv_baselines.planning.problem import SizingProblem
from iesenv_baselines.planning.warm_start import WarmSolver


def least_excess(
    problem: SizingProblem,
    i: int,
    capacities: np.ndarray,
    warm_solver: WarmSolver | None = None,
    limits: Sequence[LoadLimit] | None = None,
) -> np.ndarray:
    """By how much disaster `i` exceeds each limit, in the dispatch with the least excess in sum."""
    model = new_model(problem.period)
    limits = limits or problem.applying[i]
    hours = add_disaster(model, problem, i, constant(capacities))
    excess = minimise_excess(model, hours, limits)
    solver = warm_solver or WarmSolver(problem)
    found = solver.solve(model, [hours])
    if len(found.x):
        return excess.value(found.x)
    if (capacities < problem.sizing.largest).any():  # more capacity may give it a dispatch
        return np.full(len(limits), np.inf)
    raise_no_dispatch(problem.period, f"scenario {problem.disasters[i].scenario.name}")


def trippable(period: Period) -> list[str]:
    """The ids of the parts that protection may trip."""
    network = period.network
    return [network.ids[p] for p in np.flatnonzero(Protection(period, Topology(network)).trippable)]


def raise_no_dispatch(period: Period, when: str) -> NoReturn:
    """Explain why the largest system has no dispatch, even with all load shed."""
    parts = trippable(period)
    if not parts:
        raise SolverError(f"The solver found no dispatch of {when}, although there is one.")
    raise InputError(
        f"case '{period.network.case.name}': {when} has no dispatch, even with all load shed, "
        "because voltage or pressure limits contradict each other. Check the set-points, taps and "
        f"limits at: {', '.join(parts[:8])}."
    )
