"""Features for a black start, where the question is which loads the stored energy should go to."""

from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from iesenv.env.actions import Command
from iesenv.env.core import DisasterEnv
from iesenv.env.observation import HOURS
from iesenv_baselines.rolling import PERSISTENCE


class Merit(NamedTuple):
    """What is left for each consumer after all more valuable ones of its piece of network."""

    #: In hours of its present demand: the energy that is never needed, and the power now.
    hours: np.ndarray
    power: np.ndarray
    #: As a share of all its demand to come.
    share: np.ndarray
    #: By piece, the value of the first consumer that goes short.
    price: np.ndarray


class Outlook(NamedTuple):
    """The steps to come, with each connected piece of a network taken as one node."""

    #: By step, the parts that energisation can have reached.
    on: np.ndarray
    #: The piece of each part, as a number and as a row of zeros with a one.
    piece: np.ndarray
    member: np.ndarray
    #: By step: the MW of each load, of each source, and of each piece's stores.
    demand: np.ndarray
    offer: np.ndarray
    rated: np.ndarray
    #: How full each store is.
    full: np.ndarray


class Rationing:
    """Adds up the forecast supply and demand of each connected piece, in order of value."""

    def __init__(self, env: DisasterEnv) -> None:
        self.network, self.topology, self.builder = env.network, env.topology, env.builder
        network, case = env.network, env.case
        self._value = env.builder.value / env.builder.value.max()
        self._power = np.array([store.power_mw for store in case.storages])
        self._layout, self._sizes = env.observation_layout, env.observer.full_scale
        self._rating = np.array([branch.capacity_mw for branch in case.branches])
        self._capacity = np.array([store.capacity_mwh for store in case.storages])
        self._initial = np.array([store.initial_mwh for store in case.storages])
        self._yield = self._capacity * [store.discharge_efficiency for store in case.storages]
        # A converter counts with its first input and output only.
        ends = [
            (*next(iter(c.inputs.items())), *next(iter(c.outputs.items()))) for c in case.converters
        ]
        self._from = np.array([network.index[end[0]] for end in ends], dtype=np.intp)
        self._to = np.array([network.index[end[2]] for end in ends], dtype=np.intp)
        self._ratio = np.array([end[3] / end[1] for end in ends])
        self._intake = np.array([c.capacity_mw for c in case.converters]) * [end[1] for end in ends]

    def _look(self, observation: np.ndarray) -> Outlook:
        network, seen = self.network, {name: observation[at] for name, at in self._layout.items()}
        steps = max(round(float(seen["time"][1]) * HOURS), 1)
        usable = network.usable(seen["damaged"] > 0)
        on = self._reachable(usable, seen["live"] > 0, steps)
        ahead = self._forecast(seen, steps) * on[:, network.loads.start : network.sources.stop]
        linked = DisjointSet(range(network.nodes.stop))
        for u, v in network.ends[usable[network.branches]].tolist():
            linked.merge(u, v)
        piece = np.unique([linked[n] for n in network.node_of.tolist()], return_inverse=True)[1]
        member, loads = np.eye(piece.max() + 1)[piece], len(self._value)
        rated = on[:, network.storages] * self._power @ member[network.storages]
        return Outlook(on, piece, member, *np.hsplit(ahead, [loads]), rated, seen["stored"])

    def charging(self, observation: np.ndarray, command: Command) -> np.ndarray:
        """Set-points that store what a command leaves spare.

        An automatic store refills only to its initial level, and would let the rest go to waste.
        """
        network = self.network
        on, piece, member, demand, offer, rated, full = self._look(observation)
        wanted = demand[0] * command.pickup @ member[network.loads]
        most = (wanted + rated[0])[piece[self._to]] / self._ratio
        intake = np.minimum(self._intake * np.nan_to_num(command.coupling, nan=1), most)
        spare = offer[0] @ member[network.sources] - wanted
        spare -= intake * on[0, network.converters] @ member[self._from]
        share = (spare / rated[0].clip(1e-9) - 1e-5).clip(0, 1)[piece[network.storages]]
        beyond = full * self._capacity + share * self._power > self._initial
        return np.where(beyond & (share > 0), -share, command.storage)

    def fill(self, out: np.ndarray, observation: np.ndarray) -> None:
        """Write the features of loads and converters into their rows."""
        network, loads = self.network, len(self._value)
        on, piece, member, wanted, offer, rated, full = self._look(observation)
        steps, supply = len(on), offer @ member[network.sources]
        stored = full * self._yield * on[-1, network.storages] @ member[network.storages]
        source, sink = piece[self._from], piece[self._to]
        alone = _merit(wanted, wanted > 0, self._value, piece[network.loads], supply, rated, stored)

        # A converter bids for its input with its output's worth, and passes on what it gets.
        taken = (wanted @ member[network.loads] + rated)[:, sink] / self._ratio
        bids = np.minimum(self._intake, taken) * on[:, network.converters]
        demand, at = np.hstack([wanted, bids]), np.append(piece[network.loads], source)
        fits = self._fits(
            on[-1], demand, np.append(self._value, self._ratio * alone.price[sink]), offer
        )
        joint = alone
        given = np.zeros_like(supply)
        for _ in range(3):
            value = np.append(self._value, self._ratio * (alone.price + joint.price)[sink] / 2)
            joint = _merit(demand, fits, value, at, supply + given, rated, stored)
            given = bids * joint.share[loads:].clip(0, 1) * self._ratio @ member[self._to]
        rows = np.r_[network.loads, network.converters]
        worth = [np.append(self._value, self._ratio * m.price[sink]) for m in (alone, joint)]
        columns = [
            *(
                np.tanh(4 * np.log(w / m.price[at]))
                for w, m in zip(worth, (alone, joint), strict=True)
            ),
            np.tanh(np.pad(alone.hours, (0, len(sink))) / 2),
            np.tanh(2 * joint.hours - 1),
            np.tanh(joint.hours / 3),
            np.tanh(2 * joint.power - 2),
            np.tanh(2 * joint.share - 1),
            np.tanh(joint.share / 3),
            on[0, rows] * (2 * fits[0] - 1),
            stored[at] > 0,
            np.full(len(rows), steps == 1),
            np.full(len(rows), 2 / (1 + steps)),
        ]
        out[rows] = np.column_stack(columns)

    def _fits(
        self, on: np.ndarray, demand: np.ndarray, value: np.ndarray, offer: np.ndarray
    ) -> np.ndarray:
        """By step, whose demand the branches from a store can carry after more valuable ones."""
        network = self.network
        closed = np.flatnonzero(on[network.branches]).tolist()
        graph = nx.Graph((*network.ends[b].tolist(), {"branch": b}) for b in closed)
        path = np.zeros((network.nodes.stop, len(network.ends)), dtype=bool)
        for root in network.node_of[network.storages].tolist():
            if root in graph and not path[root].any():
                for near, far in nx.bfs_edges(graph, root):
                    path[far] = path[near]
                    path[far, graph[near][far]["branch"]] = True
        room = self._rating + offer @ path[network.node_of[network.sources]]
        homes, fits = np.append(network.node_of[network.loads], self._from), demand > 0
        for i in np.argsort(-value).tolist():
            way = path[homes[i]]
            fits[:, i] &= room[:, way].min(axis=1, initial=np.inf) >= demand[:, i]
            room[:, way] -= (demand[:, i] * fits[:, i])[:, None]
        return fits

    def _reachable(self, usable: np.ndarray, live: np.ndarray, steps: int) -> np.ndarray:
        """The parts that work in each step to come, if every switch is closed."""
        wanted, rows = np.ones(len(self.network.ends), dtype=bool), []
        while len(rows) < steps:
            layout = self.topology.resolve(usable, wanted, live)
            settled, live = np.array_equal(layout.live, live), layout.live
            rows += [layout.active & live[self.network.node_of]] * (steps if settled else 1)
        return np.array(rows[:steps])

    def _forecast(self, seen: dict[str, np.ndarray], steps: int) -> np.ndarray:
        """The MW of each load and source in the steps to come. Present errors fade."""
        power = np.append(seen["demand"], seen["available"]) * self._sizes
        hour = round(float(np.arctan2(*(2 * seen["time"][2:4] - 1))) * 12 / np.pi) % 24
        timeline = self.builder.build(steps, hour)
        usual = np.hstack([timeline.demand, timeline.available])
        error = np.divide(power - usual[0], usual[0], out=np.zeros(len(power)), where=usual[0] > 0)
        return np.asarray(usual * (1 + np.outer(PERSISTENCE ** np.arange(steps), error)))


def _merit(
    demand: np.ndarray,
    fits: np.ndarray,
    value: np.ndarray,
    at: np.ndarray,
    supply: np.ndarray,
    rated: np.ndarray,
    stored: np.ndarray,
) -> Merit:
    """By step: `demand` and what `fits` the lines run over consumers, the rest over pieces."""
    spare = supply[:, at] - demand * fits @ ((value[:, None] > value) & (at[:, None] == at))
    limit = rated[:, at]
    level = stored[at] + np.cumsum(spare.clip(-limit, limit), axis=0)
    unstorable = (spare - limit).clip(0)
    now = demand[0].clip(1e-3)
    share = (level[-1] + unstorable.sum(axis=0)) / (demand * fits).sum(axis=0).clip(1e-3)
    price = np.full(len(stored), 0.01)
    np.maximum.at(price, at, value * ((share < 1) & demand.any(axis=0)))
    power = (spare[0] + np.minimum(limit[0], stored[at])) / now
    return Merit((level.min(axis=0) + unstorable[0]) / now, power, share, price)
