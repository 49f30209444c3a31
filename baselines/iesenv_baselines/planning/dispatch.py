"""The planner's dispatch of a built system through one disaster. It is District's expert."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import gymnasium as gym
import numpy as np

from iesenv.engine.course import Course, Outlook
from iesenv.engine.planned import solve_dispatch
from iesenv.env.core import DisasterEnv, unwrap
from iesenv.model import relative_gap
from iesenv.model.search_limits import check_search
from iesenv.physics.hours import new_model
from iesenv.rules.command import Command
from iesenv.rules.needs import Need
from iesenv.rules.operation import add_operation
from iesenv_baselines.hindsight.bounds.relaxed_dispatch import NUDGE
from iesenv_baselines.hindsight.solve import hindsight
from iesenv_baselines.plan import Plan, make_plan
from iesenv_baselines.planning.disasters import classes_of, outlook_of
from iesenv_baselines.planning.formulation import minimise_excess, operator
from iesenv_baselines.planning.limits import LimitsLike, LoadLimit, load_limits
from iesenv_baselines.planning.tolerances import replay_noise, tolerance
from iesenv_baselines.planning.warm_start import GAP

#: The gap within which the expert's plan counts as optimal: `hindsight`'s default.
_PLAN_GAP = 1e-3
#: A replay within this relative gap of the planned cost has followed the plan.
_REPLAY_TOLERANCE = 1e-6


def dispatch(
    outlook: Outlook,
    limits: Sequence[LoadLimit],
    solver: str | None = None,
    deadline: float = np.inf,
) -> Course:
    """The cheapest dispatch that keeps the limits or, if none does, the cheapest of all."""
    timeline = outlook.timeline
    period = outlook.timeline.period

    def cheapest(
        active: np.ndarray, kept: Sequence[LoadLimit], excess: Any = 0.0
    ) -> np.ndarray | None:
        model, hours = operator(timeline, active, kept, excess)
        model.minimise(NUDGE * model.scale * hours.discharge)
        found = solve_dispatch(model, hours, GAP, deadline, solver=solver)
        return found.x[hours.x] if len(found.x) else None

    def optimise(active: np.ndarray) -> np.ndarray | None:
        x = cheapest(active, limits)
        if x is not None:
            return x
        # A design meets its hardest limits to the last digit, so "infeasible" may be only noise.
        model = new_model(period)
        hours = add_operation(model, timeline, outlook.steps, active, outlook.stored, weight=0)
        excess = minimise_excess(model, hours, limits)
        found = solve_dispatch(model, hours, GAP, deadline, solver=solver)
        if len(found.x):
            over = excess.value(found.x)
            if over.max() <= replay_noise(period) / 2:
                x = cheapest(active, limits, over + tolerance(period))
                return found.x[hours.x] if x is None else x
        return cheapest(active, ())

    return outlook.best(optimise)


def commands_of(outlook: Outlook, course: Course) -> list[Command]:
    """The command of each hour, with set-points for the converters too."""
    return [
        replace(command, coupling=outlook.dispatcher.coupling_shares(x))
        for command, x in zip(outlook.commands(course), course.x, strict=True)
    ]


def expert(
    env: gym.Env[Any, Any],
    time_limit: float = 20.0,
    limits: LimitsLike = "strict",
    solver: str | None = None,
) -> Plan:
    """The cheapest plan that keeps the limits, in the normal topology and with passive repairs.

    If no dispatch keeps them, it is the cheapest of all. Stores and converters are set only as far
    as the environment has those controls, so without them a limit may be passed.

    Args:
        env: An environment, which is left untouched. Limits cover a whole disaster, so an episode
            that has begun gets the plan of `hindsight`.
        time_limit: About so many seconds for the bound, and as many for the plan.
        limits: As for `load_limits`. The default was made for `district-hub`.
        solver: Any that Pyomo knows, in place of HiGHS.

    Returns:
        The plan, with the bound of `hindsight`, which ignores the limits.

    Raises:
        InputError: If an argument is unusable.

    Example:
        >>> env = gym.make("iesenv/District-v0")
        >>> _ = env.reset(seed=0)
        >>> len(expert(env).actions)
        72
    """
    check_search(time_limit, _PLAN_GAP, solver)
    began = time.monotonic()
    inner = unwrap(env)
    wanted = load_limits(limits)
    wanted.members(inner.network)
    free = hindsight(env, time_limit, _PLAN_GAP, solver)
    if inner.state.t or Need.COMMITMENT in inner.system.needs:
        return free
    applying = wanted.applying(inner.network, classes_of(inner, wanted))
    outlook = outlook_of(inner)
    deadline = time.monotonic() + time_limit
    if "storage" in inner.controls or not inner.case.storages:
        course = dispatch(outlook, applying, solver, deadline)
    else:
        course = outlook.rehearse()
    late = time.monotonic() > deadline
    commands = commands_of(outlook, course)
    objective, converters = _as_followed(inner, commands, course.cost)
    plan = make_plan(inner, commands, objective, free.bound, _PLAN_GAP, late, began, converters)
    return plan if objective == course.cost else replace(plan, caveat="replayed")


def _as_followed(env: DisasterEnv, commands: list[Command], planned: float) -> tuple[float, bool]:
    """What commands cost under the environment's controls, and if converters need set-points.

    Automatic converters may save money by breaking a limit. If even set-points cannot make the
    environment keep it, the cost is that of what the environment does instead.
    """
    passive = Command.passive(env.network)
    controls = set(env.controls)
    options = (False, True) if "coupling" in controls else (False,)
    for converters in options:
        given = controls if converters else controls - {"coupling"}
        twin = env.fork()
        cost = 0.0
        for command in commands:
            followed = {control: getattr(command, control) for control in given}
            cost += twin.apply(replace(passive, **followed))["cost"]
        if abs(relative_gap(cost, planned, env.period.cost_floor)) <= _REPLAY_TOLERANCE:
            return planned, converters
    return cost, converters
