"""Stage 1: the importance of each line and pipe, and its range of subsidy between the schemes."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from iesenv.analysis.batch import Runner
from iesenv.analysis.episodes import versions
from iesenv.case import Case, load_case
from iesenv.errors import InputError
from iesenv.files import fingerprint
from iesenv.physics import compile_period
from iesenv_baselines.demand.scheduling import DAY, FULL, SEMI, schedule

#: The subsidies above which a component is in class A, and in class B.
THRESHOLDS = (120_000.0, 60_000.0)


def _solve_day(case: Case, scheme: str, hours: range, limit: float, damaged: list[str]) -> Any:
    return schedule(case, damaged, scheme, hours, limit).summary()


def solve_days(
    case: Case,
    damage: Sequence[list[str]],
    scheme: str,
    hours: range,
    time_limit: float,
    runner: Runner,
    label: str,
) -> list[dict[str, Any]]:
    """The summary of the schedule for each list of damaged parts. Repeats are solved once."""
    distinct = list(dict.fromkeys(map(tuple, damage)))
    physics = compile_period(case).fingerprint
    inputs = fingerprint(physics, scheme, list(hours), time_limit, versions())
    task = partial(_solve_day, case, scheme, hours, time_limit)
    found = runner.map(task, [list(parts) for parts in distinct], label, inputs)
    solved = dict(zip(distinct, found, strict=True))
    return [solved[tuple(parts)] for parts in damage]


def rank(
    case: str | Path | Case,
    thresholds: tuple[float, float] = THRESHOLDS,
    hours: range = DAY,
    time_limit: float = 60.0,
    runner: Runner | None = None,
) -> list[dict[str, Any]]:
    """Break each normally closed branch in turn, and list them by falling subsidy.

    `subsidy` and the class are those of the semi-emergency scheme. `full_emergency` has the same
    day without gas-fired generation. `number` counts them by carrier, in the case's order.
    """
    if not thresholds[0] >= thresholds[1] >= 0:
        raise InputError(
            f"class_a, class_b: are {thresholds[0]:g} and {thresholds[1]:g}. "
            "Give class_a ≥ class_b ≥ 0."
        )
    case = load_case(case)
    network = compile_period(case).network
    branches = [branch for branch in case.branches if not branch.normally_open]
    if not branches:
        raise InputError(f"case '{case.name}': branches: there is none to break. Add some.")
    damage = [[branch.id] for branch in branches]
    semi, full = (
        solve_days(case, damage, scheme, hours, time_limit, runner or Runner(), f"Faults, {scheme}")
        for scheme in (SEMI, FULL)
    )
    carriers = [network.carrier_of(branch.id) for branch in branches]
    rows = [
        {
            "component": branch.id,
            "carrier": carriers[i],
            "number": carriers[: i + 1].count(carriers[i]),
            "class": "CBA"[sum(round(semi[i]["subsidy"], 2) > limit for limit in thresholds)],
            **semi[i],
            "full_emergency": full[i],
        }
        for i, branch in enumerate(branches)
    ]
    return sorted(rows, key=lambda row: (-round(row["subsidy"], 2), -round(row["cost"], 2)))
