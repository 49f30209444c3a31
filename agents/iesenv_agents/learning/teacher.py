"""Labels for imitation: how much each choice would cost over the best one."""

import copy

import numpy as np

from iesenv.env.actions import COUPLING_LEVELS, STORAGE_LEVELS, Command, DiscreteView
from iesenv.env.core import DisasterEnv
from iesenv.env.state import Phase
from iesenv_baselines.foresight.ordering import OrderSearch
from iesenv_baselines.foresight.realise import relaxed_parts
from iesenv_baselines.rolling import Rolling, believed

#: By control: regrets shaped like the network's logits, as multiples of a loss that matters. NaN
#: marks a choice that is not open, and a row of NaN has no label.
Regrets = dict[str, np.ndarray]
#: A loss that matters, as a share of the cost of an hour's total blackout.
_MATTERS = {"storage": 1e-3, "repair": 5e-3}
#: The regret of a choice that is known only not to be the expert's.
_WRONG = 5.0
#: The least that stored energy is worth, as a share of the top load value: a hedge against damage
#: that the planner does not expect.
_PRUDENCE = {Phase.PREPARE: 0.03, Phase.EVENT: 0.02}


def imitate(env: DisasterEnv, command: Command) -> Regrets:
    """Labels from any expert's command in the present state."""
    state, network = env.state, env.network
    view = DiscreteView(network, env.controls, crews=1)
    picks, labels = view.encode(command), {}
    for control, at in view.layout.items():
        labels[control] = _WRONG * (np.arange(view.counts[at.start]) != picks[at, None])
    if "switching" in labels:
        labels["switching"][~state.usable[network.branches][network.switches]] = np.nan
    if "repair" in labels:
        labels["repair"][:] = np.nan
        if 0 < env.free_crews < len(state.waiting):
            ranked = 1 + np.array(sorted(state.waiting, key=lambda a: -command.repair[a]))
            labels["repair"][0, ranked] = _WRONG * (np.arange(len(ranked)) >= env.free_crews)
    if "hardening" in labels and not (state.phase == Phase.PREPARE and state.budget_left):
        del labels["hardening"]
    return labels


class Teacher:
    """The quick rolling planner, asked about every choice. It knows no more than the agent."""

    def __init__(self, env: DisasterEnv) -> None:
        self.env, self.planner = env, Rolling(env, time_limit=0)

    def operation(self, proposals: list[np.ndarray]) -> Regrets:
        """Labels for switches, stores and converters. A good proposed topology is confirmed."""
        env = self.env
        command = self.planner.command(proposals)
        labels = imitate(env, command)
        labels.pop("repair", None)
        if "storage" in labels:
            labels["storage"] = self._storage(command) / (_MATTERS["storage"] * env.cost_scale)
        return labels

    def _storage(self, command: Command) -> np.ndarray:
        """This hour's cost of each set-point, less the worth of the energy that it leaves."""
        env, state, solved = self.env, self.env.state, copy.copy(self.env.dispatcher)
        least = _PRUDENCE.get(state.phase, 0.005) * solved.scale
        worth = np.maximum(self.planner.horizon.energy_values(), least)
        active = env.topology.resolve(state.usable, command.switching, state.layout.live).active
        automatic = np.full(len(command.coupling), COUPLING_LEVELS[0])

        def outcome(shares: np.ndarray) -> tuple[float, np.ndarray]:
            x = solved.solve(env.timeline, state.t, active, state.stored, shares, automatic)
            return float(env.timeline.cost[state.t] @ x), x[solved.stored]

        planned = outcome(command.storage)[1]
        costs = np.empty((len(worth), len(STORAGE_LEVELS)))
        for k, level in np.ndindex(costs.shape):
            shares = command.storage.copy()
            shares[k] = STORAGE_LEVELS[level]
            cost, stored = outcome(shares)
            # The worth holds at the margin only, so straying far from the plan costs extra.
            costs[k, level] = cost - worth @ stored + 0.1 * worth @ np.abs(stored - planned)
        return costs - costs.min(axis=1, keepdims=True)  # type: ignore[no-any-return]

    def repair(self) -> Regrets:
        """The cost of the best schedule that starts with each waiting job."""
        env, problem, horizon = self.env, believed(self.env), self.planner.horizon
        search = OrderSearch(problem)
        best = search.improve(search.greedy())
        orders = [search.improve([a, *(b for b in best if b != a)], keep=1) for a in best]
        orders.sort(key=search.price)
        costs = np.array([search.price(order) for order in orders])
        # The close contenders are priced again with the stores dispatched hour by hour.
        close = min(3 + env.free_crews, len(orders))
        exact = np.empty(close)
        for i, order in enumerate(orders[:close]):
            horizon.believe(problem.timeline, relaxed_parts(problem, order, []))
            horizon.solve()
            exact[i] = horizon.cost
        costs += np.mean(exact - costs[:close])
        costs[:close], costs[close:] = exact, np.maximum(costs[close:], exact.min())
        regrets = np.full((1, len(env.network.assets) + 1), np.nan)
        regrets[0, [1 + order[0] for order in orders]] = costs - costs.min()
        return {"repair": regrets / (_MATTERS["repair"] * env.cost_scale)}
