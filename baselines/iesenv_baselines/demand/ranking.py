"""Stage 1: the importance of each line and pipe, and its range of subsidy between the schemes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from iesenv import arguments
from iesenv.analysis.batch import Runner
from iesenv.analysis.batch.runner import check_runner
from iesenv.analysis.episodes import versions
from iesenv.case import Case
from iesenv.errors import InputError
from iesenv.files import fingerprint
from iesenv.model.search_limits import check_search
from iesenv.physics import compile_period
from iesenv_baselines.demand.formulation import FULL, SEMI
from iesenv_baselines.demand.rounding import money_decimals
from iesenv_baselines.demand.scheduling import DAY, check_minimum, outage, schedule, scheduled_case
from iesenv_baselines.demand.search import GAP

#: The subsidies above which a component is in class A, and in class B.
THRESHOLDS = (120_000.0, 60_000.0)
#: The largest subsidy in the paper's ranking, to which it set those thresholds.
_LARGEST = 232_100.0


@dataclass(frozen=True)
class DaySolver:
    """Schedules many days of one case, as batch work."""

    case: Case
    time_limit: float
    solver: str | None
    runner: Runner
    minimum: float = 0.0

    def __post_init__(self) -> None:
        check_search(self.time_limit, GAP, self.solver)
        check_minimum(self.minimum)

    def summaries(
        self, damage: Sequence[list[str]], scheme: str, hours: range, label: str
    ) -> list[dict[str, Any]]:
        """The summary of the schedule for each list of damaged parts. Repeats are solved once."""
        distinct = list(dict.fromkeys(map(tuple, damage)))
        physics = compile_period(self.case).fingerprint
        limit = self.time_limit
        inputs = fingerprint(
            physics, scheme, list(hours), limit, self.solver, self.minimum, versions()
        )
        task = partial(_solve_day, self.case, scheme, hours, limit, self.solver, self.minimum)
        found = self.runner.map(task, [list(parts) for parts in distinct], label, inputs)
        solved = dict(zip(distinct, found, strict=True))
        return [solved[tuple(parts)] for parts in damage]


def _solve_day(
    case: Case,
    scheme: str,
    hours: range,
    limit: float,
    solver: str | None,
    minimum: float,
    damaged: list[str],
) -> dict[str, Any]:
    return schedule(case, damaged, scheme, hours, limit, solver, minimum).summary()


def class_limits(
    thresholds: tuple[float, float], days: Sequence[dict[str, Any]], relative: bool
) -> list[float]:
    """The subsidies that part the classes, given the schedule of each single fault."""
    scale = max(day["subsidy"] for day in days) / _LARGEST if relative else 1.0
    return [scale * threshold for threshold in thresholds]


def _importance_class(subsidy: float, limits: Sequence[float]) -> str:
    class_a, class_b = limits
    if subsidy > class_a:
        return "A"
    return "B" if subsidy > class_b else "C"


def rank(
    case: str | Path | Case,
    thresholds: tuple[float, float] = THRESHOLDS,
    hours: range = DAY,
    time_limit: float = 60.0,
    runner: Runner | None = None,
    solver: str | None = None,
    minimum: float = 0.0,
    relative: bool = False,
) -> list[dict[str, Any]]:
    """Break each normally closed branch in turn, and list them by falling subsidy.

    Args:
        case: A bundled case's name, a case file or a `Case`.
        thresholds: The subsidies above which a branch is in class A, and in class B.
        hours: Consecutive hours of the case's profiles.
        time_limit: Seconds for each schedule.
        runner: Where the schedules are solved. By default in this process.
        solver: Any that Pyomo knows, in place of HiGHS.
        minimum: As for `schedule`.
        relative: Scale the thresholds by the case's largest subsidy over the paper's.

    Returns:
        A row for each branch: its `component`, `carrier` and `class`, and the summary of its
        semi-emergency schedule. `full_emergency` has the same day in the other scheme.
        `number` counts the branches of each carrier, in the case's order.

    Raises:
        InputError: If an argument is unusable, or the case has no branch to break.

    Example:
        >>> rank("ieds-33-20", hours=range(1))[0]["carrier"]
        'gas'
    """
    try:
        class_a, class_b = map(float, thresholds)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"thresholds: is {thresholds!r:.60}. Give two subsidies.") from None
    if not class_a >= class_b >= 0:
        raise InputError(
            f"thresholds: class_a, class_b: are {class_a:g} and {class_b:g}. "
            "Give class_a ≥ class_b ≥ 0."
        )
    outage((), hours)
    runner = check_runner(runner)
    relative = arguments.flag("relative", relative)
    case = scheduled_case(case)
    days = DaySolver(case, time_limit, solver, runner, minimum)
    period = compile_period(case)
    network = period.network
    rounded = partial(round, ndigits=money_decimals(period))
    branches = [branch for branch in case.branches if not branch.normally_open]
    if not branches:
        raise InputError(f"case '{case.name}': branches: there is none to break. Add some.")
    damage = [[branch.id] for branch in branches]
    semi = days.summaries(damage, SEMI, hours, f"Faults, {SEMI}")
    full = days.summaries(damage, FULL, hours, f"Faults, {FULL}")
    carriers = [network.carrier_of(branch.id) for branch in branches]
    limits = class_limits((class_a, class_b), semi, relative)
    rows = [
        {
            "component": branch.id,
            "carrier": carriers[i],
            "number": carriers[: i + 1].count(carriers[i]),
            "class": _importance_class(rounded(semi[i]["subsidy"]), limits),
            **semi[i],
            "full_emergency": full[i],
        }
        for i, branch in enumerate(branches)
    ]
    return sorted(rows, key=lambda row: (-rounded(row["subsidy"]), -rounded(row["cost"])))
