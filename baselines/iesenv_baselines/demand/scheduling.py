"""The schedule of one day with given damage: what is asked for, and the result."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from iesenv import arguments
from iesenv.case import Case, load_case
from iesenv.engine.course import Course
from iesenv.env.core import DisasterEnv
from iesenv.errors import InputError, SolverError
from iesenv.hazards import Scenario, load_scenario
from iesenv.hazards.scenario import MAX_HORIZON, MAX_START_HOUR
from iesenv.model import Model, relative_gap
from iesenv.model.search_limits import check_search
from iesenv.model.solution import SearchStatus
from iesenv.rules.catalog import require_support
from iesenv.rules.needs import Need
from iesenv_baselines.demand.costs import SUBSIDIES, cost_terms
from iesenv_baselines.demand.formulation import (
    SCHEMES,
    SEMI,
    ScheduledDay,
    day_ahead,
    formulate_day,
)
from iesenv_baselines.demand.search import GAP, search
from iesenv_baselines.plan import replay

DAY = range(24)
#: A cost may lie below its bound by this share, which a solver's tolerances explain.
_BOUND_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Schedule:
    """The cheapest operation of a day in the normal topology, with no repairs.

    Attributes:
        env: An environment at the start of this day.
        scheme: `semi-emergency` or `full-emergency`.
        status: `optimal`, `time_limit`, or `feasible` if the search ended in time without a proof.
        cost: That of the day, in the case's currency.
        bound: A cost that no set-points and pick-ups within the scheme can go below.
        x: One solution of the period's physics for each hour.
        course: The set-points that lead to `x`. By default they are read from it.
        minimum: The least output of a gas-fired unit that runs, as a share of its capacity.

    Example:
        >>> day = schedule("ieds-33-20", ["e17-e18"], hours=range(2))
        >>> abs(day.replay() - day.cost) < 0.01
        True
    """

    env: DisasterEnv
    scheme: str
    status: SearchStatus
    cost: float
    bound: float
    x: np.ndarray
    course: Course | None = field(default=None, repr=False)
    minimum: float = 0.0

    @property
    def gap(self) -> float:
        """How far the cost may be from the best, as a share of itself."""
        return relative_gap(self.cost, self.bound, self.env.period.cost_floor)

    @cached_property
    def terms(self) -> dict[str, float]:
        """The cost by term, as `cost_terms` gives it."""
        return cost_terms(self.env.timeline, range(len(self.x)), self.x)

    @property
    def subsidy(self) -> float:
        """What the loads are paid for their reductions."""
        return sum(self.terms.get(term, 0.0) for term in SUBSIDIES)

    @cached_property
    def outlook(self) -> ScheduledDay:
        """The day as it lies ahead at its first hour, even if `env` has been stepped since."""
        env = self.env.fork()
        env.reset(options={"scenario": env.scenario})
        return day_ahead(env, self.scheme, self.minimum)

    @property
    def actions(self) -> list[Any]:
        """For `env`. Given the stores' set-points and the scheme, automatic dispatch is optimal."""
        commands = self.outlook.commands(self.course or self.outlook.following(self.x))
        return [self.env.view.encode(command) for command in commands]

    def replay(self) -> float:
        """What the actions cost in the environment."""
        return replay(self.env, self.actions)

    def models(self) -> dict[str, Model]:
        """The stated model as `day`. `plan_from(env, model)` replays a solution of it."""
        return {"day": formulate_day(self.outlook)}

    def summary(self) -> dict[str, Any]:
        """The result as plain data."""
        keys = ("status", "cost", "bound", "gap", "subsidy", "terms")
        return {key: getattr(self, key) for key in keys}


def outage(damaged: Iterable[str], hours: range) -> Scenario:
    """The scenario in which these parts are out for all of these hours."""
    if not isinstance(hours, range) or not hours or hours.step != 1:
        raise InputError(f"hours: is {hours!r:.60}. Give consecutive hours, such as range(24).")
    if not 0 <= hours.start <= MAX_START_HOUR or hours[MAX_HORIZON:]:
        wanted = f"at most {MAX_HORIZON:,} hours, the first from 0 to {MAX_START_HOUR:g}"
        raise arguments.wrong("hours", hours, wanted)
    if not isinstance(damaged, Iterable):
        raise InputError(f"damaged: is {damaged!r:.60}. Give a list of ids, such as ['e1-e2'].")
    parts = dict.fromkeys([damaged] if isinstance(damaged, str) else map(str, damaged))
    timing = {"horizon": len(hours), "start_hour": hours.start, "restore_start": len(hours)}
    damage = [{"part": part, "step": 0, "repair_steps": 1} for part in parts]
    return load_scenario({**timing, "event_start": 0, "event_end": 1, "crews": 0, "damage": damage})


def check_minimum(minimum: Any) -> float:
    """A gas-fired unit's least output, as a share of its capacity."""
    return arguments.number("minimum", minimum, "a share from 0 to 1", 0, 1)


def scheduled_case(case: str | Path | Case) -> Case:
    """The case without its notice, since all of a schedule's reductions are agreed in time."""
    loaded = require_support(load_case(case), "demand management", Need.AGREEMENTS)
    return loaded.replace(notice=None) if loaded.notice else loaded


def schedule(
    case: str | Path | Case,
    damaged: Iterable[str] = (),
    scheme: str = SEMI,
    hours: range = DAY,
    time_limit: float = 60.0,
    solver: str | None = None,
    minimum: float = 0.0,
) -> Schedule:
    """Co-optimise all carriers through one day, with some parts out throughout.

    Args:
        case: A bundled case's name, a case file or a `Case`.
        damaged: The ids of the parts that are out.
        scheme: `semi-emergency`, or `full-emergency`, in which a gas-fired unit has gas for only
            its minimum.
        hours: Consecutive hours of the case's profiles.
        time_limit: Seconds for the search. A first schedule is always waited for.
        solver: Any that Pyomo knows, in place of HiGHS.
        minimum: A gas-fired unit gives at least this share of its capacity, or nothing.

    Returns:
        The schedule, with its status, cost, bound and gap.

    Raises:
        InputError: If an argument is unusable.

    Example:
        >>> schedule("ieds-33-20", ["e17-e18"], hours=range(2)).status
        'optimal'
    """
    arguments.choice("scheme", scheme, SCHEMES)
    check_search(time_limit, GAP, solver)
    minimum = check_minimum(minimum)
    scenario = outage(damaged, hours)
    env = DisasterEnv(scheduled_case(case))
    if minimum and env.dispatcher.protection.trippable.any():
        raise InputError(
            f"minimum: cannot be held in case '{env.case.name}', whose voltage or pressure limits "
            "contradict each other. Mend those limits, or give 0."
        )
    scenario.check(env.network, "damaged")
    env.reset(options={"scenario": scenario})
    course, status, bound = search(day_ahead(env, scheme, minimum), time_limit, solver)
    cost = max(course.cost, 0.0)
    if cost < bound - _BOUND_TOLERANCE * (bound + env.cost_scale):
        raise SolverError(f"A schedule costs {cost}, which is below its own bound of {bound}.")
    return Schedule(env, scheme, status, cost, min(bound, cost), course.x, course, minimum)
