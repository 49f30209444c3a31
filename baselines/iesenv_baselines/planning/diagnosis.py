"""Why a study has no solution, and the least change of its limits that would give it one."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from iesenv.physics import Program
from iesenv_baselines.planning.limits import CLASSES, Limits
from iesenv_baselines.planning.operation import add_hours, add_limits, least_excess
from iesenv_baselines.planning.restart import Restart
from iesenv_baselines.planning.solve import TOLERANCE, Problem, add_day, generate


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


def diagnose(problem: Problem) -> Diagnosis:
    """More capacity never hurts in a disaster, so the largest design decides what is possible."""
    sizing, limits = problem.sizing, problem.limits
    causes, failing = [], []
    for i, (disaster, applying) in enumerate(zip(problem.disasters, problem.applying, strict=True)):
        over = least_excess(sizing, sizing.largest, disaster, applying, Restart())
        failing += [i] if over.max() > TOLERANCE else []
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
            if amount > TOLERANCE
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


def _least_raises(problem: Problem, failing: list[int]) -> dict[tuple[str, int], float]:
    """min Σ raise, with each raise shared by all disasters of its class. Rounded up to 0.001."""
    sizing, program = problem.sizing, Program()
    keys = sorted({limit.key for i in failing for limit in problem.applying[i]})
    column = dict(zip(keys, program.add_columns(len(keys), upper=np.inf, cost=1), strict=True))
    restarts = {i: Restart() for i in failing}

    def include(i: int) -> None:
        disaster, limits = problem.disasters[i], problem.applying[i]
        x = add_hours(program, disaster.timeline, disaster.active)
        add_limits(program, disaster.timeline, x, limits, [column[limit.key] for limit in limits])

    def excess(x: np.ndarray, i: int) -> np.ndarray:
        raised = [old._replace(most=old.most + x[column[old.key]]) for old in problem.applying[i]]
        return least_excess(sizing, sizing.largest, problem.disasters[i], raised, restarts[i])

    x = generate(problem, program, include, excess, failing, failing[:1])[0].x
    return {
        key: float(np.ceil(1e3 * x[j] - 1e-5) / 1e3) for key, j in column.items() if x[j] > 1e-8
    }


def _short_days(problem: Problem) -> list[dict[str, Any]]:
    """The least shedding on the representative days, whatever it costs."""
    sizing, program, network = problem.sizing, Program(), problem.sizing.period.network
    built = program.add_columns(len(sizing.ids), upper=sizing.largest)
    draw = sizing.period.column("draw")[network.loads]
    draws = np.array([add_day(program, sizing, day, built)[:, draw] for day in problem.days])
    program.cost[draws] = -1
    short = (program.upper[draws] - program.solve().x[draws]).sum(axis=1)
    return [
        {
            "day": problem.days[d].members[0] + 1,
            "load": network.case.loads[k].id,
            "short_mwh": float(short[d, k]),
        }
        for d, k in np.argwhere(short > TOLERANCE)
    ]
