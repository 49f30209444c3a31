"""Quick ways to a good order of repairs."""

import time
from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import product

import networkx as nx
import numpy as np

from iesenv.case import CARRIERS
from iesenv.simplex.dual import Simplex
from iesenv_baselines.hindsight.problem import Problem
from iesenv_baselines.hindsight.zones import Zones


def along_paths(problem: Problem) -> list[int]:
    """Again and again, mend the path from a supply that regains most value for each crew hour."""
    env = problem.env
    work = problem.work
    timeline = problem.timeline
    network = env.network
    zones = Zones.of(env.period, problem.closable, problem.threatened)
    loads = zones.of_node[network.node_of[network.loads]]
    value = np.bincount(loads, timeline.demand.mean(axis=0) * env.period.value, zones.size + 1)
    left = {outage.asset: outage.repair_steps for outage in work.outages}
    needs: dict[int, list[int]] = defaultdict(list)
    for asset in left:
        for part in network.dependants[asset]:
            needs[part].append(asset)
    graph = nx.MultiGraph()
    supply = zones.size
    graph.add_node(supply)
    graph.add_edges_from(
        (*ends, part) for ends, part in zip(zones.ends.tolist(), zones.links.tolist(), strict=True)
    )
    for part, node, _ in network.injections(CARRIERS):
        electric = network.carrier[node] == CARRIERS.index("electricity")
        if part < network.storages.start and (
            not electric or getattr(network.parts[part], "kind", "") == "grid"
        ):
            graph.add_edge(supply, zones.of_node[node], part)

    def hours(part: int) -> int:
        return sum(left.get(asset, 0) for asset in needs[part])

    order: list[int] = []
    room = work.crews * (problem.steps.stop - work.restore_start)
    while room > 0:
        spent, paths = nx.single_source_dijkstra(
            graph, supply, weight=lambda u, v, parts: min(map(hours, parts))
        )
        value[[zone for zone in spent if not spent[zone]]] = 0
        gains = {zone: value[paths[zone]].sum() / spent[zone] for zone in spent if spent[zone]}
        if not any(gains.values()):
            break
        for near, far in nx.utils.pairwise(paths[max(gains, key=gains.__getitem__)]):
            for asset in needs[min(graph[near][far], key=hours)]:
                if asset in left:
                    order.append(asset)
                    room -= left.pop(asset)
    return order + list(left)


class OrderSearch:
    """Prices an order by the cost of an average hour in each state of repair that it goes through.

    Every usable switch is closed, flow laws are dropped, and each store spreads its energy evenly
    over the outage. That is no bound and no plan, but it ranks orders well, and quickly.
    """

    def __init__(self, problem: Problem, hardened: Collection[int] = ()) -> None:
        env = problem.env
        timeline = problem.timeline
        period = timeline.period
        solved = env.dispatcher
        self.problem = problem
        self._period = period
        self._hardened = hardened
        self.outages = {o.asset: o for o in problem.work.outages if o.asset not in hardened}
        hours = slice(min(problem.work.restore_start, problem.steps.stop - 1), problem.steps.stop)
        self._upper = timeline.upper[hours].mean(0)
        self._cost = timeline.cost[hours].mean(0)
        self._constant = float(timeline.constant[hours].mean())
        self._elapsed = np.append(0, timeline.constant.cumsum() / (self._constant or 1)).tolist()

        work = sum(o.repair_steps for o in self.outages.values()) / max(env.scenario.crews, 1)
        first = min((o.fails for o in self.outages.values()), default=0)
        lasting = work + problem.work.restore_start - max(first, problem.steps.start)
        capacity = np.array([store.capacity_mwh for store in env.case.storages])
        energy = (env.state.stored + capacity) / 2 if first > env.state.t else env.state.stored
        allowed = energy / max(0.7 * lasting, 1)
        self._upper[solved.discharge] = np.minimum(self._upper[solved.discharge], allowed)
        self._upper[solved.charge] = 0

        self._lp = Simplex(period, self._cost, solved.scale, problem.dropped)
        #: Costs are compared in multiples of this.
        self._floor = period.cost_floor
        self._known: dict[frozenset[int], float] = {}

    def hourly(self, out: frozenset[int]) -> float:
        """The cost of an average hour while these assets are out."""
        if out not in self._known:
            env = self.problem.env
            period = self._period
            damaged = np.zeros(len(env.network.assets), dtype=bool)
            damaged[list(out)] = True
            active = env.network.usable(damaged) & self.problem.closable
            # Without a dispatch, protection acts. That is taken to shed everything.
            cost = self._constant + (self._lp.least_cost(*period.bounds(active, self._upper)) or 0)
            self._known[out] = round(cost / self._floor, 4) * self._floor
        return self._known[out]

    def price(self, order: Sequence[int]) -> float:
        """The estimated cost from the first repair on."""
        work = self.problem.work
        stop = self.problem.steps.stop
        starts = work.starts(order, self._hardened)
        done = dict(work.under_way)
        for asset in order:
            done[asset] = starts.get(asset, stop) + self.outages[asset].repair_steps
        out = frozenset(done)
        total = 0.0
        now = min(work.restore_start, stop)
        for asset, back in sorted(done.items(), key=lambda item: item[1]):
            if (back := min(back, stop)) > now:
                total += self.hourly(out) * (self._elapsed[back] - self._elapsed[now])
                now = back
            out -= {asset}
        return total + self.hourly(out) * (self._elapsed[stop] - self._elapsed[now])

    def greedy(self) -> list[int]:
        """Built from the back: last comes the job whose absence costs least per crew hour."""
        left: list[int] = []
        while rest := [asset for asset in self.outages if asset not in left]:
            base = self.hourly(frozenset(left))
            harm = {
                asset: (self.hourly(frozenset([*left, asset])) - base + 1e-3 * self._floor)
                / self.outages[asset].repair_steps
                for asset in rest
            }
            left.insert(0, min(rest, key=harm.__getitem__))
        return left

    def improve(self, order: Sequence[int], deadline: float = np.inf, keep: int = 0) -> list[int]:
        """Move or swap one job at a time while that lowers the price. The first `keep` stay."""
        best = list(order)
        lowest = self.price(order)
        improved = True
        while improved:
            improved = False
            for i, j in product(range(keep, len(best)), repeat=2):
                if time.monotonic() > deadline:
                    return best
                moved = best.copy()
                swapped = best.copy()
                moved.insert(i, moved.pop(j))
                swapped[i] = best[j]
                swapped[j] = best[i]
                for trial in (moved, swapped)[: (i != j) + (i + 1 < j)]:
                    if (price := self.price(trial)) < lowest - 1e-6 * self._floor:
                        best = trial
                        lowest = price
                        improved = True
        return best
