"""The search for a day's schedule: the stated model, hour by hour wherever that is possible."""

import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from iesenv.engine.course import Course
from iesenv.engine.planned import solve_dispatch
from iesenv.model import Solution, relative_gap
from iesenv.physics.hours import new_model
from iesenv_baselines.demand.formulation import ScheduledDay, add_schedule, formulate_day

#: The relative gap at which a schedule counts as optimal.
GAP = 1e-6
#: So many hours are first tried as one model without a search, which saves time on building.
_TOGETHER = 3


class FoundDay(NamedTuple):
    course: Course
    #: `optimal`, `time_limit` or `feasible`.
    status: str
    bound: float


def search(day: ScheduledDay, time_limit: float, solver: str | None) -> FoundDay:
    """The best course that can be found for a day, and a cost that no set-points can go below."""
    deadline, period = time.monotonic() + time_limit, day.timeline.period
    solutions: list[Solution] = []

    def solve(steps: list[int], energised: np.ndarray, until: float) -> tuple[Solution, np.ndarray]:
        model = new_model(period)
        hours = add_schedule(model, day, steps, energised[steps])
        return solve_dispatch(model, hours, GAP, until, solver=solver), hours.x

    def in_blocks(energised: np.ndarray) -> Iterator[tuple[Solution, np.ndarray]]:
        """Only stores tie one hour to the next. Without them, each hour gets its own search."""
        steps, case = list(day.steps), period.network.case
        if case.storages:
            yield solve(steps, energised, deadline)
            return
        searched = case.whole_loads or day.least_mw.any()
        together = 1 if searched or solver not in (None, "highs") else _TOGETHER
        for block in (steps[i : i + together] for i in range(0, len(steps), together)):
            if len(block) > 1 and (quick := solve(block, energised, 0.0))[0].status == "optimal":
                yield quick
            else:
                yield from (solve([t], energised, deadline) for t in block)

    def optimise(energised: np.ndarray) -> np.ndarray | None:
        solved = list(in_blocks(energised))
        if not all(len(found.x) for found, _ in solved):
            return None
        solutions.extend(found for found, _ in solved)
        return np.concatenate([found.x[columns] for found, columns in solved])

    course = day.best(optimise)
    proved = bool(solutions) and all(found.status == "optimal" for found in solutions)
    if may_trip := day.dispatcher.protection.trippable.any():
        left = deadline - time.monotonic()
        whole = formulate_day(day).solve(left, GAP / 2, solver=solver, presolve="off")
        solutions = [whole]
    # The course is a solution, so "infeasible" proves nothing. No cost is ever below 0.
    bound = sum(max(found.bound, 0.0) for found in solutions if found.status != "infeasible")
    if may_trip:
        proved = solutions[0].status == "optimal"
        proved &= relative_gap(course.cost, bound, period.cost_floor) <= GAP
    late = time.monotonic() >= deadline and any(found.status == "limit" for found in solutions)
    status = "optimal" if proved else "time_limit" if late else "feasible"
    return FoundDay(course, status, float(bound))
