"""From decisions to a plan, in a case with units, mobile generators or stores without set-points.

There the environment's own dispatch would spend what a plan means to keep. So the plan sets every
converter and rations every load. Its cost is what the environment makes of that, and its objective
is what the dispatch model says.
"""

import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from iesenv.engine.course import Outlook
from iesenv.engine.planned import solve_dispatch
from iesenv.env.core import DisasterEnv
from iesenv.model import Model, Variables, constant
from iesenv.physics import Timeline
from iesenv.rules import units
from iesenv.rules.command import Command
from iesenv.rules.fleet import FleetRoutes
from iesenv.rules.setpoints import FOLLOW
from iesenv_baselines.hindsight.bounds.relaxed_dispatch import break_ties, pose
from iesenv_baselines.hindsight.caveats import NOTICEABLE
from iesenv_baselines.hindsight.formulation import Formulation
from iesenv_baselines.hindsight.heuristics.branch_exchange import SwitchSearch
from iesenv_baselines.hindsight.problem import Problem
from iesenv_baselines.plan import costs_agree

#: A running unit's least set-point, since zero would stop it.
IDLING = 1e-9
#: How often a plan is made again because a unit or an automatic store did not follow it.
_MOST_REVISIONS = 8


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
    #: With a row for each step: the environment's dispatch, the units that ran in it, and the
    #: model's dispatch if one was planned.
    x: np.ndarray
    running: np.ndarray
    planned: np.ndarray | None = None

    def commands(self) -> list[Command]:
        return self.played


def cheapest(problem: Problem, plays: Sequence[Playthrough]) -> Playthrough:
    """The play of least cost. Of equal ones, that whose model came nearest to its cost."""

    def error(played: Playthrough) -> float:
        if played.planned is None:
            return np.inf
        return abs(float(problem.costs(played.planned).sum()) - played.cost)

    least = min(played.cost for played in plays)
    # Well within the narrowest gap that counts as optimal, unless that is mere rounding.
    tie = 5e-7 * max(abs(least), problem.env.period.cost_floor)
    return min((played for played in plays if played.cost <= least + tie), key=error)


def play(problem: Problem, order: list[int], commands: Iterable[Command]) -> Playthrough:
    """Carry out these commands and this order of repairs, as far as the controls allow.

    Where a command rations, a gas area that would lose its pressure is offered only what it gets.
    """
    env = problem.env.fork()
    passive = Command.passive(problem.env.network)
    played = []
    cost = 0.0
    solutions = []
    running = []
    network = env.network
    lacking = vars(passive).keys() - env.controls
    areas = network.assets[network.relit] - network.loads.start
    for wanted in commands:
        wanted.repair_in_order(asset for asset in order if asset in env.state.waiting)
        command = replace(wanted, **{name: getattr(passive, name).copy() for name in lacking})
        before = env
        env = env.fork()
        step = env.apply(command)
        lost = areas[(env.state.damaged > before.state.damaged)[network.relit]]
        if len(lost) and "rationing" in env.controls and wanted.rationing.any():
            command.rationing[lost] = 1 - env.served_share[lost]
            step = (env := before).apply(command)
        played.append(command)
        solutions.append(env.state.x)
        running.append(env.state.episode().ready[network.units])
        cost += step["cost"]
    return Playthrough(order, played, cost, np.array(solutions), np.array(running))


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
    env = problem.env
    network = problem.env.network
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
        found = _dispatch(problem, meshed, decisions.on, deadline, last, None, **relaxed)
        if found is None:
            return None
        guide = found.x
        wanted = SwitchSearch(problem, deadline).all_hours(ready, guide, hints)
        # While nothing is amiss, that search would only bend the feeder to fill a store sooner.
        calm = np.array(problem.steps) < env.scenario.event_start
        calm &= problem.timeline.costs(problem.steps, guide) <= env.period.cost_floor
        wanted[calm] = outlook.wanted[calm] if not hints else wanted[calm]
        outlook = replace(outlook, wanted=wanted)
    return _play_and_revise(problem, decisions, outlook, deadline, last)


class _Dispatch(NamedTuple):
    #: One row for each step.
    x: np.ndarray
    #: Whether the units can hold their floors. If not, some trip, which `x` does not foresee.
    holds: bool


def _play_and_revise(
    problem: Problem, decisions: Decisions, outlook: Outlook, deadline: float, last: float
) -> Playthrough | None:
    """Dispatch and play. Where no action can make a device follow, plan on from what it did."""
    env = problem.env
    plays: list[Playthrough] = []
    settled = np.zeros((0, len(env.period.part)))
    for _ in range(1 + _MOST_REVISIONS):
        found = _dispatch(problem, outlook.energised(), decisions.on, deadline, last, settled)
        if found is None:
            break
        commands = commands_for(problem, decisions, outlook.wanted, found.x)
        played = replace(play(problem, decisions.order, commands), planned=found.x)
        plays.append(played)
        if costs_agree(env, played.cost, problem.costs(found.x).sum()):
            break
        departures = np.flatnonzero(_departures(env, decisions.on, found, played))
        departures = departures[departures >= len(settled)]
        if not len(departures):
            break
        settled = played.x[: departures[0] + 1]
        decisions = decisions._replace(on=decisions.on & played.running)
        ready = outlook.usable.copy()
        ready[:, env.network.units] = decisions.on
        outlook = replace(outlook, usable=ready)
    return cheapest(problem, plays) if plays else None


def _departures(
    env: DisasterEnv, on: np.ndarray, planned: _Dispatch, played: Playthrough
) -> np.ndarray:
    """The steps in which an automatic store left the plan, or a unit was off against it.

    A unit counts if it came on late, or was known to trip. Any other trip is the model's fault.
    """
    automatic = np.array([not store.has_set_point for store in env.case.storages], dtype=bool)
    missed = np.abs(played.x - planned.x)[:, env.dispatcher.stored[automatic]]
    stores = (missed > NOTICEABLE * env.period.units.mw).any(axis=1)
    off = on & ~played.running
    if planned.holds:
        off &= ~np.vstack([env.state.running, on[:-1]])
    return np.asarray(stores | off.any(axis=1))


def _dispatch(
    problem: Problem,
    active: np.ndarray,
    on: np.ndarray,
    deadline: float,
    last: float,
    settled: np.ndarray | None = None,
    **options: object,
) -> _Dispatch | None:
    """The best dispatch of these parts. Units that cannot hold their floors keep as near as can be.

    In the first hours, the stores and the converters do as in the solutions `settled`.
    """
    env = problem.env
    holds = np.vstack([on[1:] & on[:-1], np.zeros_like(on[:1])])
    for strictly in (True, False):
        if time.monotonic() > last:
            break
        model, hours, _ = pose(problem, problem.tight, active, **options)
        break_ties(problem, model, hours)
        if settled is not None:
            solved = env.dispatcher
            devices = np.concatenate([solved.charge, solved.discharge, solved.throughput])
            columns = hours.x[: len(settled), devices]
            model.lower[columns] = model.upper[columns] = settled[:, devices]
        held = constant(holds) if strictly else _held_if_possible(problem, model, holds)
        mw = hours.throughput[:, env.network.units - env.network.converters.start]
        commitment = units.Commitment(constant(on), held, constant(0 * on))
        units.limit_output(model, env.network, problem.steps, mw, commitment, env.state.last_mw)
        found = solve_dispatch(model, hours, max(problem.gap, 1e-9), deadline, last=last)
        if len(found.x):
            return _Dispatch(found.x[hours.x], strictly)
    return None


def _held_if_possible(problem: Problem, model: Model, holds: np.ndarray) -> Variables:
    """The share of its floor that each unit holds. As in the dispatch, that comes before load."""
    network = problem.env.network
    names = [network.ids[part] for part in network.units]
    held = model.variables("holds_its_floor", problem.steps, names, where=holds)
    model.minimise(-FOLLOW * model.scale * units.UnitData.of(network).capacity * held)
    return held


def dispatch_command(
    env: DisasterEnv, timeline: Timeline, t: int, x: np.ndarray, wanted: np.ndarray
) -> Command:
    """The command that sets every device as in this solution, and offers each load what it gets."""
    command = Command.passive(env.network)
    dispatcher = env.dispatcher
    command.switching = wanted.copy()
    command.storage = dispatcher.storage_shares(x)
    command.coupling = dispatcher.coupling_shares(x)
    most = timeline.upper[t, dispatcher.draw]
    served = np.divide(x[dispatcher.draw], most, out=np.ones(len(most)), where=most > 0)
    command.rationing = np.where(served < 1 - 1e-7, 1 - served.clip(min=0), 0)
    command.pickup = served > 0.5 if env.case.whole_loads else command.pickup
    return command


def commands_for(
    problem: Problem, decisions: Decisions, wanted: np.ndarray, x: np.ndarray
) -> list[Command]:
    """The commands that ask for this dispatch of all steps, with these branches wanted closed."""
    env = problem.env
    network = problem.env.network
    on = decisions.on
    converters = network.units - network.converters.start
    starting = np.zeros_like(on)
    for k, hours in enumerate(units.UnitData.of(network).start_hours):
        for first in np.flatnonzero(on[1:, k] > on[:-1, k]) + 1:
            starting[max(first - hours, 0) : first, k] = True
    commands = []
    owner = FleetRoutes.of(network).owner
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
