"""The energy budget of a black start: which loads the supply and the stored energy should go to."""

from dataclasses import replace

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from iesenv.env.actions import Command
from iesenv.env.core import DisasterEnv
from iesenv.hazards.imagination import MEMORY
from iesenv.memo import Memo
from iesenv.rules.rule import HOURS
from iesenv.rules.switching import Layout
from iesenv_agents.rules.closings import next_closings, node_worth
from iesenv_agents.rules.merit import Loading, Merit, Outlook, carry, merit, paths

#: Set-points stay this far below what is spare, so that rounding sheds no load.
_SET_POINT_MARGIN = 1e-5
#: Shares divide by at least so many MW, so that they stay finite.
_LEAST_MW = 1e-9
#: Converters tie one carrier's merit order to another's, so what they take and the prices are
#: found by fixed-point iteration. More rounds would settle further, and take longer.
_LOADING_ROUNDS = 2
_PRICE_ROUNDS = 3


class EnergyBudget:
    """Adds up the forecast supply and demand of each island, in order of value."""

    def __init__(self, env: DisasterEnv) -> None:
        self.network = env.network
        self.topology = env.topology
        self.builder = env.builder
        network = env.network
        case = env.case
        self._value = env.builder.value / env.builder.value.max()
        self._power = np.array([store.power_mw for store in case.storages])
        self._layout = env.observation_layout
        self._sizes = env.observer.full_scale
        self._capacity = np.array([store.capacity_mwh for store in case.storages])
        self._initial = np.array([store.initial_mwh for store in case.storages])
        self._deliverable_mwh = self._capacity * [
            store.discharge_efficiency for store in case.storages
        ]
        # A converter counts with its first input and output only.
        inputs = [next(iter(unit.inputs.items())) for unit in case.converters]
        outputs = [next(iter(unit.outputs.items())) for unit in case.converters]
        self._input_node = np.array([network.index[node] for node, _ in inputs], dtype=np.intp)
        self._output_node = np.array([network.index[node] for node, _ in outputs], dtype=np.intp)
        input_ratio = np.array([ratio for _, ratio in inputs])
        self._efficiency = np.array([ratio for _, ratio in outputs]) / input_ratio
        #: The MW that each converter takes at full load.
        self._intake = np.array([unit.capacity_mw for unit in case.converters]) * input_ratio
        #: The node of each consumer: the loads, and then the converters.
        self._homes = np.append(network.node_of[network.loads], self._input_node)
        self._last = Memo[Outlook](1)

    def _outlook(self, observation: np.ndarray) -> Outlook:
        return self._last.get(observation.tobytes(), lambda: self._make_outlook(observation))

    def _make_outlook(self, observation: np.ndarray) -> Outlook:
        network = self.network
        seen = {name: observation[at] for name, at in self._layout.items()}
        steps = max(round(float(seen["time"][1]) * HOURS), 1)
        usable = network.usable(seen["damaged"] > 0)
        forecast = self._forecast(seen, steps)
        on, wanted = self._reachable(usable, seen, forecast)
        ahead = forecast * on[:, network.loads.start : network.sources.stop]
        island = self._islands(usable)
        member = np.eye(island.max() + 1)[island]
        loads = len(self._value)
        rated = on[:, network.storages] * self._power @ member[network.storages]
        stores = (self._deliverable_mwh * on[-1, network.storages])[:, None] * member[
            network.storages
        ]
        demand, offer = np.hsplit(ahead, [loads])
        return Outlook(
            on=on,
            island=island,
            member=member,
            demand=demand,
            offer=offer,
            rated=rated,
            stored=seen["stored"] @ stores,
            capacity=stores.sum(axis=0),
            wanted=wanted,
        )

    def _islands(self, usable: np.ndarray) -> np.ndarray:
        """Each part's island, once every usable branch is closed."""
        network = self.network
        linked = DisjointSet(range(network.nodes.stop))
        for start, end in network.ends[usable[network.branches]].tolist():
            linked.merge(start, end)
        roots = [linked[node] for node in network.node_of.tolist()]
        return np.unique(roots, return_inverse=True)[1]

    def switching(self, observation: np.ndarray) -> np.ndarray:
        """The branches that the sums count on being wanted closed in the present step."""
        return self._outlook(observation).wanted.copy()

    def reachable(self, observation: np.ndarray) -> np.ndarray:
        """The parts that they count on in each step to come."""
        return self._outlook(observation).on

    def merit(self, observation: np.ndarray) -> Merit:
        """What is left for each load, and then for each converter."""
        _, with_converters, _ = self._allocate(self._outlook(observation))
        return with_converters

    def balanced(self, observation: np.ndarray, command: Command) -> Command:
        """The command with spare power stored and, where drops cost, its converters in check."""
        if self.network.case.drop_hours:
            command = replace(command, coupling=self.converting(observation, command))
        return replace(command, storage=self.charging(observation, command))

    def charging(self, observation: np.ndarray, command: Command) -> np.ndarray:
        """Set-points that store what a command leaves spare.

        An automatic store refills only to its initial level, and would let the rest go to waste.
        """
        network = self.network
        outlook = self._outlook(observation)
        member = outlook.member
        rated = outlook.rated[0]
        picked_up = (outlook.demand[0] * command.pickup) @ member[network.loads]
        useful_intake = (picked_up + rated)[outlook.island[self._output_node]] / self._efficiency
        intake = np.minimum(self._intake * np.nan_to_num(command.coupling, nan=1), useful_intake)
        spare = outlook.offer[0] @ member[network.sources] - picked_up
        spare -= (intake * outlook.on[0, network.converters]) @ member[self._input_node]
        island_share = (spare / rated.clip(_LEAST_MW) - _SET_POINT_MARGIN).clip(0, 1)
        share = island_share[outlook.island[network.storages]]
        stored_mwh = observation[self._layout["stored"]] * self._capacity
        passes_initial = stored_mwh + share * self._power > self._initial
        return np.where(passes_initial & (share > 0), -share, command.storage)

    def converting(self, observation: np.ndarray, command: Command) -> np.ndarray:
        """A command's converter set-points, cut to the power that its loads leave spare.

        A set-point is followed before any load, so a higher one would drop some. Stores count
        with what they can give evenly to the end.
        """
        network = self.network
        outlook = self._outlook(observation)
        member = outlook.member
        from_stores = np.minimum(outlook.rated[0], outlook.stored / len(outlook.offer))
        spare = outlook.offer[0] @ member[network.sources] + from_stores
        spare -= (outlook.demand[0] * command.pickup) @ member[network.loads]
        spare_at_input = spare[outlook.island[self._input_node]]
        share = spare_at_input / self._intake.clip(_LEAST_MW) - _SET_POINT_MARGIN
        is_set = (share > 0) | (command.coupling == 0)
        return np.where(is_set, np.minimum(command.coupling, share.clip(0)), np.nan)

    def fitting(self, observation: np.ndarray) -> np.ndarray:
        """For each step to come, the loads that can be carried whole after more valuable ones."""
        _, _, loading = self._allocate(self._outlook(observation))
        return loading.demand[:, : len(self._value)] > 0

    def _worth(self, outlook: Outlook, price: np.ndarray) -> np.ndarray:
        """The value of each load, and of each converter's input at these prices of its output."""
        return np.append(self._value, self._efficiency * price[outlook.island[self._output_node]])

    def _allocate(self, outlook: Outlook) -> tuple[Merit, Merit, Loading]:
        """The merit order without converters and with them, and what fits the limits then.

        A converter bids for its input with its output's worth, and passes on what it gets.
        """
        network = self.network
        member = outlook.member
        loads = len(self._value)
        island = outlook.island[self._homes]
        supply = outlook.offer @ member[network.sources]
        wanted = np.pad(outlook.demand, ((0, 0), (0, len(self._output_node))))
        unlimited = Loading(wanted, wanted, np.zeros_like(wanted), np.zeros_like(wanted))
        without_prices = self._worth(outlook, np.zeros_like(supply[0]))
        alone = merit(outlook, unlimited, without_prices, island, supply)
        loading = self._load_with_converters(outlook, unlimited, alone.price, supply)
        joint = alone
        converted = np.zeros_like(supply)
        for _ in range(_PRICE_ROUNDS):
            value = self._worth(outlook, (alone.price + joint.price) / 2)
            joint = merit(outlook, loading, value, island, supply + converted)
            intake = loading.demand[:, loads:] * joint.share[loads:].clip(0, 1)
            converted = (intake * self._efficiency) @ member[self._output_node]
        return alone, joint, loading

    def _load_with_converters(
        self, outlook: Outlook, loading: Loading, price: np.ndarray, supply: np.ndarray
    ) -> Loading:
        """What fits the limits if each converter asks for as much as its output can be used."""
        network = self.network
        member = outlook.member
        loads = len(self._value)
        path = paths(network, outlook.on[-1])
        value = self._worth(outlook, price)
        is_on = outlook.on[:, network.converters]
        pays = value[loads:] > price[outlook.island[self._input_node]]
        output = self._intake * (is_on & pays) * self._efficiency
        most_supply = supply + output @ member[self._output_node]
        for _ in range(_LOADING_ROUNDS):
            taken = loading.demand[:, :loads] @ member[network.loads] + outlook.rated
            useful_intake = taken[:, outlook.island[self._output_node]] / self._efficiency
            bids = np.minimum(self._intake, useful_intake)
            wanted = np.hstack([outlook.demand, bids * is_on])
            loading = carry(network, outlook, path, wanted, value, self._homes, most_supply)
        return loading

    def _reachable(
        self, usable: np.ndarray, seen: dict[str, np.ndarray], forecast: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The parts that work in each step to come, and the branches wanted closed in the first.

        Those are all of them, unless only a few may close in a step.
        """
        network = self.network
        topology = self.topology
        steps = len(forecast)
        layout = Layout(usable.copy(), seen["live"] > 0)
        layout.active[network.branches] &= seen["closed"] > 0
        mw = forecast.mean(axis=0) * usable[network.loads.start : network.sources.stop]
        worth = node_worth(topology, self._value, mw)
        wanted = np.ones(len(network.ends), bool)
        wanted_by_step = []
        working: list[np.ndarray] = []
        while len(working) < steps:
            live_before = layout.live
            if network.case.closings_per_step:
                wanted = next_closings(topology, usable, layout, worth)
            wanted_by_step.append(wanted)
            layout = topology.resolve(usable, wanted, live_before)
            working.append(layout.active & layout.live[network.node_of])
            if np.array_equal(layout.live, live_before):  # nothing further can be reached
                working += [working[-1]] * (steps - len(working))
        return np.array(working), wanted_by_step[0]

    def _forecast(self, seen: dict[str, np.ndarray], steps: int) -> np.ndarray:
        """The MW of each load and source in the steps to come. Present errors fade."""
        power = np.append(seen["demand"], seen["available"]) * self._sizes
        # The observation has the hour of the day as a sine and a cosine, scaled to 0 to 1.
        sine, cosine = 2 * seen["time"][2:4] - 1
        hour = round(float(np.arctan2(sine, cosine)) * 12 / np.pi) % 24
        timeline = self.builder.build(steps, hour)
        usual = np.hstack([timeline.demand, timeline.available])
        error = np.divide(power - usual[0], usual[0], out=np.zeros(len(power)), where=usual[0] > 0)
        return np.asarray(usual * (1 + np.outer(MEMORY ** np.arange(steps), error)))
