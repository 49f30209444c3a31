"""Checking that the environment serves what a schedule picks up.

The master proves that some dispatch can. But the environment dispatches each hour at least cost,
so it sheds a load whose energy costs more than the load is worth. It also runs the stores itself if
there is no control for them, and its protection may trip other parts than were expected.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, islice

import numpy as np

from iesenv.physics import Timeline
from iesenv_baselines.restoration.adversary import TOLERANCE
from iesenv_baselines.restoration.recourse import Redispatch
from iesenv_baselines.restoration.task import FirstStage, Task
from iesenv_baselines.restoration.uncertainty import Uncertainty

#: The vertices of the set that are simulated: all if there are at most so many, or else a sample.
MAX_VERTICES = 100
#: A load that can be served in part is cut back to a whole number of these shares.
_PICKUP_STEP = 0.01


def follows_any_dispatch(task: Task) -> bool:
    """Whether the environment is sure to serve all that some dispatch can serve."""
    steered = "pickup" in task.env.controls and not task.automatic_stores
    return steered and not task.top_price and not task.may_trip


def served_pickups(
    task: Task, schedule: FirstStage, outcome: Timeline, x: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The share of each pick-up that the dispatch `x` honours, and the pick-ups that it drops.

    Where loads can be served in part, no action sets their shares, and the environment may prefer
    other shares than the schedule. A step then counts by the value that it serves in all.
    """
    period = task.env.period
    steps = task.steps
    promised = schedule.pickup * outcome.demand[steps]
    missing = promised - x[:, task.env.dispatcher.draw] * outcome.delivered[steps]
    tolerance = TOLERANCE * period.units.mw
    if task.env.case.whole_loads:
        dropped = missing > tolerance
        return 1.0 - dropped, dropped
    lost = missing @ period.value
    due = promised @ period.value
    fails = lost > missing.shape[1] * tolerance * period.value.max()
    share = 1 - np.divide(lost, due, out=np.zeros(len(due)), where=fails)
    return share[:, None] * np.ones(missing.shape), fails[:, None] & (missing > tolerance)


def pickup_ceiling(
    task: Task, schedule: FirstStage, uncertainty: Uncertainty, worst_cases: Sequence[np.ndarray]
) -> np.ndarray | None:
    """None if the environment drops nothing in the outcomes tried. Otherwise what it would serve.

    That is the most of each load to pick up in each step, judged by the first outcome that fails.
    """
    if not schedule.pickup.any():
        return None
    case = task.env.case
    redispatch = Redispatch(task, schedule)
    outcomes = [0 * uncertainty.errors(case)]
    if uncertainty.budget and not follows_any_dispatch(task):
        picked = np.append(schedule.pickup.any(axis=0), np.ones(len(case.sources)))
        uncertain = uncertainty.errors(case) * picked != 0
        outcomes += [*worst_cases, *vertices(uncertainty.budget, uncertain)]
    for g in outcomes:
        outcome = task.forecast(errors=uncertainty.factors(case, g))
        outlook = task.outlook(schedule.switching, outcome)
        x = task.rehearse(outlook, redispatch.course(outcome)).x
        _, dropped = served_pickups(task, schedule, outcome, x)
        if dropped.any():
            draw = task.env.dispatcher.draw
            most = np.ones(dropped.shape)
            served = x[:, draw][dropped] / outcome.upper[task.steps][:, draw][dropped]
            most[dropped] = (
                0 if case.whole_loads else np.floor(served / _PICKUP_STEP) * _PICKUP_STEP
            )
            return most
    return None


def trimmed(task: Task, schedule: FirstStage, most: np.ndarray) -> FirstStage:
    """The schedule with at most these pick-ups. A load that must stay on then comes on later."""
    pickup = np.minimum(schedule.pickup, most)
    intact = task.usable[:, task.env.network.loads]
    if task.hold:
        for row in range(len(pickup) - 1, 0, -1):
            pickup[row - 1] = np.minimum(pickup[row - 1], np.where(intact[row], pickup[row], 1))
    return replace(schedule, pickup=pickup)


def vertices(budget: float, uncertain: np.ndarray) -> list[np.ndarray]:
    """The vertices of the set in which only these parts deviate, or a seeded sample of them."""
    parts = np.flatnonzero(uncertain).tolist()
    whole, fraction = divmod(budget, 1)

    def vertex(order: Sequence[int]) -> np.ndarray:
        g = np.zeros(len(uncertain))
        g[list(order)] = (budget - np.arange(len(order))).clip(0, 1)
        return g

    def every() -> Iterator[np.ndarray]:
        for count in range(min(int(whole), len(parts)) + 1):
            for full in combinations(parts, count):
                yield vertex(full)
                if fraction and count == whole:
                    yield from (vertex([*full, part]) for part in parts if part not in full)

    # The first vertex is the forecast. One more than the limit shows that there are too many.
    found = list(islice(every(), 1, MAX_VERTICES + 2))
    if len(found) <= MAX_VERTICES:
        return found[::-1]
    rng = np.random.default_rng(0)
    return [vertex(rng.permutation(parts).tolist()) for _ in range(MAX_VERTICES)]
