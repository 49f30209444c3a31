"""From decisions to a plan, in a case with units, mobile generators or stores without set-points.

There the environment's own dispatch would spend what a plan means to keep. So the plan sets every
converter and rations every load, and its cost is what the environment makes of that.
"""

import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from iesenv.engine.planned import solve_dispatch
from iesenv.env.core import DisasterEnv
from iesenv.model import constant
from iesenv.physics import Timeline
from iesenv.rules import units
from iesenv.rules.command import Command
from iesenv.rules.fleet import FleetRoutes
from iesenv_baselines.foresight.formulation import Formulation
from iesenv_baselines.foresight.problem import Problem
from iesenv_baselines.foresight.relaxed import pose
from iesenv_baselines.foresight.switching import SwitchSearch

#: A running unit's least set-point, since zero would stop it.
IDLING = 1e-9


class Decisions(NamedTuple):
    """All that is whole in a plan, but for the switches. The arrays have a row for each step."""

    order: list[int]
    hardened: list[int]
    #: Whether each unit runs, and whether a generator is parked at each hook-up.
    on: np.ndarray
    parked: np.ndarray

    @classmethod
    def of(cls, stated: Formulation, x: np.ndarray) -> "Decisions":
        """Those in a whole solution."""
        return cls(*stated.decisions(x), stated.on.value(x) > 0.5, stated.parked.value(x) > 0.5)


@dataclass(frozen=True)
class Playthrough:
    """Commands, and what they have cost on a fork of the environment."""

    order: list[int]
    played: list[Command]
    cost: float

    def commands(self) -> list[Command]:
        return self.played


def play(problem: Problem, order: list[int], commands: Iterable[Command]) -> Playthrough:
    """Carry out these commands and this order of repairs, as far as the controls allow.

    Where a command rations, a gas area that would lose its pressure is offered only what it gets.
    """
    env, passive, played, cost = problem.env.fork(), Command.passive(problem.env.network), [], 0.0
    if problem.timeline is not problem.env.timeline:
        env.timeline = problem.timeline
    network, lacking = env.network, vars(passive).keys() - env.controls
    areas = network.assets[network.relit] - network.loads.start
    for wanted in commands:
        wanted.repair_in_order(asset for asset in order if asset in env.state.waiting)
        command = replace(wanted, **{name: getattr(passive, name).copy() for name in lacking})
        before, env = env, env.fork()
        step = env.apply(command)
        lost = areas[(env.state.damaged > before.state.damaged)[network.relit]]
        if len(lost) and "rationing" in env.controls and wanted.rationing.any():
            command.rationing[lost] = 1 - env.served_share[lost]
            step = (env := before).apply(command)
        played.append(command)
        cost += step["cost"]
    return Playthrough(order, played, cost)


def play_passive(problem: Problem) -> Playthrough:
    """What the passive operator does."""
    return play(problem, [], (Command.passive(problem.env.network) for _ in problem.steps))


def realise_decisions(
    problem: Problem,
    decisions: Decisions,
    hints: Mapping[int, np.ndarray],
    deadline: float,
    last: float,
) -> Playthrough | None:
    """Find each hour's topology, dispatch all hours together, and play that. None if it is late."""
    env, network = problem.env, problem.env.network
    ready = problem.usable(decisions.order, decisions.hardened)
    ready[:, network.units] &= decisions.on
    ready[:, FleetRoutes.of(network).hookups] &= decisions.parked
    decisions = decisions._replace(on=ready[:, network.units])
    outlook = problem.outlook(
        ready, np.tile(network.normally_closed | network.hookups, (len(ready), 1))
    )
    if "switching" in env.controls:
        meshed = problem.islanded(ready & problem.closable)
        relaxed = {"without": problem.dropped, "unsure": problem.unsure}
        if (guide := _dispatch(problem, meshed, decisions.on, deadline, last, **relaxed)) is None:
            return None
        wanted = SwitchSearch(problem, deadline).all_hours(ready, guide, hints)
        # While nothing is amiss, that search would only bend the feeder to fill a store sooner.
        calm = np.array(problem.steps) < env.scenario.event_start
        calm &= problem.timeline.costs(problem.steps, guide) <= env.period.cost_floor
        wanted[calm] = outlook.wanted[calm] if not hints else wanted[calm]
        outlook = replace(outlook, wanted=wanted)
    if (x := _dispatch(problem, outlook.energised(), decisions.on, deadline, last)) is None:
        return None
    return play(problem, decisions.order, commands_for(problem, decisions, outlook.wanted, x))


def _dispatch(
    problem: Problem,
    active: np.ndarray,
    on: np.ndarray,
    deadline: float,
    last: float,
    **options: object,
) -> np.ndarray | None:
    """The best dispatch of these parts. If the units cannot hold their floors, they may trip."""
    env, holds = problem.env, np.vstack([on[1:] & on[:-1], 0 * on[:1]])
    for held in (holds, 0 * holds):
        if time.monotonic() > last:
            break
        model, hours, _ = pose(problem, problem.tight, active, **options)
        mw = hours.throughput[:, env.network.units - env.network.converters.start]
        commitment = units.Commitment(constant(on), constant(held), constant(0 * on))
        units.limit_output(model, env.network, problem.steps, mw, commitment, env.state.last_mw)
        found = solve_dispatch(model, hours, max(problem.gap, 1e-9), deadline, last=last)
        if len(found.x):
            return found.x[hours.x]
    return None


def dispatch_command(
    env: DisasterEnv, timeline: Timeline, t: int, x: np.ndarray, wanted: np.ndarray
) -> Command:
    """The command that sets every device as in this solution, and offers each load what it gets."""
    command, dispatcher = Command.passive(env.network), env.dispatcher
    command.switching, command.storage = wanted.copy(), dispatcher.storage_shares(x)
    command.coupling, most = dispatcher.coupling_shares(x), timeline.upper[t, dispatcher.draw]
    served = np.divide(x[dispatcher.draw], most, out=np.ones(len(most)), where=most > 0)
    command.rationing = np.where(served < 1 - 1e-7, 1 - served.clip(min=0), 0)
    command.pickup = served > 0.5 if env.case.whole_loads else command.pickup
    return command


def commands_for(
    problem: Problem, decisions: Decisions, wanted: np.ndarray, x: np.ndarray
) -> list[Command]:
    """The commands that ask for this dispatch of all steps, with these branches wanted closed."""
    env, network = problem.env, problem.env.network
    on, converters = decisions.on, network.units - network.converters.start
    starting = np.zeros_like(on)
    for k, hours in enumerate(units.UnitData.of(network).start_hours):
        for first in np.flatnonzero(on[1:, k] > on[:-1, k]) + 1:
            starting[max(first - hours, 0) : first, k] = True
    commands, owner = [], FleetRoutes.of(network).owner
    for row, t in enumerate(problem.steps):
        command = dispatch_command(env, problem.timeline, t, x[row], wanted[row])
        running = command.coupling[converters].clip(min=IDLING)
        command.coupling[converters] = np.where(on[row], running, starting[row] * IDLING)
        # Each generator heads for the hook-up at which it is next parked.
        later = np.vstack([decisions.parked[row:], np.ones(len(owner), dtype=bool)]).argmax(axis=0)
        command.fleet = np.where(row + later < len(problem.steps), 1 / (1 + later), 0.0)
        commands.append(command)
    commands[0].hardening[network.assets[decisions.hardened] - network.branches.start] = 1
    return commands
