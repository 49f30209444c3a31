"""The *relaxed cost* of one schedule: the LP of its dispatch over all steps.

**What it relaxes.** Every usable switch is closed, the problem's dropped flow laws are left out, a
part that may be on or off gets the ranges of both, and binaries may be fractional.

**Why it is a bound.** Every plan with this schedule is a solution. So it bounds those plans, up to
the `NUDGE`, but says nothing of other schedules. It ranks schedules and guides their plans, and is
never reported as the bound.
"""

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
#: It is above the solvers' tolerances, and far below any real cost.
NUDGE = 1e-6


class RelaxedSchedule(NamedTuple):
    """A schedule with its relaxed dispatch. The arrays have one row for each step."""

    #: The assets in order of repair, and those that are hardened.
    order: list[int]
    hardened: list[int]
    #: The LP's solution, and its cost.
    x: np.ndarray
    costs: np.ndarray
    #: The MWh in each store before the step, and the valuation that the duals amount to.
    levels: np.ndarray
    values: np.ndarray
    #: For each part: what would be saved if its flow could be twice as large.
    congestion: np.ndarray
    #: Whether `x` has all columns of the problem's own timeline.
    is_full: bool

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
) -> RelaxedSchedule:
    """The LP of those parts, by default in the problem's own timeline."""
    timeline = timeline or problem.tight
    period = timeline.period
    active = relaxed_parts(problem, order, hardened)
    model, hours, rows = pose(
        problem, timeline, active, without=problem.dropped, unsure=problem.unsure
    )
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
    reduced_costs = (model.cost - model.matrix()[0].T @ found.duals)[hours.x[rows]]
    is_flow = np.char.endswith(period.family, "flow")
    savings = np.abs(reduced_costs * x).sum(axis=0) * is_flow
    return RelaxedSchedule(
        order=order,
        hardened=hardened,
        x=x,
        costs=timeline.costs(problem.steps, x),
        levels=hours.stored_before.value(found.x)[rows],
        values=energy_values(problem, model, found),
        congestion=np.bincount(period.part, savings, len(period.network.parts)),
        is_full=timeline is problem.tight,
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
