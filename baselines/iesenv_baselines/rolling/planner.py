"""Planning with only the operator's information, and again as news arrives.

It solves a MILP, except in a case with states such as Winter33. There it is a local search over
LPs.
"""

from functools import cached_property
from typing import Any

import gymnasium as gym
import numpy as np

from iesenv import arguments
from iesenv.env.core import DisasterEnv, unwrap
from iesenv.env.expectation import expected_errors
from iesenv.env.state import Phase
from iesenv.guidance.shedding import expected_cuts
from iesenv.rules.command import Command
from iesenv.rules.crews import Outage
from iesenv_baselines.hindsight.bounds.relaxed_dispatch import relaxed_parts
from iesenv_baselines.hindsight.heuristics.branch_exchange import SwitchSearch
from iesenv_baselines.hindsight.heuristics.ordering import OrderSearch
from iesenv_baselines.hindsight.problem import Problem
from iesenv_baselines.hindsight.solve import solve
from iesenv_baselines.plan import require_running
from iesenv_baselines.rolling.hedging import Hedging
from iesenv_baselines.rolling.horizon import HorizonDispatch

#: Until they are known: the steps that assessment takes, and repair times over normal ones.
ASSESSMENT_STEPS = 3
SLOWDOWN = 2.0
#: The futures that it hedges over in a case with states.
FUTURES = 3


def believed(env: DisasterEnv) -> Problem:
    """The problem as the operator sees it: the damage so far, the warning and the forecasts."""
    state = env.state
    scenario = env.scenario
    network = env.network
    now = env.state.t
    errors = expected_errors(env)
    event = now if state.phase > Phase.PREPARE else max(scenario.warning.start, now + 1)
    timeline = env.builder.build(scenario.horizon, scenario.start_hour, event, errors=errors)
    # A warning that is updated is of a shortage, which outlasts the damage.
    end = max(event if scenario.updates else scenario.warning.end, now + 1)
    restore_start = {
        Phase.PREPARE: end + ASSESSMENT_STEPS,
        Phase.EVENT: end + ASSESSMENT_STEPS,
        Phase.DEGRADED: now + (ASSESSMENT_STEPS + 1) // 2,
    }.get(state.phase, now)
    outages = []
    for asset in state.waiting:
        usual = network.repair_hours(network.parts[network.assets[asset]])
        outages.append(
            Outage(asset, now, state.repair_steps.get(asset, round(SLOWDOWN * usual) or 1))
        )
    return Problem.expecting(env, timeline, restore_start, outages)


def _check_proposals(proposals: Any, branches: int) -> None:
    wanted = f"a list of arrays, each with True or False for all {branches} branches"
    arguments.instance("proposals", proposals, list | tuple | None, wanted)
    for closed in proposals or ():
        if not (isinstance(closed, np.ndarray) and closed.shape == (branches,)):
            raise arguments.wrong("proposals", closed, wanted)
        if closed.dtype.kind not in "biu":
            raise arguments.wrong("proposals", closed, wanted)


class Rolling:
    """A policy for one episode. It expects no further damage, and keeps its stores full if it can.

    Whenever damage appears or is assessed, the MILP schedules the crews again. Every hour, the
    stores are dispatched again over the rest of the horizon and the switches are searched again.
    With `time_limit=0` a local search takes the MILP's place, which is ten times quicker.

    In a case with states, such as Winter33, no MILP plans. `Hedging` decides by a local search
    over LPs, in three futures, or in one if `time_limit` is 0.
    """

    def __init__(self, env: gym.Env[Any, Any], time_limit: float = 5.0, gap: float = 5e-3) -> None:
        self.env = unwrap(env)
        self.time_limit = arguments.seconds("time_limit", time_limit)
        self.gap = arguments.gap("gap", gap)
        self.order: list[int] = []
        self._news: set[tuple[int, bool]] = set()
        futures = FUTURES if time_limit else 1
        self._hedging = Hedging(self.env, futures) if self.env.case.states else None

    @cached_property
    def horizon(self) -> HorizonDispatch:
        return HorizonDispatch(self.env, believed(self.env).timeline)

    def __call__(self, observation: np.ndarray) -> Any:
        return self.env.view.encode(self.command())

    def command(self, proposals: list[np.ndarray] | None = None) -> Command:
        """The command for the present step. The search for switches starts from `proposals`."""
        env = require_running(self.env)
        state = env.state
        network = env.network
        _check_proposals(proposals, len(env.case.branches))
        problem = believed(env)
        command = Command.passive(network)
        self._schedule(problem)
        if self._hedging:
            command, self.order = self._hedging.command(problem, self.order)
            return command
        if env.free_crews:
            command.repair_in_order(self.order)
        self.horizon.believe(problem.timeline, relaxed_parts(problem, self.order, []))
        if "switching" in env.controls:
            search = SwitchSearch(problem, np.inf)
            hints = proposals or search.hints(state.layout)
            layout = search.best(
                state.t, state.usable, state.layout.live, self.horizon.solve(), hints
            )
            command.switching[network.switches] = layout.active[network.branches][network.switches]
        else:
            layout = env.topology.resolve(state.usable, command.switching, state.layout.live)
        x = self.horizon.solve(env.topology.energised(layout))
        command.storage = env.dispatcher.storage_shares(x)
        if "agreement" in env.view.layout:
            command.agreement = expected_cuts(env.system, env.flat_observation(), command)
        return command

    def _schedule(self, problem: Problem) -> None:
        state = self.env.state
        news = {(asset, asset in state.repair_steps) for asset in state.waiting}
        self.order = [asset for asset in self.order if asset in state.waiting]
        if news <= self._news:
            return
        self._news = news
        if self.time_limit and not self._hedging:
            self.order = solve(problem, self.time_limit, self.gap).best.order
        else:
            search = OrderSearch(problem)
            self.order = search.improve(search.greedy())
