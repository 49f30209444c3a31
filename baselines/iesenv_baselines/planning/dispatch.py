"""The planner's dispatch of a built system through one disaster. It is District's expert."""

import time
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from iesenv.env.actions import Command
from iesenv.env.core import DisasterEnv, unwrap
from iesenv.errors import SolverError
from iesenv.physics import Program, relative_gap
from iesenv_baselines.foresight.solve import hindsight
from iesenv_baselines.plan import Plan, make_plan, replay
from iesenv_baselines.planning.disasters import Disaster
from iesenv_baselines.planning.limits import Limits, load_limits
from iesenv_baselines.planning.operation import add_hours, add_limits
from iesenv_baselines.planning.solve import TOLERANCE

_GAP = 1e-3


class Dispatch(NamedTuple):
    commands: list[Command]
    #: The environment's cost, as the linear program has it.
    cost: float


def dispatch(env: DisasterEnv, disaster: Disaster, limits: Limits) -> Dispatch:
    """The cheapest dispatch that keeps the limits or, if none does, the cheapest of all."""
    network, timeline, solved = env.network, disaster.timeline, env.dispatcher
    program = Program(solved.scale)
    x = add_hours(program, timeline, disaster.active)
    program.cost[x] = timeline.cost
    # Against charging and discharging at once.
    program.cost[x[:, solved.discharge]] += 1e-6 * program.scale
    applying = limits.applying(network, disaster.classes)
    slack = program.add_columns(len(applying), upper=2 * TOLERANCE)
    add_limits(program, timeline, x, applying, slack)
    if (solution := program.solve()).status != "optimal":
        program.upper[slack] = np.inf
        solution = program.solve()
    if solution.status != "optimal":
        raise SolverError(
            f"The dispatch of scenario {disaster.scenario.name} is {solution.status}."
        )
    values = solution.x[x]
    commands = [
        replace(
            Command.passive(network),
            storage=solved.storage_shares(hour),
            coupling=solved.coupling_shares(hour),
        )
        for hour in values
    ]
    return Dispatch(commands, float((timeline.cost * values).sum() + timeline.constant.sum()))


def expert(
    env: gym.Env[Any, Any], time_limit: float = 20.0, limits: str | Path | Limits = "strict"
) -> Plan:
    """The planner's dispatch as a plan, with the bound of `hindsight`, which ignores the limits.

    Limits cover a whole disaster, so an episode that has begun gets hindsight's own plan.
    """
    began, inner, free = time.monotonic(), unwrap(env), hindsight(env, time_limit, _GAP)
    if inner.state.t:
        return free
    limits = load_limits(limits)
    commands, objective = dispatch(inner, Disaster.of(inner, limits), limits)
    plan = make_plan(inner, commands, objective, free.bound, _GAP, False, began)
    if relative_gap(objective, plan.cost) <= 1e-6:
        return plan
    # Automatic converters would save money by breaking a limit, so they get set-points too.
    actions = [inner.view.encode(command) for command in commands]
    plan = replace(plan, actions=actions, cost=replay(inner, actions))
    return replace(plan, status="optimal" if plan.gap <= _GAP else "feasible")
