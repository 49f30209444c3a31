"""The best schedule that is proved robust, and that the environment is seen to follow."""

import time
from dataclasses import dataclass, replace

import numpy as np

from iesenv.errors import InputError
from iesenv.model import relative_gap
from iesenv.model.solution import SearchStatus, search_status
from iesenv_baselines.restoration import validation
from iesenv_baselines.restoration.ccg import ColumnAndConstraintGeneration, Iteration
from iesenv_baselines.restoration.greedy import switching_only
from iesenv_baselines.restoration.master_search import GAP_TOLERANCE
from iesenv_baselines.restoration.task import FirstStage, Task
from iesenv_baselines.restoration.uncertainty import Uncertainty

#: The share of the time for the first search, if its schedule may have to be changed and proved.
_FIRST_SHARE = 0.7


@dataclass(frozen=True)
class RobustSchedule:
    """A schedule with its proof. Values are those of the load served, at the forecast demand.

    Attributes:
        status: `optimal` if the gap asked for is closed. Otherwise `time_limit`, or `feasible` if
            the search ended sooner.
        schedule: The switching, the pick-ups and the stores' directions.
        restored: The value of what it picks up. No price is taken off.
        bound: No schedule that withstands every outcome restores more.
        iterations: Both values after each turn of the search.
        outcomes: The forecast, and then each outcome g that joined the master problem.
        floor: A value below this counts as this much in the gap. It follows the case's size.
    """

    status: SearchStatus
    schedule: FirstStage
    restored: float
    bound: float
    iterations: list[Iteration]
    outcomes: list[np.ndarray]
    floor: float

    @property
    def gap(self) -> float:
        """(bound − restored) / restored"""
        return relative_gap(-self.restored, -self.bound, self.floor)


def solve(
    task: Task, uncertainty: Uncertainty, time_limit: float, gap: float, solver: str | None = None
) -> RobustSchedule:
    """The most valuable schedule that is served in full in every outcome of the set.

    Args:
        task: What is planned for.
        uncertainty: The set.
        time_limit: In seconds. The validation of a schedule in hand runs to its end.
        gap: The relative gap at which the search ends.
        solver: One that Pyomo knows, for the master problems. By default HiGHS.

    Raises:
        InputError: If the second stage is no LP, or the traditional rule leaves no schedule.
    """
    case = task.env.case
    began = time.monotonic()
    floor = task.env.period.cost_floor
    if uncertainty.budget and task.env.period.integer.any():
        raise InputError(
            f"Case '{case.name}': gas_segments: the robust model needs a linear second stage. "
            "Set it to 1, or use a budget of 0."
        )
    safe = (
        None if task.traditional else switching_only(task)[0]
    )  # Picking up nothing drops nothing.
    share = _FIRST_SHARE if uncertainty.budget and not validation.follows_any_dispatch(task) else 1
    first = ColumnAndConstraintGeneration(
        task, uncertainty, gap, began + share * time_limit, solver, safe
    )
    first.run()
    best, timed_out = _validated_best(first, safe, began + time_limit)
    if best is None:
        raise InputError(
            f"Case '{case.name}' has no schedule that the solver could find. Allow more time, or "
            "drop the traditional rule, which forces every load at a live bus to be served."
        )

    # Only the first search had every pick-up to choose from, so only its bound counts.
    restored = task.value(best)
    bound = first.bound_given(max(restored, first.restored))
    iterations = [i._replace(restored=min(i.restored, restored)) for i in first.iterations]
    if best is not first.best:
        seconds = time.monotonic() - began
        iterations.append(Iteration(restored, bound, iterations[-1].outcomes, seconds))
    proved = relative_gap(-restored, -bound, floor) <= gap + GAP_TOLERANCE
    status = search_status(proved, timed_out)
    outcomes = [0 * uncertainty.errors(case), *(g for g in first.worst_cases if g.any())]
    return RobustSchedule(status, best, restored, bound, iterations, outcomes, floor)


def _validated_best(
    search: ColumnAndConstraintGeneration, safe: FirstStage | None, deadline: float
) -> tuple[FirstStage | None, bool]:
    """The best schedule that passes validation, and whether the time ran out.

    While the search's schedule fails, the pick-ups that were dropped are forbidden, and the search
    is run again.
    """
    timed_out = search.timed_out
    while search.best is not None and search.best is not safe:
        failed = search.best
        task = search.task
        most = validation.pickup_ceiling(task, failed, search.uncertainty, search.worst_cases)
        if most is None:
            return failed, timed_out
        task = replace(task, ceiling=np.minimum(task.ceiling, most))
        search = replace(
            search, task=task, deadline=deadline, best=safe, solver_bounds=[], iterations=[]
        )
        if not task.traditional:
            search.examine(_salvaged(search, failed, most))
            safe = search.best
        if time.monotonic() >= deadline:
            return safe, True
        search.run()
        timed_out |= search.timed_out
    return safe, timed_out


def _salvaged(
    search: ColumnAndConstraintGeneration, schedule: FirstStage, most: np.ndarray | None
) -> FirstStage:
    """What is left of a schedule when it gives up pick-ups until it passes validation."""
    while most is not None:
        schedule = validation.trimmed(search.task, schedule, most)
        if search.task.value(schedule) <= search.restored:  # It will not be used.
            break
        most = validation.pickup_ceiling(
            search.task, schedule, search.uncertainty, search.worst_cases
        )
    return schedule
