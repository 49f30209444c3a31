"""Quick ways to a good order of repairs."""

import sys
import time
from collections import defaultdict
from collections.abc import Collection, Sequence

import networkx as nx
import numpy as np

from iesenv.case import CARRIERS
from iesenv.case.network import Network
from iesenv.guidance.order_search import interpreted, make_greedy, make_local_search
from iesenv.simplex.dual import Simplex
from iesenv_baselines.hindsight.problem import Problem
from iesenv_baselines.hindsight.zones import Zones

#: A store spreads its energy over this share of the outage, as most loads are back before its end.
_OUTAGE_SHARE = 0.7
#: Hourly costs are rounded to so many digits of the cost floor, which removes the simplex's noise.
_COST_DIGITS = 4
#: In cost floors: the harm that every job is taken to do, which puts the longest harmless one last,
#: and the least gain for which an order is changed.
_LEAST_HARM = 1e-3
_LEAST_GAIN = 1e-6


def along_paths(problem: Problem) -> list[int]:
    """Again and again, mend the path from a supply that regains most value for each crew hour."""
    period = problem.env.period
    network = problem.env.network
    work = problem.work
    zones = Zones.of(period, problem.closable, problem.threatened)
    supply = zones.size
    graph = _zone_graph(network, zones, supply)
    zone_of_load = zones.of_node[network.node_of[network.loads]]
    load_value = problem.timeline.demand.mean(axis=0) * period.value
    value_lost = np.bincount(zone_of_load, load_value, zones.size + 1)
    hours_to_do = {outage.asset: outage.repair_steps for outage in work.outages}
    assets_needed: dict[int, list[int]] = defaultdict(list)
    for asset in hours_to_do:
        for part in network.dependants[asset]:
            assets_needed[part].append(asset)

    def hours_to_mend(part: int) -> int:
        return sum(hours_to_do.get(asset, 0) for asset in assets_needed[part])

    def hours_to_join(near: int, far: int, parallel_parts: Collection[int]) -> int:
        return min(map(hours_to_mend, parallel_parts))

    order: list[int] = []
    crew_hours_left = work.crews * (problem.steps.stop - work.restore_start)
    while crew_hours_left > 0:
        distances, paths = nx.single_source_dijkstra(graph, supply, weight=hours_to_join)
        supplied = [zone for zone, hours in distances.items() if not hours]
        value_lost[supplied] = 0
        gain_per_hour = {
            zone: value_lost[paths[zone]].sum() / hours
            for zone, hours in distances.items()
            if hours
        }
        if not any(gain_per_hour.values()):
            break
        best_zone = max(gain_per_hour, key=gain_per_hour.__getitem__)
        for near, far in nx.utils.pairwise(paths[best_zone]):
            part = min(graph[near][far], key=hours_to_mend)
            for asset in assets_needed[part]:
                if asset in hours_to_do:
                    order.append(asset)
                    crew_hours_left -= hours_to_do.pop(asset)
    return order + list(hours_to_do)


def _zone_graph(network: Network, zones: Zones, supply: int) -> nx.MultiGraph:
    """The zones and one further vertex, `supply`. Each edge has its part as its key.

    Power is supplied by the grid alone, and other carriers by any source or converter.
    """
    graph = nx.MultiGraph()
    graph.add_node(supply)
    for (start, end), part in zip(zones.ends.tolist(), zones.links.tolist(), strict=True):
        graph.add_edge(start, end, part)
    for part, node, _ in network.injections(CARRIERS):
        is_store = part >= network.storages.start
        is_electric = network.carrier[node] == CARRIERS.index("electricity")
        is_grid = getattr(network.parts[part], "kind", "") == "grid"
        if not is_store and (is_grid or not is_electric):
            graph.add_edge(supply, zones.of_node[node], part)
    return graph


class OrderSearch:
    """Prices an order by the cost of an average hour in each state of repair that it goes through.

    Every usable switch is closed, flow laws are dropped, and each store spreads its energy evenly
    over the outage. That is no bound and no plan, but it ranks orders well, and quickly.
    """

    def __init__(self, problem: Problem, hardened: Collection[int] = ()) -> None:
        timeline = problem.timeline
        dispatcher = problem.env.dispatcher
        self.problem = problem
        self._period = timeline.period
        self._hardened = hardened
        self.outages = {
            outage.asset: outage for outage in problem.work.outages if outage.asset not in hardened
        }
        #: Costs are compared in multiples of this.
        self.cost_floor = self._period.cost_floor

        # The average hour, from the start of repairs on.
        stop = problem.steps.stop
        hours = slice(min(problem.work.restore_start, stop - 1), stop)
        self._upper = timeline.upper[hours].mean(0)
        most_discharge = self._upper[dispatcher.discharge]
        self._upper[dispatcher.discharge] = np.minimum(most_discharge, self._even_store_rates())
        self._upper[dispatcher.charge] = 0
        self._blackout_cost = float(timeline.constant[hours].mean())
        #: By step: the time gone by in average hours, where each hour counts by its demand's value.
        self._elapsed = np.append(
            0, timeline.constant.cumsum() / (self._blackout_cost or 1)
        ).tolist()
        cost = timeline.cost[hours].mean(0)
        self._lp = Simplex(self._period, cost, dispatcher.scale, problem.dropped)
        self._known: dict[frozenset[int], float] = {}

    def _even_store_rates(self) -> np.ndarray:
        """The MW with which each store lasts through most of the outage."""
        problem = self.problem
        env = problem.env
        outages = self.outages.values()
        work_hours = sum(outage.repair_steps for outage in outages) / max(env.scenario.crews, 1)
        first_failure = min((outage.fails for outage in outages), default=0)
        duration = work_hours + problem.work.restore_start - max(first_failure, problem.steps.start)
        energy = env.state.stored
        if first_failure > env.state.t:  # there is time to charge, taken as half way to full
            capacity = np.array([store.capacity_mwh for store in env.case.storages])
            energy = (energy + capacity) / 2
        return energy / max(_OUTAGE_SHARE * duration, 1)

    def hourly(self, out: frozenset[int]) -> float:
        """The cost of an average hour while these assets are out."""
        if out not in self._known:
            network = self.problem.env.network
            damaged = np.zeros(len(network.assets), dtype=bool)
            damaged[list(out)] = True
            active = network.usable(damaged) & self.problem.closable
            lower, upper = self._period.bounds(active, self._upper)
            # Without a dispatch, protection acts. That is taken to shed everything.
            cost = self._blackout_cost + (self._lp.least_cost(lower, upper) or 0)
            self._known[out] = round(cost / self.cost_floor, _COST_DIGITS) * self.cost_floor
        return self._known[out]

    def price(self, order: Sequence[int]) -> float:
        """The estimated cost from the first repair on."""
        work = self.problem.work
        stop = self.problem.steps.stop
        starts = work.starts(order, self._hardened)
        back_at = dict(work.under_way)
        for asset in order:
            back_at[asset] = starts.get(asset, stop) + self.outages[asset].repair_steps
        out = frozenset(back_at)
        total = 0.0
        now = min(work.restore_start, stop)
        for asset in sorted(back_at, key=back_at.__getitem__):
            until = min(back_at[asset], stop)
            if until > now:
                total += self.hourly(out) * (self._elapsed[until] - self._elapsed[now])
                now = until
            out -= {asset}
        return total + self.hourly(out) * (self._elapsed[stop] - self._elapsed[now])

    def greedy(self) -> list[int]:
        """Built from the back: last comes the job whose absence costs least per crew hour."""
        order = list(self.outages)
        _sort_greedily(_Run(self), order)
        return order

    def improve(self, order: Sequence[int], deadline: float = np.inf, keep: int = 0) -> list[int]:
        """Move or swap one job at a time while that lowers the price. The first `keep` stay."""
        best = list(order)
        _improve(
            _Run(self, deadline),
            best,
            trial=best.copy(),
            keep=keep,
            reach=len(best),
            rounds=sys.maxsize,
            tolerance=_LEAST_GAIN * self.cost_floor,
        )
        return best


class _Run:
    """One run of a search from `order_search`, on the costs of an `OrderSearch`."""

    def __init__(self, costs: OrderSearch, deadline: float = np.inf) -> None:
        self._costs = costs
        self._deadline = deadline
        self._left_out: frozenset[int] = frozenset()

    def harm(self, asset: int) -> float:
        costs = self._costs
        with_it = costs.hourly(self._left_out)
        without_it = costs.hourly(self._left_out | {asset})
        harm = without_it - with_it + _LEAST_HARM * costs.cost_floor
        return harm / costs.outages[asset].repair_steps

    def leave_out(self, asset: int) -> None:
        self._left_out |= {asset}

    def price(self, order: Sequence[int]) -> float:
        return self._costs.price(order)

    def out_of_time(self) -> bool:
        return time.monotonic() > self._deadline


_sort_greedily = make_greedy(interpreted, _Run.harm, _Run.leave_out, ties_keep_order=False)
_improve = make_local_search(
    interpreted, _Run.price, _Run.out_of_time, sweeps_by_target=True, swap_replaces_move=True
)
