"""Features for a black start, where the question is which loads the stored energy should go to."""

from dataclasses import replace

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from iesenv.env.actions import Command
from iesenv.env.core import DisasterEnv
from iesenv.hazards.imagination import MEMORY
from iesenv.memo import Memo
from iesenv.rules.rule import HOURS
from iesenv.rules.switching import Layout
from iesenv_agents.learning.merit import Fit, Merit, Prospect, carry, merit, paths
from iesenv_agents.sequencing import next_closings, node_worth


class Rationing:
    """Adds up the forecast supply and demand of each connected piece, in order of value."""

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
        self._yield = self._capacity * [store.discharge_efficiency for store in case.storages]
        # A converter counts with its first input and output only.
        ends = [
            (*next(iter(c.inputs.items())), *next(iter(c.outputs.items()))) for c in case.converters
        ]
        self._from = np.array([network.index[end[0]] for end in ends], dtype=np.intp)
        self._to = np.array([network.index[end[2]] for end in ends], dtype=np.intp)
        #: The node of each consumer: the loads, and then the converters.
        self._homes = np.append(network.node_of[network.loads], self._from)
        self._ratio = np.array([end[3] / end[1] for end in ends])
        self._intake = np.array([c.capacity_mw for c in case.converters]) * [end[1] for end in ends]
        self._last = Memo[Prospect](1)

    def _look(self, observation: np.ndarray) -> Prospect:
        return self._last.get(observation.tobytes(), lambda: self._prospect(observation))

    def _prospect(self, observation: np.ndarray) -> Prospect:
        network = self.network
        seen = {name: observation[at] for name, at in self._layout.items()}
        steps = max(round(float(seen["time"][1]) * HOURS), 1)
        usable = network.usable(seen["damaged"] > 0)
        forecast = self._forecast(seen, steps)
        on, wanted = self._reachable(usable, seen, forecast)
        ahead = forecast * on[:, network.loads.start : network.sources.stop]
        linked = DisjointSet(range(network.nodes.stop))
        for u, v in network.ends[usable[network.branches]].tolist():
            linked.merge(u, v)
        piece = np.unique([linked[n] for n in network.node_of.tolist()], return_inverse=True)[1]
        member = np.eye(piece.max() + 1)[piece]
        loads = len(self._value)
        rated = on[:, network.storages] * self._power @ member[network.storages]
        stores = (self._yield * on[-1, network.storages])[:, None] * member[network.storages]
        demand, offer = np.hsplit(ahead, [loads])
        return Prospect(
            on,
            piece,
            member,
            demand,
            offer,
            rated,
            seen["stored"] @ stores,
            stores.sum(axis=0),
            wanted,
        )

    def switching(self, observation: np.ndarray) -> np.ndarray:
        """The branches that the sums count on being wanted closed in the present step."""
        return self._look(observation).wanted.copy()

    def reachable(self, observation: np.ndarray) -> np.ndarray:
        """The parts that they count on in each step to come."""
        return self._look(observation).on

    def merit(self, observation: np.ndarray) -> Merit:
        """What is left for each load, and then for each converter."""
        return self._ration(self._look(observation))[1]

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
        on, piece, member, demand, offer, rated, *_ = self._look(observation)
        wanted = demand[0] * command.pickup @ member[network.loads]
        most = (wanted + rated[0])[piece[self._to]] / self._ratio
        intake = np.minimum(self._intake * np.nan_to_num(command.coupling, nan=1), most)
        spare = offer[0] @ member[network.sources] - wanted
        spare -= intake * on[0, network.converters] @ member[self._from]
        share = (spare / rated[0].clip(1e-9) - 1e-5).clip(0, 1)[piece[network.storages]]
        full = observation[self._layout["stored"]]
        beyond = full * self._capacity + share * self._power > self._initial
        return np.where(beyond & (share > 0), -share, command.storage)

    def converting(self, observation: np.ndarray, command: Command) -> np.ndarray:
        """A command's converter set-points, cut to the power that its loads leave spare.

        A set-point is followed before any load, so a higher one would drop some. Stores count
        with what they can give evenly to the end.
        """
        network = self.network
        _, piece, member, demand, offer, rated, stored, *_ = self._look(observation)
        spare = offer[0] @ member[network.sources] + np.minimum(rated[0], stored / len(offer))
        spare -= demand[0] * command.pickup @ member[network.loads]
        share = spare[piece[self._from]] / self._intake.clip(1e-9) - 1e-5
        return np.where(
            (share > 0) | (command.coupling == 0),
            np.minimum(command.coupling, share.clip(0)),
            np.nan,
        )

    def fill(self, out: np.ndarray, observation: np.ndarray) -> None:
        """Write the features of loads and converters into their rows."""
        network = self.network
        prospect = self._look(observation)
        alone, joint, fit = self._ration(prospect)
        rows = np.r_[network.loads, network.converters]
        steps = len(prospect.on)
        at = prospect.piece[self._homes]
        columns = [
            *(
                np.tanh(4 * np.log(self._worth(prospect, m.price) / m.price[at]))
                for m in (alone, joint)
            ),
            np.tanh(alone.hours / 2),
            np.tanh(2 * joint.hours - 1),
            np.tanh(joint.hours / 3),
            np.tanh(2 * joint.power - 2),
            np.tanh(2 * joint.share - 1),
            np.tanh(joint.share / 3),
            prospect.on[0, rows] * np.where(fit.demand[0] > 0, 1, -1),
            prospect.stored[at] > 0,
            np.full(len(rows), steps == 1),
            np.full(len(rows), 2 / (1 + steps)),
        ]
        out[rows] = np.column_stack(columns)
        if network.case.closings_per_step:
            out[network.branches, 0] = 2 * prospect.wanted - 1

    def fitting(self, observation: np.ndarray) -> np.ndarray:
        """For each step to come, the loads that can be carried whole after more valuable ones."""
        return self._ration(self._look(observation))[2].demand[:, : len(self._value)] > 0

    def _worth(self, prospect: Prospect, price: np.ndarray) -> np.ndarray:
        """The value of each load, and of each converter's input at these prices of its output."""
        return np.append(self._value, self._ratio * price[prospect.piece[self._to]])

    def _ration(self, prospect: Prospect) -> tuple[Merit, Merit, Fit]:
        """The merit order without converters and with them, and what fits the limits then.

        A converter bids for its input with its output's worth, and passes on what it gets.
        """
        network = self.network
        member = prospect.member
        loads = len(self._value)
        at = prospect.piece[self._homes]
        path = paths(network, prospect.on[-1])
        supply = prospect.offer @ member[network.sources]
        wanted = np.pad(prospect.demand, ((0, 0), (0, len(self._to))))
        unlimited = Fit(wanted, wanted, 0 * wanted, 0 * wanted)
        alone = joint = merit(prospect, unlimited, self._worth(prospect, 0 * supply[0]), at, supply)
        value = self._worth(prospect, alone.price)
        running = prospect.on[:, network.converters] * (value[loads:] > alone.price[at[loads:]])
        reach = supply + self._intake * running * self._ratio @ member[self._to]
        fit = unlimited
        given = 0 * supply
        for _ in range(2):
            taken = fit.demand[:, :loads] @ member[network.loads] + prospect.rated
            bids = np.minimum(self._intake, taken[:, prospect.piece[self._to]] / self._ratio)
            wanted = np.hstack([prospect.demand, bids * prospect.on[:, network.converters]])
            fit = carry(network, prospect, path, wanted, value, self._homes, reach)
        for _ in range(3):
            value = self._worth(prospect, (alone.price + joint.price) / 2)
            joint = merit(prospect, fit, value, at, supply + given)
            passed = fit.demand[:, loads:] * joint.share[loads:].clip(0, 1)
            given = passed * self._ratio @ member[self._to]
        return alone, joint, fit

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
        everything = np.ones(len(network.ends), bool)
        rows: list[tuple[np.ndarray, np.ndarray]] = []
        while len(rows) < steps:
            few = network.case.closings_per_step
            live = layout.live
            wanted = next_closings(topology, usable, layout, worth) if few else everything
            layout = topology.resolve(usable, wanted, live)
            settled = np.array_equal(layout.live, live)
            rows += [(layout.active & layout.live[network.node_of], wanted)] * (
                steps if settled else 1
            )
        return np.array([on for on, _ in rows[:steps]]), rows[0][1]

    def _forecast(self, seen: dict[str, np.ndarray], steps: int) -> np.ndarray:
        """The MW of each load and source in the steps to come. Present errors fade."""
        power = np.append(seen["demand"], seen["available"]) * self._sizes
        hour = round(float(np.arctan2(*(2 * seen["time"][2:4] - 1))) * 12 / np.pi) % 24
        timeline = self.builder.build(steps, hour)
        usual = np.hstack([timeline.demand, timeline.available])
        error = np.divide(power - usual[0], usual[0], out=np.zeros(len(power)), where=usual[0] > 0)
        return np.asarray(usual * (1 + np.outer(MEMORY ** np.arange(steps), error)))
