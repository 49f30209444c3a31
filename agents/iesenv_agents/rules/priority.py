"""The `priority` rule, which is the baseline for storms and earthquakes.

It closes every tie, fills the stores until the event is over, and sends each free crew to the
repair that regains the most value per hour of work.
"""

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
from iesenv_agents.rules.supply import SupplyEstimate

#: A group of repairs, by the numbers of their assets.
Jobs = tuple[int, ...]
#: How much the estimate with ties closed counts against the one in the normal topology, which
#: stands in for the limits of the ties.
_TRUST_IN_TIES = 0.75
#: The share of the spare capacity that is used for charging. The rest covers the estimate's error.
_CHARGING_SHARE = 0.6
#: A store with no more room than this share of its capacity counts as full.
_FULL_WITHIN = 0.02
#: Up to so many waiting jobs, all groups of three or of two are valued. The number of groups grows
#: with the cube or the square of the jobs, so these trade foresight against time.
_MOST_JOBS_FOR_TRIPLES = 10
_MOST_JOBS_FOR_PAIRS = 25
#: Added to each gain, so that the shortest job wins among those that regain nothing.
_LEAST_GAIN = 1e-6
#: Costs that differ by less than this share of an hour's total blackout are equal.
_COST_TOLERANCE = 1e-9


class Priority:
    """Reads only the operator's state.

    It dispatches single hours to check a precaution, to see which lines of a meshed grid are
    missed, and to foresee what to agree on. All else is by rules of thumb.
    """

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        self.env = unwrap(env)
        self.estimate = SupplyEstimate(self.env)
        self._dispatcher = Dispatcher(self.env.period)
        #: The present step's timeline at forecast prices, once a trial dispatch has needed it.
        self._forecast: Timeline | None = None

    def __call__(self, observation: np.ndarray) -> Any:
        return self.env.view.encode(self.command())

    def command(self) -> Command:
        """The rule's command for the present step."""
        env = self.env
        state = env.state
        command = Command.passive(env.network)
        self._trial = self._dispatcher.for_search()
        self._forecast = None
        # The environment closes ties only as far as the feeders stay radial, and what they cannot
        # reach runs as an island around any unit that can form one.
        if "switching" in env.controls:
            command.switching[:] = True
        if state.phase <= Phase.EVENT:
            command.storage = self._charging()
        if not state.waiting and state.usable[env.network.assets].all():
            self._drop_costly_precautions(command)
        if state.waiting and env.free_crews:
            jobs = []
            for waiting, crews in self._jobs_and_crews():
                jobs += self._repairs(waiting, crews)
            command.repair_in_order(jobs)
        if "agreement" in env.view.layout:
            command.agreement = expected_cuts(env.system, env.flat_observation(), command)
        return command

    def _cost(self, usable: np.ndarray, command: Command) -> float:
        """What the present hour would cost, but for a constant."""
        state = self.env.state
        if self._forecast is None:
            self._forecast = self._at_forecast_prices()
        _, x = self._trial.settle(
            self._forecast,
            state.t,
            usable,
            command.switching,
            state.layout.live,
            state.stored,
            command.storage,
            command.coupling,
        )
        return float(self._forecast.cost[state.t] @ x)

    def _at_forecast_prices(self) -> Timeline:
        """The timeline without the errors of profiles that only set prices, which are not seen."""
        env = self.env
        scenario = env.scenario
        observed = {part.profile for part in env.case.loads}
        observed |= {part.profile for part in env.case.sources}
        unseen = scenario.factors.keys() & (env.case.profiles.keys() - observed)
        if not unseen:
            return env.timeline
        factors = {name: factor for name, factor in scenario.factors.items() if name not in unseen}
        return env.builder.build(
            scenario.horizon, scenario.start_hour, scenario.event_start, factors
        )

    def _drop_costly_precautions(self, command: Command) -> None:
        """While nothing is damaged, give up charging and then the ties, if they cost something."""
        env = self.env
        network = env.network
        usable = env.state.usable
        is_tie = ~network.normally_closed & ~network.hookups
        tie_carriers = network.carrier[network.branches][is_tie]
        # Carrier 0 is electricity, where a radial feeder refuses the ties that would form a loop.
        ties_stay_open = env.case.power_flow == "lindistflow" and not tie_carriers.any()
        same_topology = ties_stay_open or not is_tie.any()
        if same_topology and np.isnan(command.storage).all():
            return
        passive = Command.passive(network)
        limit = self._cost(usable, passive) + _COST_TOLERANCE * env.cost_scale
        if self._cost(usable, command) <= limit:
            return
        command.storage = passive.storage
        if self._cost(usable, command) <= limit:
            return
        command.switching = passive.switching

    def _charging(self) -> np.ndarray:
        """Fill each store from the spare capacity of its network, while that has any."""
        env = self.env
        state = self.env.state
        demand = env.timeline.demand[state.t]
        offer = env.timeline.available[state.t]
        all_closed = np.array(True)
        balance = self.estimate.balance(state.usable[None], all_closed, demand, offer)
        spare = self.estimate.spare_for_stores(state.usable, balance)
        shares = np.full(len(spare), np.nan)
        for k, store in enumerate(env.case.storages):
            room = store.capacity_mwh - state.stored[k]
            if spare[k] > 0 and room > _FULL_WITHIN * store.capacity_mwh and store.power_mw:
                shares[k] = -min(_CHARGING_SHARE * spare[k] / store.power_mw, 1.0)
        return shares

    def _jobs_and_crews(self) -> list[tuple[list[int], int]]:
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
        """One job for each crew, chosen greedily."""
        chosen: list[int] = []
        while waiting and len(chosen) < crews:
            job = self._best_job(waiting)
            chosen.append(job)
            waiting.remove(job)
        return chosen

    def _best_job(self, waiting: list[int]) -> int:
        """The best job of the group that regains most per crew hour.

        Groups matter because faults in series regain nothing until all of them are repaired.
        """
        case = self.env.case
        hours = self.env.state.repair_steps
        groups = _groups(waiting)
        gain = self._estimated_gains(waiting, groups)
        # Published scores on coupled systems rest on the estimate alone.
        if case.power_flow == "dc" and not case.converters:
            gain |= self._gains_in_a_mesh(waiting)
        best = max(groups, key=lambda group: gain[group] / sum(hours[job] for job in group))
        return max(best, key=lambda job: (gain[(job,)], hours[job]))

    def _estimated_gains(self, waiting: list[int], groups: list[Jobs]) -> dict[Jobs, float]:
        """The value per hour that repairing each group would regain."""
        still_out = [set(waiting) - set(group) for group in groups]
        with_ties, without_ties = self.estimate.values([set(waiting), *still_out])
        value = _TRUST_IN_TIES * with_ties + (1 - _TRUST_IN_TIES) * without_ties
        return dict(zip(groups, value[1:] - value[0] + _LEAST_GAIN, strict=True))

    def _gains_in_a_mesh(self, waiting: list[int]) -> dict[Jobs, float]:
        """There a line matters by the flow that it takes off others, which the estimate ignores."""
        network = self.env.network
        command = Command.passive(network)
        command.switching[:] = True
        out = np.zeros(len(network.assets), dtype=bool)
        out[waiting] = True
        before = self._cost(network.usable(out), command)
        gains: dict[Jobs, float] = {}
        for job in waiting:
            still_out = out.copy()
            still_out[job] = False
            gains[(job,)] = before + _LEAST_GAIN - self._cost(network.usable(still_out), command)
        return gains


def _groups(waiting: list[int]) -> list[Jobs]:
    """Each job alone and, if there are few enough, each pair and triple."""
    sizes = [1]
    if len(waiting) <= _MOST_JOBS_FOR_PAIRS:
        sizes.append(2)
    if len(waiting) <= _MOST_JOBS_FOR_TRIPLES:
        sizes.append(3)
    return [group for size in sizes for group in combinations(waiting, size)]
