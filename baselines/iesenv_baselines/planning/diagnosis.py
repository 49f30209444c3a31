"""Why a study has no solution, and the least change of its limits that would give it one."""

from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from iesenv.errors import InputError, SolverError
from iesenv.model import Solution, constant
from iesenv.physics.hours import Hours, new_model
from iesenv_baselines.planning.formulation import (
    add_capacities,
    add_day,
    add_disaster,
    keep_limits,
    size_together,
)
from iesenv_baselines.planning.limits import CLASSES, Limits
from iesenv_baselines.planning.problem import SizingProblem
from iesenv_baselines.planning.solve import generate_constraints
from iesenv_baselines.planning.subproblem import least_excess, raise_no_dispatch, trippable
from iesenv_baselines.planning.tolerances import magnitude, rounded_up, tolerance
from iesenv_baselines.planning.warm_start import WarmSolver

#: A raise is rounded up to this share of the mean load: short to read, and still enough.
_RAISE_STEP = 1e-5


@dataclass(frozen=True)
class Diagnosis:
    """What fails even with every candidate at its largest."""

    #: Loads that go short on a normal day. No change of the limits cures these.
    days: list[dict[str, Any]]
    #: Each limit that a disaster passes, the largest excess first.
    causes: list[dict[str, Any]]
    #: The raises with the least sum that all disasters can meet, and the limits after them.
    relaxation: list[dict[str, Any]]
    relaxed: Limits


def diagnose(problem: SizingProblem) -> Diagnosis:
    """More capacity never hurts in a disaster, so the largest design decides what is possible."""
    sizing = problem.sizing
    limits = problem.limits
    causes = []
    failing = []
    noise = tolerance(problem.period)
    for i, (disaster, applying) in enumerate(zip(problem.disasters, problem.applying, strict=True)):
        over = least_excess(problem, i, sizing.largest)
        if over.max() > noise:
            failing.append(i)
        causes += [
            {
                "scenario": disaster.scenario.name,
                "load": limit.name,
                "class": CLASSES[disaster.classes[limit.name]],
                "limit": limit.most,
                "excess": float(amount),
                "damaged": [damage.part for damage in disaster.scenario.damage],
            }
            for limit, amount in zip(applying, over, strict=True)
            if amount > noise
        ]
    raises = _least_raises(problem, failing) if failing else {}
    relaxed = limits.raised(raises)
    relaxation = [
        {
            "load": name,
            "class": CLASSES[level] if len(limits.limits[name]) > 1 else "all",
            "limit": limits.limits[name][level],
            "needed": relaxed.limits[name][level],
        }
        for name, level in raises
    ]
    causes.sort(key=lambda cause: -cause["excess"])  # type: ignore[operator]
    return Diagnosis(_short_days(problem), causes, relaxation, relaxed)


def _least_raises(problem: SizingProblem, failing: list[int]) -> dict[tuple[str, int], float]:
    """min Σ raise, with each raise shared by all disasters of its class. They are rounded up."""
    largest = problem.sizing.largest
    model = new_model(problem.period)
    keys = sorted({limit.key for i in failing for limit in problem.applying[i]})
    raises = model.variables(
        "raised_by",
        keys,
        upper=np.inf,
        in_mw=True,
        doc="How far each limit is raised, by load and class",
    )
    model.minimise(model.scale * raises)
    own = {i: raises[[keys.index(limit.key) for limit in problem.applying[i]]] for i in failing}
    master_solver = WarmSolver(problem)
    warm_solvers = {i: WarmSolver(problem) for i in failing}
    blocks: list[Hours] = []

    def solve_with(new: list[int]) -> Solution:
        for i in new:
            with model.scope(i):
                blocks.append(add_disaster(model, problem, i, constant(largest)))
                keep_limits(model, blocks[-1], problem.applying[i], own[i])
        return master_solver.solve(model, blocks)

    def excess(x: np.ndarray, i: int) -> np.ndarray:
        pairs = zip(problem.applying[i], own[i].value(x), strict=True)
        raised = [old._replace(most=old.most + more) for old, more in pairs]
        return least_excess(problem, i, largest, warm_solvers[i], raised)

    solution, _, _ = generate_constraints(problem, solve_with, excess, failing, failing[:1])
    if not len(solution.x):
        raise SolverError("The solver found no raise of the limits, although there is one.")
    needed = rounded_up(raises.value(solution.x), _RAISE_STEP * magnitude(problem.period))
    return {key: float(more) for key, more in zip(keys, needed, strict=True) if more > 0}


def _short_days(problem: SizingProblem) -> list[dict[str, Any]]:
    """The least shedding on the representative days, whatever it costs."""
    sizing = problem.sizing
    period = problem.period
    model = new_model(problem.period)
    capacity = add_capacities(model, sizing)
    size_together(model, sizing, capacity)
    days = []
    for day in problem.days:
        with model.scope(day.name):
            days.append(add_day(model, sizing, day, capacity))
            model.minimise(-model.scale * days[-1].draw)
    x = WarmSolver(problem).solve(model, days).x
    if not len(x):
        _explain_days(problem)
    short = np.array([(hours.demand - hours.draw.value(x)).sum(axis=0) for hours in days])
    return [
        {
            "day": problem.days[d].members[0] + 1,
            "load": period.network.case.loads[k].id,
            "short_mwh": float(short[d, k]),
        }
        for d, k in np.argwhere(short > tolerance(period))
    ]


def _explain_days(problem: SizingProblem) -> NoReturn:
    """Say why a normal day has no dispatch, even with all load shed."""
    case = problem.period.network.case
    leaking = [
        store.id
        for store in case.storages
        if not store.is_reserve and store.self_discharge_per_h and store.initial_mwh
    ]
    if leaking and not trippable(problem.period):
        raise InputError(
            f"case '{case.name}': {', '.join(leaking)}: a normal day cannot make up for the "
            "self-discharge of these stores. Give them a supply, or lower their initial_mwh."
        )
    raise_no_dispatch(problem.period, "a normal day")
