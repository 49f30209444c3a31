"""What every baseline returns, and the replay that checks it."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import chain, repeat
from typing import Any, Literal

import gymnasium as gym
import numpy as np

from iesenv.env.actions import Command
from iesenv.env.core import DisasterEnv, unwrap
from iesenv.errors import SolverError
from iesenv.physics import relative_gap


@dataclass(frozen=True)
class Plan:
    """Actions for the rest of an episode, their cost, and a cost that no actions can go below."""

    #: `optimal` means proved within the gap asked for. `feasible` means that the search ended
    #: before its time limit without such a proof.
    status: Literal["optimal", "feasible", "time_limit"]
    #: What `actions` cost in the environment.
    cost: float
    bound: float
    #: The solver's own value. It differs from `cost` only if the view cannot express the plan.
    objective: float
    #: In the environment's own view.
    actions: list[Any]
    #: The same plan in no particular view, with nothing rounded.
    commands: list[Command]
    seconds: float
    #: A cost below this counts as this much in the gap. It follows the case's size.
    floor: float = 1.0

    @property
    def gap(self) -> float:
        return relative_gap(self.cost, self.bound, self.floor)


def replay(env: gym.Env[Any, Any], actions: Iterable[Any]) -> float:
    """What some actions cost.

    Args:
        env: An environment at the step from which they are taken. It is left untouched.
        actions: In its own view, such as a plan's `actions`.

    Returns:
        The sum of their steps' costs.
    """
    twin = unwrap(env).fork()
    return float(sum(twin.apply(twin.decode(action))["cost"] for action in actions))


def encode(env: DisasterEnv, commands: Iterable[Command]) -> list[Any]:
    """A plan's commands as actions.

    The converters are left automatic. With the stores' set-points given, automatic dispatch is
    optimal for them, whereas a set-point rounded to float32 would shed a little load. That does
    not hold in a case with states.
    """
    if env.case.states:
        return [env.view.encode(command) for command in commands]
    automatic = np.full(len(env.case.converters), np.nan)
    return [env.view.encode(replace(command, coupling=automatic)) for command in commands]


def _announced(env: DisasterEnv, commands: list[Command], actions: list[Any]) -> list[Command]:
    """The commands, each with an agreement on what these actions shed once its notice is over."""
    twin, cuts = env.fork(), []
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
        return [env.view.encode(c) for c in commands] if converters else encode(env, commands)

    if "agreement" in env.view.layout:
        commands = _announced(env, commands, encoded())
    actions = encoded()
    cost, floor = replay(env, actions), env.period.cost_floor
    if cost < bound - 1e-6 * (abs(bound) + env.cost_scale):
        raise SolverError(f"A plan replays at {cost}, below its own bound of {bound}.")
    bound, objective = float(min(max(bound, 0.0), cost)), float(objective)
    status: Any = "time_limit" if timed_out else "feasible"
    if relative_gap(cost, bound, floor) <= max(gap, 1e-6):
        status = "optimal"
    return Plan(status, cost, bound, objective, actions, commands, time.monotonic() - began, floor)
