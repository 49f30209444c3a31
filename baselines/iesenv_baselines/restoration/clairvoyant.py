"""The reference for stepwise energisation: a plan, and a bound that no agent can beat."""

import time
from typing import Any

import gymnasium as gym

from iesenv.engine.course import Course, Outlook
from iesenv.env.core import DisasterEnv, unwrap
from iesenv.rules.needs import Need
from iesenv_baselines.hindsight.caveats import with_objective
from iesenv_baselines.hindsight.problem import foreseen
from iesenv_baselines.hindsight.solve import hindsight
from iesenv_baselines.plan import Plan, make_plan
from iesenv_baselines.restoration.greedy import switching_only
from iesenv_baselines.restoration.master_search import MasterSearch
from iesenv_baselines.restoration.recourse import Redispatch
from iesenv_baselines.restoration.task import Task
from iesenv_baselines.restoration.validation import follows_any_dispatch

#: Costs that differ by less than this share of the environment's scale count as equal.
_COST_TOLERANCE = 1e-7


def clairvoyant(
    env: gym.Env[Any, Any], time_limit: float = 20.0, gap: float = 1e-3, solver: str | None = None
) -> Plan:
    """The best plan for the rest of a black start, knowing all of it.

    Switches may open again and loads may be shed again, as the environment allows. Where repairs
    or hardening have to be chosen too, or protection can trip a part, this is `hindsight`, whose
    bound is valid but may be looser.

    Args:
        env: An environment at any step of an episode. It is left untouched.
        time_limit: About so many seconds.
        gap: The relative gap at which the search ends.
        solver: The name of a solver that Pyomo knows, for the MILPs. By default HiGHS.

    Returns:
        The plan, with a bound that no actions can beat.

    Raises:
        InputError: If the solver is unknown, or the scenario's damage is not chosen yet.

    Example:
        >>> env = gym.make("iesenv/Restore13-v0")
        >>> _ = env.reset(options={"scenario": "line-fault"})
        >>> clairvoyant(env).status
        'optimal'
    """
    began = time.monotonic()
    twin = unwrap(env).fork()
    if not _covers(twin):
        return hindsight(env, time_limit, gap, solver)
    task = Task.clairvoyant(twin)
    search = MasterSearch(
        task, [task.timeline], gap, began + time_limit, priced=True, solver=solver
    )
    search.best, search.cost = switching_only(task)
    search.solve_heuristically()
    search.solve_exactly()
    outlook = task.outlook(search.best.switching)
    course = _realised(task, outlook, Redispatch(task, search.best).course(task.timeline))
    commands = outlook.commands(course)
    plan = make_plan(twin, commands, course.cost, search.bound, gap, search.timed_out, began)
    if course.planned is None:
        return plan
    return with_objective(plan, foreseen(twin), course.planned)


def _realised(task: Task, outlook: Outlook, planned: Course) -> Course:
    """The planned course, unless the environment is bound to take another one."""
    rehearsed = task.rehearse(outlook, planned)
    if task.automatic_stores:
        return min(rehearsed, outlook.rehearse(), key=lambda course: course.cost)
    # The dispatch does not see what drops cost, so it may serve a load that the plan would not.
    if task.env.case.drop_hours and not (task.env.case.whole_loads and follows_any_dispatch(task)):
        return rehearsed._replace(planned=planned.x)
    # A search that ends with a gap may leave an hour which the environment dispatches better.
    if rehearsed.cost < planned.cost - _COST_TOLERANCE * task.env.cost_scale:
        return planned._replace(x=rehearsed.x, costs=rehearsed.costs)
    return planned


def _covers(env: DisasterEnv) -> bool:
    """Whether switching, pick-up and dispatch are all that is left to decide."""
    state = env.state
    scenario = env.scenario
    return (
        env.topology.stepwise
        and not env.system.needs & (Need.COMMITMENT | Need.AGREEMENTS)
        and "switching" in env.controls
        and state.t < scenario.horizon
        and not ("repair" in env.controls and scenario.crews)
        and not ("hardening" in env.controls and state.budget_left)
        and not (scenario.adaptive and state.t < scenario.event_start)
        and not env.dispatcher.protection.trippable.any()
    )
