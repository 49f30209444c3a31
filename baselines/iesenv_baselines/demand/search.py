"""The search for a day's schedule: the stated model, hour by hour wherever that is possible."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from iesenv.engine.course import Course
from iesenv.engine.planned import solve_dispatch
from iesenv.model import Solution, relative_gap
from iesenv.physics.hours import new_model
from iesenv.physics.period import GAS_LAWS
from iesenv_baselines.demand.formulation import ScheduledDay, add_schedule, formulate_day

#: The relative gap at which a schedule counts as optimal.
GAP = 1e-6
#: So many hours are first tried as one model without a search, which saves time on building.
_TOGETHER = 3
#: A MILP with a few binaries is solved before these heuristics have started.
_SMALL: dict[str, Any] = {"mip_heuristic_effort": 0.0, "mip_heuristic_run_feasibility_jump": False}


class FoundDay(NamedTuple):
    course: Course
    #: `optimal`, `time_limit` or `feasible`.
    status: str
    bound: float


def _commit_first(
    day: ScheduledDay, steps: list[int], energised: np.ndarray, until: float
) -> tuple[Solution, np.ndarray] | None:
    """The optimum, if the units that run best without the gas laws do as well with them."""
    models = new_model(day.timeline.period), new_model(day.timeline.period)
    rough = add_schedule(models[0], day, steps, energised[steps], without=GAS_LAWS)
    relaxed = models[0].solve(gap=GAP / 4, **_SMALL)
    if relaxed.status != "optimal":
        return None
    runs = rough.throughput.value(relaxed.x) > day.least_mw / 2
    hours = add_schedule(models[1], day, steps, energised[steps], runs=runs)
    found = solve_dispatch(models[1], hours, GAP, until)
    if not len(found.x) or relative_gap(found.cost, relaxed.bound, models[1].floor) > GAP:
        return None
    return replace(found, status="optimal", bound=min(relaxed.bound, found.cost)), hours.x


def search(day: ScheduledDay, time_limit: float, solver: str | None) -> FoundDay:
    """The best course that can be found for a day, and a cost that no set-points can go below."""
    deadline = time.monotonic() + time_limit
    period = day.timeline.period
    solutions: list[Solution] = []

    def solve(steps: list[int], energised: np.ndarray, until: float) -> tuple[Solution, np.ndarray]:
        if (
            day.least_mw.any()
            and not solver
            and (found := _commit_first(day, steps, energised, until))
        ):
            return found
        model = new_model(period)
        hours = add_schedule(model, day, steps, energised[steps])
        return solve_dispatch(model, hours, GAP, until, solver=solver), hours.x

    def in_blocks(energised: np.ndarray) -> Iterator[tuple[Solution, np.ndarray]]:
        """Only stores tie one hour to the next. Without them, each hour gets its own search."""
        steps = list(day.steps)
        case = period.network.case
        if case.storages:
            yield solve(steps, energised, deadline)
            return
        together = 1 if case.whole_loads or solver not in (None, "highs") else _TOGETHER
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
