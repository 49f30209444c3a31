"""An observation as one row of features for each part, in units that suit any case."""

from itertools import combinations
from typing import Any

import gymnasium as gym
import numpy as np

from iesenv.case import CARRIERS
from iesenv.case.model import GROUPS
from iesenv.env.core import DisasterEnv, unwrap
from iesenv.memo import Memo
from iesenv.rules.rule import COUNT, HOURS
from iesenv_agents.legacy.balancing import Balancer
from iesenv_agents.legacy.energy_features import EnergyFeatures
from iesenv_agents.rules.supply import Balance, SupplyEstimate

#: Loads count towards a store's deficits if they are worth more than these shares of the top value.
_CLASSES = np.array([0, 0.2, 0.5, 0.8])
#: The width of each block of features. Shipped weights rest on this table.
BLOCKS = {
    "piece": 1,
    "rates": 2 * len(_CLASSES) + 4,
    "kind": len(GROUPS) + len(CARRIERS),
    "static": 6,
    "global": 13,
    "asset": 5,
    "reading": 4,
    "supply": 4,
    "tree": 8,
    "repair": 22,
}
_STOPS = np.cumsum(list(BLOCKS.values())).tolist()
AT = {
    name: slice(stop - width, stop)
    for (name, width), stop in zip(BLOCKS.items(), _STOPS, strict=True)
}
WIDTH = _STOPS[-1]


def squash(ratio: np.ndarray) -> np.ndarray:
    """A ratio on a log scale, from -1 at 1/400 or less to 1 at 400 or more."""
    return np.log(np.minimum(np.maximum(ratio, 1 / 400), 400)) / 6  # type: ignore[no-any-return]


class Featuriser:
    """Uses the observation and the case alone: sums over islands and trees, and no optimisation."""

    def __init__(self, env: DisasterEnv) -> None:
        self.network = network = env.network
        self.layout = env.observation_layout
        case = env.case
        period = env.period
        self.estimate = SupplyEstimate(env)
        self.balancer = Balancer(env)
        self.rationing = EnergyFeatures(env) if env.topology.stepwise else None
        self._sizes = env.observer.full_scale
        self._crews = max(env.hazard.crews, 1)
        self._total = float(self.estimate.demand @ self.estimate.worth) or 1.0
        self._worth = self.estimate.worth / self.estimate.worth.max()
        self._power = np.array([store.power_mw or 1e-9 for store in case.storages])
        self._capacity = np.array([store.capacity_mwh for store in case.storages])
        self._gauged = period.part[env.observer.gauges]
        self._known_trees = Memo[np.ndarray](64)

        self._blank = blank = np.zeros((len(network.parts), WIDTH), dtype=np.float32)
        for i, group in enumerate(GROUPS):
            blank[getattr(network, group), AT["kind"].start + i] = 1
        blank[np.arange(len(blank)), AT["kind"].start + len(GROUPS) + network.carrier] = 1
        static = blank[:, AT["static"]]
        demand = np.bincount(network.carrier[network.loads], self.estimate.demand, len(CARRIERS))
        keys = ("capacity_mw", "peak_mw", "power_mw")
        size = [max(getattr(part, key, 0) for key in keys) for part in network.parts]
        static[:, 0] = squash(size / demand.clip(1e-9)[network.carrier])
        static[network.loads, 1] = self._worth
        static[network.branches.start + network.switches, 2] = 1
        static[network.branches, 3] = ~network.normally_closed
        static[[part for part, _ in env.topology.formers], 4] = 1
        alone = self.estimate.values([(), *[(a,) for a in range(len(network.assets))]])[1]
        static[network.assets, 5] = squash(20 * (alone[0] - alone[1:]) / self._total)

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        network = self.network
        out = self._blank.copy()
        seen = {name: observation[at] for name, at in self.layout.items()}
        damaged = seen["damaged"] > 0
        busy = seen["in_repair"] > 0
        hours = np.rint(seen["repair_hours"] * HOURS)
        hours[damaged & (hours == 0)] = 5  # not assessed yet
        usable = network.usable(damaged)
        free = round(float(seen["resources"][0]) * COUNT)
        left = float(seen["time"][1]) * HOURS
        work = min(hours.sum() / self._crews + 3 * seen["phase"][1:3].sum(), left)
        out[:, AT["global"]] = [
            *seen["time"][1:],
            *seen["phase"],
            4 * seen["warning"][1],
            4 * seen["warning"][2],
            min(free, 4) / 2,
            seen["resources"][1],
            work / 24,
        ]
        columns = (seen["risk"], seen["hardened"], damaged, busy, np.log1p(hours) / 3)
        out[network.assets, AT["asset"]] = np.column_stack(columns)

        power = np.append(seen["demand"], seen["available"]) * self._sizes
        demand = power[: len(self._worth)]
        offer = power[len(self._worth) :]
        reading = out[:, AT["reading"]]
        reading[self._gauged, 0] = np.abs(2 * observation[self.layout["flow"].start :] - 1)
        reading[:, 1] = seen["live"][network.node_of]
        reading[network.branches, 1] = seen["live"][network.ends].mean(axis=1)
        reading[network.branches, 2] = seen["closed"]
        reading[network.loads, 2] = seen["served"]
        reading[network.storages, 2] = seen["stored"]
        reading[network.loads, 3] = seen["demand"]
        reading[network.sources, 3] = seen["available"]

        # Now, and once the jobs in progress are done.
        both = np.array([usable, network.usable(damaged & ~busy)])
        balance = self.estimate.balance(both, np.array(True), demand, offer)
        piece = balance.island
        out[:, AT["piece"].start] = piece[0]
        out[:, AT["supply"]][:, :2] = squash(
            balance.supply[piece] / balance.need[piece].clip(1e-6)
        ).T
        out[network.loads, AT["supply"]][:, 2:] = 1 - (balance.served / demand.clip(1e-9)).T
        out[:, AT["tree"]] = self._known_trees.get(usable.tobytes(), lambda: self._trees(usable))
        stored = seen["stored"] * self._capacity
        self._add_rates(out, balance, usable, demand, seen["served"], stored, work)
        if self.rationing:  # loads and converters have no other use for this block
            self.rationing.fill(out[:, AT["rates"]], observation)
        waiting = np.flatnonzero(damaged & ~busy).tolist()
        if 0 < free < len(waiting):
            allowance = np.minimum(stored / max(0.7 * work, 1), self._power)
            gains = self._repairs(waiting, hours, allowance, left)
            out[network.assets[waiting], AT["repair"]] = gains
        return out

    def _trees(self, usable: np.ndarray) -> np.ndarray:
        network = self.network
        found = np.zeros((len(usable), 2, 4), dtype=np.float32)
        for i, tree in enumerate(self.balancer.balanced(usable)):
            found[network.branches, i, 0] = tree.closed
            found[network.branches, i, 1] = tree.loading.clip(0, 3)
            found[:, i, 2] = tree.worst[network.node_of].clip(0, 3)
            found[:, i, 3] = 5 * tree.drop[network.node_of].clip(-0.5, 0.5)
        return found.reshape(len(usable), -1)

    def _add_rates(
        self,
        out: np.ndarray,
        balance: Balance,
        usable: np.ndarray,
        demand: np.ndarray,
        served: np.ndarray,
        stored: np.ndarray,
        work: float,
    ) -> None:
        """Rates that a store's set-point may be compared with, as shares of its rated power."""
        network = self.network
        piece = balance.island[0]
        near = piece[network.storages, None] == piece[network.loads]
        worthy = self._worth[:, None] > _CLASSES
        rates = np.column_stack(
            [
                near * (demand - balance.served[0]) @ worthy,
                near * (demand * (1 - served)) @ worthy,
                self.estimate.spare_for_stores(usable, balance),
                stored / max(work, 1),
                stored,
                self._capacity - stored,
            ]
        )
        out[network.storages, AT["rates"]] = squash(rates / self._power[:, None])

    def _repairs(
        self, waiting: list[int], hours: np.ndarray, allowance: np.ndarray, left: float
    ) -> np.ndarray:
        """The value that each job regains per hour of work: first, in its best pair, and last."""
        count = len(waiting)
        everything = set(waiting)
        pairs = np.array(list(combinations(range(count), 2)) if count <= 20 else [], dtype=np.intp)
        first, second = pairs.reshape(-1, 2).T
        outs = [everything, set(), *(everything - {a} for a in waiting), *({a} for a in waiting)]
        outs += [everything - {waiting[i], waiting[j]} for i, j in zip(first, second, strict=True)]
        with_stores = self.estimate.values(outs, allowance)
        value = np.vstack([with_stores, self.estimate.values(outs, None)[:1]]) / self._total
        length = hours[waiting]
        alone = (value[:, 2 : 2 + count] - value[:, :1]) / length
        last = (value[:, 1:2] - value[:, 2 + count : 2 + 2 * count]) / length
        paired = np.zeros((len(value), count, count))
        joint = (value[:, 2 + 2 * count :] - value[:, :1]) / (length[first] + length[second])
        # A job gets credit for a pair only as far as it adds to what its partner does alone.
        for one, other in ((first, second), (second, first)):
            added = (
                joint * (length[one] + length[other]) - alone[:, other] * length[other]
            ) / length[one]
            paired[:, one, other] = np.minimum(joint, added)
        gains = np.vstack([alone, paired.max(axis=2), last]).clip(0)
        relative = gains / (gains.max(axis=1, keepdims=True) + 1e-5)
        times = (length / length.max(), length.min() / length, (length / max(left, 1)).clip(0, 1))
        return np.vstack([squash(300 * gains), relative, *times, np.ones(count)]).T


class PartFeatures(gym.ObservationWrapper[np.ndarray, Any, np.ndarray]):
    """Replaces the observation by its features, flattened for Stable-Baselines3."""

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        super().__init__(env)
        self.featurise = Featuriser(unwrap(env))
        size = len(unwrap(env).network.parts) * WIDTH
        self.observation_space = gym.spaces.Box(-np.inf, np.inf, (size,), np.float32)

    def observation(self, observation: np.ndarray) -> np.ndarray:
        return self.featurise(observation).ravel()
