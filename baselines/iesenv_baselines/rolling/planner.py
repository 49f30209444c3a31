"""Planning with only the operator's information, and again as news arrives.

It solves a MILP, except in a time-coupled case such as Winter33. There it is a local search over
LPs.
"""

from functools import cached_property
from typing import Any

import gymnasium as gym
import numpy as np

from iesenv import arguments
from iesenv.env.core import unwrap
from iesenv.guidance.shedding import expected_cuts
from iesenv.rules.command import Command
from iesenv.rules.needs import Need
from iesenv.rules.switching import Layout
from iesenv_baselines.hindsight.bounds.relaxed_dispatch import relaxed_parts
from iesenv_baselines.hindsight.heuristics.branch_exchange import SwitchSearch
from iesenv_baselines.hindsight.heuristics.ordering import OrderSearch
from iesenv_baselines.hindsight.problem import Problem
from iesenv_baselines.hindsight.solve import solve
from iesenv_baselines.plan import require_running
from iesenv_baselines.rolling.beliefs import believed
from iesenv_baselines.rolling.hedging import Hedging
from iesenv_baselines.rolling.horizon import HorizonDispatch

#: The futures that it hedges over in a time-coupled case: a mild, a middling and a hard one.
FUTURES = 3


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

    In a time-coupled case, such as Winter33, no MILP plans. `Hedging` decides by a local search
    over LPs, in three futures, or in one if `time_limit` is 0.
    """

    def __init__(self, env: gym.Env[Any, Any], time_limit: float = 5.0, gap: float = 5e-3) -> None:
        self.env = unwrap(env)
        self.time_limit = arguments.seconds("time_limit", time_limit)
        self.gap = arguments.gap("gap", gap)
        #: The waiting jobs, by priority.
        self.order: list[int] = []
        #: The jobs that `order` was made for, each with whether it had been assessed.
        self._planned_jobs: set[tuple[int, bool]] = set()
        futures = FUTURES if time_limit else 1
        time_coupled = Need.COMMITMENT in self.env.system.needs
        self._hedging = Hedging(self.env, futures) if time_coupled else None

    @cached_property
    def horizon(self) -> HorizonDispatch:
        """The LP that dispatches the stores over the rest of the episode."""
        return HorizonDispatch(self.env, believed(self.env).timeline)

    def __call__(self, observation: np.ndarray) -> Any:
        return self.env.view.encode(self.command())

    def command(self, proposals: list[np.ndarray] | None = None) -> Command:
        """The command for the present step. The search for switches starts from `proposals`."""
        env = require_running(self.env)
        _check_proposals(proposals, len(env.case.branches))
        problem = believed(env)
        self._order_repairs(problem)
        if self._hedging:
            command, self.order = self._hedging.command(problem, self.order)
            return command

        command = Command.passive(env.network)
        if env.free_crews:
            command.repair_in_order(self.order)
        self.horizon.believe(problem.timeline, relaxed_parts(problem, self.order, []))
        layout = self._switch(problem, command, proposals)
        x = self.horizon.solve(env.topology.energised(layout))
        command.storage = env.dispatcher.storage_shares(x)
        if "agreement" in env.view.layout:
            command.agreement = expected_cuts(env.system, env.flat_observation(), command)
        return command

    def _order_repairs(self, problem: Problem) -> None:
        """Drop the jobs that have begun, and plan anew if one has appeared or been assessed."""
        state = self.env.state
        self.order = [asset for asset in self.order if asset in state.waiting]
        jobs = {(asset, asset in state.repair_steps) for asset in state.waiting}
        if jobs <= self._planned_jobs:
            return
        self._planned_jobs = jobs
        if self.time_limit and not self._hedging:
            self.order = solve(problem, self.time_limit, self.gap).best.order
        else:
            search = OrderSearch(problem)
            self.order = search.improve(search.greedy())

    def _switch(
        self, problem: Problem, command: Command, proposals: list[np.ndarray] | None
    ) -> Layout:
        """Set the command's switches, and return the layout that they give."""
        env = self.env
        state = env.state
        network = env.network
        if "switching" not in env.controls:
            return env.topology.resolve(state.usable, command.switching, state.layout.live)
        search = SwitchSearch(problem, np.inf)
        hints = proposals or search.hints(state.layout)
        guide = self.horizon.solve()
        layout = search.best(state.t, state.usable, state.layout.live, guide, hints)
        command.switching[network.switches] = layout.active[network.branches][network.switches]
        return layout
