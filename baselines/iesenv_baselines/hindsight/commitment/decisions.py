"""From decisions to a plan, in a case with units, mobile generators or stores without set-points.

There the environment's own dispatch would spend what a plan means to keep. So the plan sets every
converter and rations every load. Its cost is what the environment makes of that, and its objective
is what the dispatch model says.

Two readings of `time.monotonic()` limit the work. At the `deadline` the searches for switches and
whole loads settle for what they have. At `give_up` even an LP is abandoned.
"""

import time
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from iesenv.engine.course import Outlook
from iesenv.engine.planned import solve_dispatch
from iesenv.env.core import DisasterEnv
from iesenv.model import Model, Variables, constant
from iesenv.physics import Timeline
from iesenv.rules import units
from iesenv.rules.command import Command
from iesenv.rules.setpoints import FOLLOW
from iesenv_baselines.hindsight.bounds.relaxed_dispatch import break_ties, pose
from iesenv_baselines.hindsight.caveats import NOTICEABLE
from iesenv_baselines.hindsight.commitment.playthrough import (
    Playthrough,
    cheapest,
    play,
)
from iesenv_baselines.hindsight.commitment.schedule import Decisions
from iesenv_baselines.hindsight.heuristics.branch_exchange import SwitchSearch
from iesenv_baselines.hindsight.problem import Problem
from iesenv_baselines.plan import costs_agree

#: The least set-point of a unit that is to run or to start up, since zero would stop it.
IDLING = 1e-9
#: How often a plan is made again because a unit or an automatic store did not follow it.
#: Each time costs a dispatch of all hours and a playthrough.
_MOST_REVISIONS = 8
#: The narrowest relative gap that a dispatch with whole loads is solved to.
_LEAST_GAP = 1e-9
#: A load that misses its demand by less than this share is served in full, and not rationed.
_ROUNDING = 1e-7


class _Dispatch(NamedTuple):
    #: One row for each step.
    x: np.ndarray
    #: Whether the units can hold their floors. If not, some trip, which `x` does not foresee.
    holds_floors: bool


def realise_decisions(
    problem: Problem,
    decisions: Decisions,
    hints: Mapping[int, np.ndarray],
    deadline: float,
    give_up: float,
) -> Playthrough | None:
    """Find each hour's topology, dispatch all hours together, and play that. None if it is late.

    `hints` has, for some steps, the closed branches that the search for switches starts from.
    """
    env = problem.env
    network = env.network
    ready = problem.usable(decisions.order, decisions.hardened)
    ready[:, network.units] &= decisions.on
    ready[:, env.system.constants.routes.hookups] &= decisions.parked
    decisions = decisions._replace(on=ready[:, network.units])
    closed = np.tile(network.normally_closed | network.hookups, (len(ready), 1))
    if "switching" in env.controls:
        # A relaxed dispatch with every switch closed guides the search.
        meshed = problem.islanded(ready & problem.closable)
        guide = _dispatch(problem, meshed, decisions.on, deadline, give_up, relaxed=True)
        if guide is None:
            return None
        found = SwitchSearch(problem, deadline).all_hours(ready, guide.x, hints)
        if not hints:
            calm = _calm_steps(problem, guide.x)
            found[calm] = closed[calm]
        closed = found
    return _play_and_revise(problem, decisions, problem.outlook(ready, closed), deadline, give_up)


def _calm_steps(problem: Problem, x: np.ndarray) -> np.ndarray:
    """The steps before the event in which this dispatch costs nothing.

    In those, a search for switches would only bend the feeder to fill a store sooner.
    """
    env = problem.env
    before_event = np.array(problem.steps) < env.scenario.event_start
    return before_event & (problem.timeline.costs(problem.steps, x) <= env.period.cost_floor)


def _play_and_revise(
    problem: Problem, decisions: Decisions, outlook: Outlook, deadline: float, give_up: float
) -> Playthrough | None:
    """Dispatch and play. Where no action can make a device follow, plan on from what it did."""
    env = problem.env
    plays: list[Playthrough] = []
    settled = np.zeros((0, len(env.period.part)))
    for _ in range(1 + _MOST_REVISIONS):
        planned = _dispatch(problem, outlook.energised(), decisions.on, deadline, give_up, settled)
        if planned is None:
            break
        commands = commands_for(problem, decisions, outlook.wanted, planned.x)
        played = replace(play(problem, decisions.order, commands), planned=planned.x)
        plays.append(played)
        if costs_agree(env, played.cost, problem.costs(planned.x).sum()):
            break
        departures = np.flatnonzero(_departures(env, decisions.on, planned, played))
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
    missed_mwh = np.abs(played.x - planned.x)[:, env.dispatcher.stored[automatic]]
    store_departed = (missed_mwh > NOTICEABLE * env.period.units.mw).any(axis=1)
    off = on & ~played.running
    if planned.holds_floors:
        was_on = np.vstack([env.state.running, on[:-1]])
        off &= ~was_on
    return store_departed | off.any(axis=1)


def _dispatch(
    problem: Problem,
    active: np.ndarray,
    on: np.ndarray,
    deadline: float,
    give_up: float,
    settled: np.ndarray | None = None,
    relaxed: bool = False,
) -> _Dispatch | None:
    """The best dispatch of these parts. Units that cannot hold their floors keep as near as can be.

    In the first hours, the stores and the converters do as in the solutions `settled`.
    A `relaxed` dispatch leaves out the problem's dropped laws, and its unsure parts may be off.
    """
    env = problem.env
    network = env.network
    dispatcher = env.dispatcher
    stays_on = np.vstack([on[1:] & on[:-1], np.zeros_like(on[:1])])
    relaxations = {"without": problem.dropped, "unsure": problem.unsure} if relaxed else {}
    for holds_floors in (True, False):
        if time.monotonic() > give_up:
            break
        model, hours, _ = pose(problem, problem.tight, active, **relaxations)
        break_ties(problem, model, hours)
        if settled is not None:
            devices = np.r_[dispatcher.charge, dispatcher.discharge, dispatcher.throughput]
            columns = hours.x[: len(settled), devices]
            model.lower[columns] = settled[:, devices]
            model.upper[columns] = settled[:, devices]
        holds = constant(stays_on) if holds_floors else _held_if_possible(problem, model, stays_on)
        commitment = units.Commitment(constant(on), holds, starting=constant(np.zeros(on.shape)))
        mw = hours.throughput[:, network.units - network.converters.start]
        units.limit_output(model, network, problem.steps, mw, commitment, env.state.last_mw)
        found = solve_dispatch(model, hours, max(problem.gap, _LEAST_GAP), deadline, last=give_up)
        if len(found.x):
            return _Dispatch(found.x[hours.x], holds_floors)
    return None


def _held_if_possible(problem: Problem, model: Model, stays_on: np.ndarray) -> Variables:
    """The share of its floor that each unit holds. As in the dispatch, that comes before load."""
    network = problem.env.network
    held = model.variables(
        "holds_its_floor",
        problem.steps,
        [network.ids[part] for part in network.units],
        where=stays_on,
        doc="The share of its floor that the unit holds.",
    )
    model.minimise(-FOLLOW * model.scale * units.units_of(network).capacity * held)
    return held


# Commands.


def dispatch_command(
    env: DisasterEnv, timeline: Timeline, t: int, x: np.ndarray, closed: np.ndarray
) -> Command:
    """The command that sets every device as in this solution, and offers each load what it gets."""
    dispatcher = env.dispatcher
    command = Command.passive(env.network)
    command.switching = closed.copy()
    command.storage = dispatcher.storage_shares(x)
    command.coupling = dispatcher.coupling_shares(x)
    demand = timeline.upper[t, dispatcher.draw]
    served = np.divide(x[dispatcher.draw], demand, out=np.ones(len(demand)), where=demand > 0)
    command.rationing = np.where(served < 1 - _ROUNDING, 1 - served.clip(min=0), 0)
    if env.case.whole_loads:
        command.pickup = served > 0.5
    return command


def commands_for(
    problem: Problem, decisions: Decisions, closed: np.ndarray, x: np.ndarray
) -> list[Command]:
    """The commands that ask for this dispatch of all steps, with these branches wanted closed."""
    env = problem.env
    network = env.network
    unit_data = units.units_of(network)
    wanted = units.wanted_for(unit_data, decisions.on)
    commands = []
    for row, t in enumerate(problem.steps):
        command = dispatch_command(env, problem.timeline, t, x[row], closed[row])
        if_on = command.coupling[unit_data.converter].clip(min=IDLING)
        if_off = np.where(wanted[row], IDLING, 0.0)
        command.coupling[unit_data.converter] = np.where(decisions.on[row], if_on, if_off)
        command.fleet = _head_for_next(decisions.parked[row:])
        commands.append(command)
    commands[0].hardening[network.assets[decisions.hardened] - network.branches.start] = 1
    return commands


def _head_for_next(parked: np.ndarray) -> np.ndarray:
    """The `fleet` command that sends each generator to the hook-up at which it is next `parked`."""
    hours_until = parked.argmax(axis=0)
    return np.where(parked.any(axis=0), 1 / (1 + hours_until), 0.0)
