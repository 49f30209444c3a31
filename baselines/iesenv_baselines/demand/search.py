"""The search for a day's schedule: the stated model, hour by hour wherever that is possible."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from iesenv.engine.course import Course
from iesenv.engine.planned import solve_dispatch
from iesenv.model import Solution, relative_gap
from iesenv.model.solution import SearchStatus, search_status
from iesenv.physics.hours import new_model
from iesenv.physics.period import GAS_LAWS
from iesenv_baselines.demand.formulation import ScheduledDay, add_schedule, formulate_day

#: The relative gap at which a schedule counts as optimal.
GAP = 1e-6
#: A relaxation's bound must leave most of that gap to the dispatch that is measured against it.
_RELAXATION_GAP = GAP / 4
#: So many hours are first tried as one model without a search, which saves time on building.
_TOGETHER = 3
#: A MILP with a few binaries is solved before these heuristics have started.
_SMALL: dict[str, Any] = {"mip_heuristic_effort": 0.0, "mip_heuristic_run_feasibility_jump": False}


class FoundDay(NamedTuple):
    """The best course found, and a cost that no set-points can go below."""

    course: Course
    status: SearchStatus
    bound: float


class _Block(NamedTuple):
    """Some consecutive hours, solved as one model."""

    solution: Solution
    #: For each hour, the model's column of each column of the period.
    columns: np.ndarray


def search(day: ScheduledDay, time_limit: float, solver: str | None) -> FoundDay:
    """The best course that can be found for a day, and a cost that no set-points can go below."""
    deadline = time.monotonic() + time_limit
    solutions: list[Solution] = []

    def optimise(energised: np.ndarray) -> np.ndarray | None:
        blocks = list(_solve_in_blocks(day, energised, deadline, solver))
        if not all(len(block.solution.x) for block in blocks):
            return None
        solutions.extend(block.solution for block in blocks)
        return np.concatenate([block.solution.x[block.columns] for block in blocks])

    course = day.best(optimise)
    may_trip = day.dispatcher.protection.trippable.any()
    if may_trip:
        # An operator could provoke other trips, so only the model that allows them gives a bound.
        seconds_left = deadline - time.monotonic()
        solutions = [formulate_day(day).solve(seconds_left, GAP / 2, solver=solver, presolve="off")]
    # The course is a solution, so "infeasible" proves nothing. No cost is ever below 0.
    bound = sum(max(found.bound, 0.0) for found in solutions if found.status != "infeasible")
    proved = bool(solutions) and all(found.status == "optimal" for found in solutions)
    if may_trip:
        proved &= relative_gap(course.cost, bound, day.timeline.period.cost_floor) <= GAP
    timed_out = time.monotonic() >= deadline and any(found.status == "limit" for found in solutions)
    return FoundDay(course, search_status(proved, timed_out), float(bound))


def _solve_in_blocks(
    day: ScheduledDay, energised: np.ndarray, deadline: float, solver: str | None
) -> Iterator[_Block]:
    """Only stores tie one hour to the next. Without them, each hour gets its own search."""
    steps = list(day.steps)
    case = day.timeline.period.network.case
    if case.storages:
        yield _solve_block(day, steps, energised, deadline, solver)
        return
    together = 1 if case.whole_loads or solver not in (None, "highs") else _TOGETHER
    for first in range(0, len(steps), together):
        hours = steps[first : first + together]
        if len(hours) > 1:
            # A deadline that has passed allows no search.
            block = _solve_block(day, hours, energised, 0.0, solver)
            if block.solution.status == "optimal":
                yield block
                continue
        for t in hours:
            yield _solve_block(day, [t], energised, deadline, solver)


def _solve_block(
    day: ScheduledDay, steps: list[int], energised: np.ndarray, deadline: float, solver: str | None
) -> _Block:
    if day.least_mw.any() and not solver:
        block = _relax_and_fix(day, steps, energised, deadline)
        if block is not None:
            return block
    model = new_model(day.timeline.period)
    hours = add_schedule(model, day, steps, energised[steps])
    return _Block(solve_dispatch(model, hours, GAP, deadline, solver=solver), hours.x)


def _relax_and_fix(
    day: ScheduledDay, steps: list[int], energised: np.ndarray, deadline: float
) -> _Block | None:
    """Commit the units without the gas laws, then dispatch with them. None if not optimal."""
    relaxation = new_model(day.timeline.period)
    relaxed_hours = add_schedule(relaxation, day, steps, energised[steps], without=GAS_LAWS)
    relaxed = relaxation.solve(gap=_RELAXATION_GAP, **_SMALL)
    if relaxed.status != "optimal":
        return None
    runs = relaxed_hours.throughput.value(relaxed.x) > day.least_mw / 2
    model = new_model(day.timeline.period)
    hours = add_schedule(model, day, steps, energised[steps], runs=runs)
    found = solve_dispatch(model, hours, GAP, deadline)
    if not len(found.x) or relative_gap(found.cost, relaxed.bound, model.floor) > GAP:
        return None
    return _Block(replace(found, status="optimal", bound=min(relaxed.bound, found.cost)), hours.x)
