"""The reference for stepwise energisation: a plan, and a bound that no agent can beat."""

import time
from typing import Any

import gymnasium as gym
import numpy as np

from iesenv.env.core import DisasterEnv, unwrap
from iesenv_baselines.foresight.solve import hindsight
from iesenv_baselines.plan import Plan, make_plan
from iesenv_baselines.restoration.recourse import Operator
from iesenv_baselines.restoration.search import Search
from iesenv_baselines.restoration.task import Task


def clairvoyant(env: gym.Env[Any, Any], time_limit: float = 20.0, gap: float = 1e-3) -> Plan:
    """The best plan for the rest of the episode, knowing all of it. `env` is left untouched.

    Switches may open again and loads may be shed again, as the environment allows. Where repairs
    or hardening have to be chosen too, this is `hindsight`, whose bound is valid but looser.
    """
    began, twin = time.monotonic(), unwrap(env).fork()
    if not _covers(twin):
        return hindsight(env, time_limit, gap)
    task = Task.clairvoyant(twin)
    search = Search(task, [task.timeline], gap, began + time_limit, priced=True)
    search.fall_back()
    search.sketch()
    search.prove()
    assert search.best is not None
    commands = Operator(task, search.best, priced=True).commands(task.timeline)
    bound = float(np.fmax(search.bound, 0))
    return make_plan(twin, commands, search.cost, bound, gap, search.timed_out, began)


def _covers(env: DisasterEnv) -> bool:
    """Whether switching, pick-up and dispatch are all that is left to decide."""
    state, scenario = env.state, env.scenario
    return (
        env.topology.stepwise
        and "switching" in env.controls
        and state.t < scenario.horizon
        and not ("repair" in env.controls and scenario.crews)
        and not ("hardening" in env.controls and state.budget_left)
        and not (scenario.adaptive and state.t < scenario.event_start)
    )
