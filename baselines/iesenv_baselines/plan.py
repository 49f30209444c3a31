"""What every baseline returns, and the replay that checks it."""

import time
from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from itertools import chain, islice, repeat
from typing import Any, Literal

import gymnasium as gym
import numpy as np

from iesenv import arguments
from iesenv.env.actions import Command
from iesenv.env.core import DisasterEnv, unwrap
from iesenv.errors import InputError, SolverError
from iesenv.model.solution import SearchStatus, relative_gap, search_status
from iesenv.rules.needs import Need

#: Why a plan's objective is not its cost, or is no check on it.
#: docs/reference/models.md explains each.
Caveat = Literal[
    "rounded",
    "missing control",
    "automatic store",
    "unit",
    "relighting",
    "unseen cost",
    "protection",
    "replayed",
]
#: Two costs agree within this share of their size plus an hour without any supply.
_AGREEMENT = 1e-6
#: A smaller gap cannot be told from the solvers' tolerances, and so always counts as a proof.
_LEAST_GAP = 1e-6


@dataclass(frozen=True)
class Plan:
    """Actions for the rest of an episode, their cost, and a cost that no actions can go below."""

    status: SearchStatus
    #: What `actions` cost in the environment.
    cost: float
    bound: float
    #: The model's own value for the plan. If it is not `cost`, see `caveat`.
    objective: float
    #: In the environment's own view.
    actions: list[Any]
    #: The same plan in no particular view, with nothing rounded.
    commands: list[Command]
    seconds: float
    #: A cost below this counts as this much in the gap. It follows the case's size.
    floor: float = 1.0
    #: The known reason why `objective` is not `cost`, or `replayed` if no model gave it.
    caveat: Caveat | None = None

    @property
    def gap(self) -> float:
        return relative_gap(self.cost, self.bound, self.floor)


def costs_agree(env: DisasterEnv, first: float, second: float) -> bool:
    """Whether two costs differ by no more than solvers' tolerances and float32 actions explain."""
    return abs(first - second) <= _AGREEMENT * (abs(second) + env.cost_scale)


def require_running(env: gym.Env[Any, Any]) -> DisasterEnv:
    """The iesenv environment inside any wrappers, if it has steps left to take."""
    inner = unwrap(env)
    if not hasattr(inner, "state"):
        raise gym.error.ResetNeeded("No episode is running. Call reset() first.")
    if inner.state.t >= inner.scenario.horizon:
        raise gym.error.ResetNeeded("The episode is over. Call reset() first.")
    return inner


def replay(env: gym.Env[Any, Any], actions: Iterable[Any]) -> float:
    """What some actions cost.

    Args:
        env: An environment at the step from which they are taken. It is left untouched.
        actions: In its own view, such as a plan's `actions`.

    Returns:
        The sum of their steps' costs.
    """
    twin = unwrap(env).fork()
    listed = _checked_actions(twin, actions)
    return float(sum(twin.apply(twin.decode(action))["cost"] for action in listed))


def _checked_actions(env: DisasterEnv, actions: Any) -> list[Any]:
    """The actions as a list, if each is well formed and the episode has steps for all."""
    if not np.iterable(actions) or isinstance(actions, str | bytes | Mapping):
        raise arguments.wrong("actions", actions, "a list of actions, such as plan.actions")
    left = env.scenario.horizon - env.state.t
    # A generator may yield the same array again and again, with other contents.
    listed = [deepcopy(action) for action in islice(actions, left + 1)]
    if listed:
        require_running(env)
    if len(listed) > left:
        raise InputError(f"actions: are more than the {left} steps that are left. Give fewer.")
    for number, action in enumerate(listed):
        try:
            env.decode(action)
        except InputError as error:
            raise InputError(f"actions[{number}]: {error}") from None
    return listed


def encode(env: DisasterEnv, commands: Iterable[Command]) -> list[Any]:
    """A plan's commands as actions.

    The converters are left automatic. With the stores' set-points given, automatic dispatch is
    optimal for them, whereas a set-point rounded to float32 would shed a little load. That does
    not hold in a time-coupled case.
    """
    if Need.COMMITMENT in env.system.needs:
        return [env.view.encode(command) for command in commands]
    automatic = np.full(len(env.case.converters), np.nan)
    return [env.view.encode(replace(command, coupling=automatic)) for command in commands]


def _announced(env: DisasterEnv, commands: list[Command], actions: list[Any]) -> list[Command]:
    """The commands, each with an agreement on what these actions shed once its notice is over."""
    twin = env.fork()
    cuts = []
    for action in actions:
        twin.apply(twin.decode(action))
        cuts.append(np.where(twin.served_share < 1 - 1e-9, 1 - twin.served_share, 0.0))
    hours = env.case.notice.hours if env.case.notice else 0
    ahead = chain(cuts[hours:], repeat(env.view.passive.agreement))
    changes: Any = ({"agreement": cut} for cut in ahead)
    return [replace(command, **change) for command, change in zip(commands, changes, strict=False)]


def make_plan(
    env: DisasterEnv,
    commands: list[Command],
    objective: float,
    bound: float,
    gap: float,
    timed_out: bool,
    began: float,
    converters: bool = False,
) -> Plan:
    """Replay a solver's result and wrap it as a plan.

    `began` is a `time.monotonic()` reading. With `converters`, the actions hold their set-points.
    """

    def encoded() -> list[Any]:
        if converters:
            return [env.view.encode(command) for command in commands]
        return encode(env, commands)

    if "agreement" in env.view.layout:
        commands = _announced(env, commands, encoded())
    actions = encoded()
    cost = replay(env, actions)
    floor = env.period.cost_floor
    if cost < bound - _AGREEMENT * (abs(bound) + env.cost_scale):
        raise SolverError(f"A plan replays at {cost}, below its own bound of {bound}.")
    bound = float(min(max(bound, 0.0), cost))
    objective = float(objective)
    proved = relative_gap(cost, bound, floor) <= max(gap, _LEAST_GAP)
    status = search_status(proved, timed_out)
    seconds = time.monotonic() - began
    plan = Plan(status, cost, bound, objective, actions, commands, seconds, floor)
    return noting_rounding(env, plan)


def noting_rounding(env: DisasterEnv, plan: Plan) -> Plan:
    """The plan, with the caveat `rounded` if it misses its objective in a view of choices."""
    if env.view.arrays.discrete and not costs_agree(env, plan.cost, plan.objective):
        return replace(plan, caveat="rounded")
    return plan
