"""The dispatch of one order of repairs in the relaxation, where every usable switch is closed."""

import time
from typing import NamedTuple

import numpy as np

from iesenv.errors import SolverError
from iesenv.model import Model, Solution
from iesenv.model.highs import PRECISE
from iesenv.physics import Timeline
from iesenv.physics.hours import Hours, new_model
from iesenv.rules.operation import add_operation
from iesenv_baselines.hindsight.clock import OutOfTimeError
from iesenv_baselines.hindsight.heuristics.starting_basis import myopic_basis
from iesenv_baselines.hindsight.problem import Problem

#: Among equal optima, prefer full stores and little cycling by this share of the top load value.
NUDGE = 1e-6


class Relaxed(NamedTuple):
    """Each array has one row for each step."""

    order: list[int]
    hardened: list[int]
    x: np.ndarray
    costs: np.ndarray
    #: The MWh in each store before the step, and the valuation that the duals amount to.
    levels: np.ndarray
    values: np.ndarray
    #: For each part: what would be saved if its flow could be twice as large.
    congestion: np.ndarray
    #: Whether `x` has all columns of the problem's own timeline.
    whole: bool

    @property
    def cost(self) -> float:
        return float(self.costs.sum())


def relaxed_parts(problem: Problem, order: list[int], hardened: list[int]) -> np.ndarray:
    """The active parts at each step for this order of repairs, with every usable switch closed."""
    active = problem.usable(order, hardened) & problem.closable
    return problem.islanded(active) if problem.islanding else np.asarray(active)


def relaxed_dispatch(
    problem: Problem,
    order: list[int],
    hardened: list[int],
    deadline: float = np.inf,
    timeline: Timeline | None = None,
) -> Relaxed:
    """The LP of those parts, by default in the problem's own timeline."""
    timeline = timeline or problem.tight
    period = timeline.period
    relaxed = {"without": problem.dropped, "unsure": problem.unsure}
    model, hours, rows = pose(problem, timeline, relaxed_parts(problem, order, hardened), **relaxed)
    model.integer[:] = False
    basis = myopic_basis(model, hours, problem.dropped, deadline)
    if time.monotonic() > deadline:
        raise OutOfTimeError
    found = model.solve(deadline - time.monotonic(), basis=basis, **PRECISE)
    if found.status == "limit":
        raise OutOfTimeError
    if not len(found.x):
        raise SolverError(f"The dispatch of case '{problem.env.case.name}' is {found.status}.")
    x = found.x[hours.x[rows]]
    reduced = (model.cost - model.matrix()[0].T @ found.duals)[hours.x[rows]]
    saved = np.abs(reduced * x).sum(axis=0) * np.char.endswith(period.family, "flow")
    return Relaxed(
        order,
        hardened,
        x,
        timeline.costs(problem.steps, x),
        hours.stored_before.value(found.x)[rows],
        energy_values(problem, model, found),
        np.bincount(period.part, saved, len(period.network.parts)),
        timeline is problem.tight,
    )


def pose(
    problem: Problem, timeline: Timeline, active: np.ndarray, **options: object
) -> tuple[Model, Hours, np.ndarray]:
    """The dispatch of all steps, in which equal hours stand once. Also gives each step's row."""
    numbers: dict[tuple[int, bytes], int] = {}
    keys = zip(problem.kinds.tolist(), map(np.ndarray.tobytes, active), strict=True)
    rows = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
    first = np.unique(rows, return_index=True)[1]
    model = new_model(problem.env.period)
    steps = (problem.steps.start + first).tolist()
    stored = problem.env.state.stored
    hours = add_operation(model, timeline, steps, active[first], stored, **options)
    model.minimise(NUDGE * model.scale * (hours.discharge - hours.stored))
    return model, hours, rows


def break_ties(problem: Problem, model: Model, hours: Hours) -> None:
    """Of two equally valuable loads, cut the one that the dispatch does. Drops depend on that."""
    dispatcher = problem.env.dispatcher
    preference = dispatcher.system.constants.preference[dispatcher.draw]
    model.minimise(dispatcher.scale * preference * hours.draw)


def energy_values(problem: Problem, model: Model, found: Solution) -> np.ndarray:
    """What one more MWh in each store would save after each step. A MILP gives zeros."""
    shape = len(problem.steps) - 1, len(problem.env.case.storages)
    if not len(found.duals):
        return np.zeros(shape)
    return -found.duals[model.rows_of("level_carries_over")].reshape(shape)
