"""An operator's rule: close ties, charge before the storm, repair by load regained per hour."""

from itertools import combinations
from typing import Any

import gymnasium as gym
import numpy as np

from iesenv.engine.dispatch import Dispatcher
from iesenv.env.actions import Command
from iesenv.env.core import unwrap
from iesenv.env.state import Phase
from iesenv.guidance.shedding import expected_cuts
from iesenv.physics import Timeline
from iesenv_agents.estimates import SupplyEstimate

#: How much the estimate with ties closed counts against the one in the normal topology, which
#: stands in for the limits of the ties.
_TRUST_IN_TIES = 0.75
#: The share of the spare capacity that is used for charging.
_MARGIN = 0.6


class Priority:
    """Reads only the operator's state.

    It dispatches single hours to check a precaution, to see which lines of a meshed grid are
    missed, and to foresee what to agree on. All else is by rules of thumb.
    """

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        self.env = unwrap(env)
        self.estimate = SupplyEstimate(self.env)
        self._dispatcher = Dispatcher(self.env.period)

    def __call__(self, observation: np.ndarray) -> Any:
        return self.env.view.encode(self.command())

    def command(self) -> Command:
        """The rule's command for the present step."""
        env = self.env
        state = self.env.state
        command = Command.passive(env.network)
        self._trial = self._dispatcher.for_search()
        # The environment closes ties only as far as the feeders stay radial, and what they cannot
        # reach runs as an island around any unit that can form one.
        command.switching |= "switching" in env.controls
        if state.phase <= Phase.EVENT:
            command.storage = self._charging()
        if not state.waiting and state.usable[env.network.assets].all():
            self._do_no_harm(command)
        if state.waiting and env.free_crews:
            command.repair_in_order(job for x in self._choices() for job in self._repairs(*x))
        if "agreement" in env.view.layout:
            command.agreement = expected_cuts(env.system, env.flat_observation(), command)
        return command

    def _cost(self, usable: np.ndarray, command: Command) -> float:
        """What the present hour would cost, but for a constant."""
        state, timeline = self.env.state, self._at_forecast_prices()
        given = usable, command.switching, state.layout.live, state.stored, command.storage
        x = self._trial.settle(timeline, state.t, *given, command.coupling)[1]
        return float(timeline.cost[state.t] @ x)

    def _at_forecast_prices(self) -> Timeline:
        """The timeline without the errors of profiles that only set prices, which are not seen."""
        env = self.env
        scenario = self.env.scenario
        shown = {x.profile for x in env.case.loads} | {x.profile for x in env.case.sources}
        if not (unseen := scenario.factors.keys() & env.case.profiles.keys() - shown):
            return env.timeline
        factors = {name: x for name, x in scenario.factors.items() if name not in unseen}
        times = scenario.horizon, scenario.start_hour, scenario.event_start
        return env.builder.build(*times, factors)

    def _do_no_harm(self, command: Command) -> None:
        """While nothing is damaged, give up each precaution that would cost something."""
        env = self.env
        passive = Command.passive(self.env.network)
        network = env.network
        usable = env.state.usable
        ties = network.carrier[network.branches][~network.normally_closed & ~network.hookups]
        radial = env.case.power_flow == "lindistflow" and not ties.any()
        if (radial or not len(ties)) and np.isnan(command.storage).all():
            return
        limit = self._cost(usable, passive) + 1e-9 * env.cost_scale
        for control in ("storage", "switching"):
            if self._cost(usable, command) <= limit:
                return
            setattr(command, control, getattr(passive, control))

    def _charging(self) -> np.ndarray:
        """Fill each store from the spare capacity of its network, while that has any."""
        env = self.env
        state = self.env.state
        demand = env.timeline.demand[state.t]
        offer = env.timeline.available[state.t]
        now = self.estimate.balance(state.usable[None], np.array(True), demand, offer)
        spare = self.estimate.spare_for_stores(state.usable, now)
        shares = np.full(len(spare), np.nan)
        for k, store in enumerate(env.case.storages):
            room = store.capacity_mwh - state.stored[k]
            if spare[k] > 0 and room > 0.02 * store.capacity_mwh and store.power_mw:
                shares[k] = -min(_MARGIN * spare[k] / store.power_mw, 1.0)
        return shares

    def _choices(self) -> list[tuple[list[int], int]]:
        """The waiting jobs and the number of free crews, for each trade if there are such."""
        env = self.env
        state = self.env.state
        if not env.case.crews:
            return [(list(state.waiting), env.free_crews)]
        needs = state.roster.needs
        free = state.roster.trade[state.roster.free_at <= state.t]
        return [
            ([asset for asset in state.waiting if needs[asset] == trade], int(count))
            for trade, count in zip(*np.unique(free, return_counts=True), strict=True)
        ]

    def _repairs(self, waiting: list[int], crews: int) -> list[int]:
        """Greedily, the jobs that regain most per crew hour, alone or with up to two others."""
        state = self.env.state
        chosen: list[int] = []
        while waiting and len(chosen) < crews:
            largest = 3 if len(waiting) <= 10 else 2 if len(waiting) <= 25 else 1
            groups = [g for n in range(1, largest + 1) for g in combinations(waiting, n)]
            with_ties, without = self.estimate.values(
                [set(waiting) - set(g) for g in [(), *groups]]
            )
            value = _TRUST_IN_TIES * with_ties + (1 - _TRUST_IN_TIES) * without
            gain = dict(zip(groups, value[1:] - value[0] + 1e-6, strict=True))
            # Published scores on coupled systems rest on the estimate alone.
            if self.env.case.power_flow == "dc" and not self.env.case.converters:
                gain |= self._gains_in_a_mesh(waiting)
            best = max(groups, key=lambda g: gain[g] / sum(state.repair_steps[a] for a in g))
            chosen.append(max(best, key=lambda a: (gain[a,], state.repair_steps[a])))
            waiting.remove(chosen[-1])
        return chosen

    def _gains_in_a_mesh(self, waiting: list[int]) -> dict[tuple[int, ...], float]:
        """There a line matters by the flow that it takes off others, which the estimate ignores."""
        network = self.env.network
        command = Command.passive(network)
        out = np.zeros(len(network.assets), dtype=bool)
        command.switching[:] = out[waiting] = True
        before = self._cost(network.usable(out), command)
        return {
            (job,): before
            + 1e-6
            - self._cost(network.usable(out & (np.arange(len(out)) != job)), command)
            for job in waiting
        }


agent = Priority
