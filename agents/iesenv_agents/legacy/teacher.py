"""The default teacher: the quick rolling planner, asked about every choice."""

from collections.abc import Iterator

import numpy as np

from iesenv.env.actions import COUPLING_LEVELS, STORAGE_LEVELS, Command
from iesenv.env.core import DisasterEnv
from iesenv.env.state import Phase
from iesenv_agents.legacy.policy import prepare
from iesenv_agents.rules.priority import Priority
from iesenv_agents.training.labels import Regrets, Sample, imitate
from iesenv_baselines.hindsight.bounds.relaxed_dispatch import relaxed_parts
from iesenv_baselines.hindsight.heuristics.ordering import OrderSearch
from iesenv_baselines.rolling import Rolling
from iesenv_baselines.rolling.beliefs import believed

#: A loss that matters, as a share of the cost of an hour's total blackout.
_MATTERS = {"storage": 1e-3, "repair": 5e-3}
#: Until the event ends, energy in the smallest store is worth at least this share of the top load
#: value: a hedge against damage that the planner does not expect.
_PRUDENCE = 0.08
#: What a set-point must gain over automatic dispatch, which cannot shed load by mistake.
_MANUAL = 0.5


class RollingTeacher:
    """It knows no more than the agent. The priority rule plays for it, because that is quicker."""

    def __init__(self, env: DisasterEnv) -> None:
        self.env = env
        self.planner = Rolling(env, time_limit=0)
        self._rule = Priority(env)
        self._played = False

    def play(self, observation: np.ndarray) -> Command:
        self._played = True
        return self._rule.command()

    def label(self, observation: np.ndarray, taken: Command, due: bool) -> Iterator[Sample]:
        """Choices of repair are few and weighty, so each gets a label."""
        env = self.env
        if "repair" in env.controls and 0 < env.free_crews < len(env.state.waiting):
            yield from self._repairs()
        labels = self._operation(taken) if due else {}
        if labels:
            yield observation, labels

    def _operation(self, taken: Command) -> Regrets:
        """Labels for switches, stores and converters. A good proposed topology is confirmed."""
        first, balanced = prepare(self.env)[0].balancer.balanced(self.env.state.usable)
        proposals = [*([] if self._played else [taken.switching]), balanced.closed, first.closed]
        labels = imitate(self.env, self.planner.command(proposals))
        labels.pop("repair", None)
        if "storage" in labels:
            costs = self._storage(taken) / (_MATTERS["storage"] * self.env.cost_scale)
            costs[:, 1:] += _MANUAL
            labels["storage"] = costs - costs.min(axis=1, keepdims=True)
        return labels

    def _hedge(self) -> np.ndarray:
        """The least worth of each store's energy. Large stores, and safe networks, need less."""
        env = self.env
        network = self.env.network
        if env.state.phase > Phase.EVENT:
            return np.zeros(len(env.case.storages))
        risky = {network.carrier_of(part) for part in env.scenario.warning.risk}
        safe = {network.carrier_of(source.id) for source in env.case.sources} - risky
        needed = [network.carrier_of(store.id) not in safe for store in env.case.storages]
        capacity = np.array([store.capacity_mwh or 1.0 for store in env.case.storages])
        return _PRUDENCE * env.dispatcher.scale * np.sqrt(capacity.min() / capacity) * needed  # type: ignore[no-any-return]

    def _storage(self, own: Command) -> np.ndarray:
        """This hour's cost of each set-point, less the worth of the energy that it leaves.

        The switches and the other stores do what the learner chose.
        """
        env = self.env
        state = self.env.state
        solved = self.env.dispatcher.for_search()
        worth = np.maximum(self.planner.horizon.storage_prices(), self._hedge())
        switches = state.usable, own.switching, state.layout.live
        automatic = np.full(len(own.coupling), COUPLING_LEVELS[0])
        planned = self.planner.horizon.solve()[solved.stored]
        costs = np.empty((len(worth), len(STORAGE_LEVELS)))
        for k, level in np.ndindex(costs.shape):
            shares = own.storage.copy()
            shares[k] = STORAGE_LEVELS[level]
            _, x = solved.settle(env.timeline, state.t, *switches, state.stored, shares, automatic)
            stored = x[solved.stored]
            # The worth holds at the margin only, so straying far from the plan costs extra.
            strayed = 0.1 * worth[k] * abs(stored[k] - planned[k])
            strayed += 0.01 * solved.scale * max(min(planned[k], state.stored[k]) - stored[k], 0)
            costs[k, level] = env.timeline.cost[state.t] @ x - worth @ stored + strayed
        return costs

    def _repairs(self) -> Iterator[Sample]:
        """An observation and its label for each free crew, with the best jobs before it begun.

        A job's label is the cost of the best schedule that starts with it.
        """
        env = self.env.fork()
        problem = believed(self.env)
        horizon = self.planner.horizon
        search = OrderSearch(problem)
        begun: list[int] = []
        best = search.improve(search.greedy())
        while 0 < env.free_crews < len(env.state.waiting):
            keep = len(begun) + 1
            rest = best[len(begun) :]
            orders = [[*begun, a, *(b for b in rest if b != a)] for a in rest]
            orders = sorted(
                (search.improve(order, keep=keep) for order in orders), key=search.price
            )
            costs = np.array([search.price(order) for order in orders])
            unit = _MATTERS["repair"] * env.cost_scale
            if np.ptp(costs) < 0.2 * unit:
                return
            # The close contenders are priced again with the stores dispatched hour by hour.
            close = min(int((costs < costs[0] + 40 * unit).sum()), 2 + env.free_crews)
            if close > 1:
                exact = np.empty(close)
                for i, order in enumerate(orders[:close]):
                    horizon.believe(problem.timeline, relaxed_parts(problem, order, []))
                    horizon.solve()
                    exact[i] = horizon.cost
                costs += np.mean(exact - costs[:close])
                costs[:close] = exact
                costs[close:] = np.maximum(costs[close:], exact.min())
            regrets = np.full((1, len(env.network.assets) + 1), np.nan)
            regrets[0, [1 + order[keep - 1] for order in orders]] = (costs - costs.min()) / unit
            yield env.observe(), {"repair": regrets}
            best = orders[int(costs.argmin())]
            job = best[keep - 1]
            begun.append(job)
            env.state.waiting.remove(job)
            env.state.jobs[job] = env.state.t + env.state.repair_steps[job]
