"""Routes: ways to deliver energy that stay feasible together, whichever of them an attack breaks.

Let x₀ be the idle hour, in which nothing flows. A route r is a direction that keeps every equation
of the period, and uses up some of the room between x₀ and each bound. If amounts y of routes fit
into that room with nothing cancelling, then x₀ + Σ y·r is feasible, and stays so when any of them
are left out. A broken route therefore loses its own value and no more.
"""

import hashlib

import networkx as nx
import numpy as np
from scipy import sparse

from iesenv.attacker.operator import Operator, Resolver
from iesenv.attacker.sets import Attack
from iesenv.case import Converter
from iesenv.physics import Program

#: Families that describe a state, and do not move energy.
_LEVELS = (
    "voltage",
    "pressure",
    "angle",
    "stored_before",
    "stored",
    "segment_fill",
    "segment_full",
)
#: What a route is charged, with the most valuable load worth 1, so that it is short and plain.
_TOLL = {"level": 1e-8, "flow": 1e-5, "release": 1e-3}


class Routes:
    """A growing library of routes. A resource is one direction of one column, or a row's slack."""

    def __init__(self, operator: Operator) -> None:
        self.operator = operator
        period, network, timeline = operator.period, operator.network, operator.timeline
        idle, feasible = self._idle_hour()
        refused = network.normally_closed > operator.intact.active[network.branches]
        #: Whether routes bound the cost. If not, they can still point to bad attacks.
        self.valid = feasible and operator.linear and not refused.any()
        #: The cost of the day if nothing is delivered from the event on.
        self.idle_cost = operator.precaution.cost + float(
            (timeline.cost[operator.after] @ idle + timeline.constant[operator.after]).sum()
        )

        # Stores only discharge, from the energy that the precaution left in them.
        rows = np.flatnonzero(period.row_family != "storage_balance")
        matrix, low, high = period.matrix[rows], period.row_lower[rows], period.row_upper[rows]
        loose, count = np.flatnonzero(low < high), len(idle)
        matrix = sparse.hstack(
            [matrix, -sparse.eye_array(len(rows), format="csc")[:, loose]]
        ).tocsc()
        start = np.concatenate([idle, (matrix[:, :count] @ idle)[loose]])
        upper = timeline.upper[operator.after].copy()
        upper[:, operator.charge] = 0

        def room(lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
            rises = np.hstack([upper, np.tile(high[loose], (len(upper), 1))]) - start
            falls = np.tile(start - np.concatenate([lower, low[loose]]), (len(upper), 1))
            return np.hstack([rises, falls]).clip(0, 1e9)

        on, off = room(period.lower, upper), room(period.off_lower, period.off_upper[None])
        part = np.tile(np.concatenate([period.part, period.row_part[rows][loose]]), 2)
        is_branch = (network.branches.start <= part) & (part < network.branches.stop)
        is_on = operator.intact.active[part]
        capacity = np.where(is_on, np.where(is_branch, np.maximum(on, off), on), off)
        signed = sparse.hstack([matrix, -matrix]).tocsc()
        kept = np.flatnonzero((capacity.max(axis=0) > 1e-9) & (np.diff(signed.indptr) > 0))
        #: The room of each resource in each hour from the event on.
        self.capacity = capacity[:, kept]
        self._part = part[kept]
        self._when_on, self._when_off = (side.max(axis=0)[kept] > 1e-9 for side in (on, off))
        family = np.tile(np.concatenate([period.family, ["slack"] * len(loose)]), 2)[kept]
        cost = np.pad(timeline.cost[operator.after], ((0, 0), (0, len(loose))))
        #: What a unit of each resource earns in each hour, with the most valuable load worth 1.
        self.worth = np.hstack([-cost, cost])[:, kept] / operator.scale
        #: Loads and supplies: the resources that are sure to run out.
        self.scarce = np.isin(family, ("draw", "output", "throughput"))
        self._earners = np.flatnonzero(self.worth.max(axis=0) > 0)
        self._needs = self._requirements((is_branch & is_on)[kept])
        self._storage(family == "discharge")
        self._toll = np.where(np.isin(family, _LEVELS), _TOLL["level"], _TOLL["flow"])
        self._toll[self._needs.sum(axis=1) < 0] = _TOLL["release"]

        cone = Program()
        columns = cone.add_columns(len(kept), 0, np.inf)
        cone.add_matrix(0, 0, signed[:, kept], columns)
        cone.add_row(0, 1, (columns[self._earners], 1))
        self._cone, self._columns = Resolver(cone), columns
        self._graph = nx.MultiGraph()
        self._graph.add_nodes_from(range(network.nodes.stop))
        for b in np.flatnonzero(operator.intact.active[network.branches]).tolist():
            self._graph.add_edge(*network.ends[b].tolist(), key=b)
        self._known: set[bytes] = set()
        #: One row for each route: the resources that it uses, and its value in each hour.
        self.usage = sparse.csr_array((0, len(kept)))
        self.value = np.zeros((0, len(self.capacity)))
        #: 1 for each branch that a route needs intact, and −1 for each that it needs broken.
        self.needs = np.zeros((0, len(network.case.branches)))

    def _idle_hour(self) -> tuple[np.ndarray, bool]:
        """A solution without any flow, with levels near mid-range, and whether there is one."""
        operator, period = self.operator, self.operator.period
        program = Program()
        active = operator.intact.active
        x = program.add_period(operator.timeline, 0, active, None, 0, ["storage_balance"])
        level = np.isin(period.family, _LEVELS)
        still = ~level & ~np.char.endswith(period.family, "_release")
        program.lower[x[still]] = program.upper[x[still]] = 0
        middle = np.where(level, (period.lower + period.upper) / 2, 0)
        distance = program.add_columns(int(level.sum()), 0, np.inf, 1.0)
        program.add_rows(middle[level], np.inf, (distance, 1), (x[level], 1))
        program.add_rows(-middle[level], np.inf, (distance, 1), (x[level], -1))
        found = program.solve()
        return (found.x[x], True) if found.status == "optimal" else (middle, False)

    def _requirements(self, of_branch: np.ndarray) -> np.ndarray:
        """For each resource, the state of each branch that it exists in."""
        network = self.operator.network
        needs = np.zeros((len(self._part), len(network.case.branches)))
        sign = self._when_on.astype(float) - self._when_off
        needs[of_branch, self._part[of_branch] - network.branches.start] = sign[of_branch]
        for part, store in enumerate(network.case.storages, network.storages.start):
            if store.branch:
                needs[self._part == part, network.index[store.branch] - network.branches.start] = 1
        return needs

    def _storage(self, discharges: np.ndarray) -> None:
        operator, hours = self.operator, np.arange(1, len(self.capacity) + 1)
        #: The resources that discharge a store, and the MWh that each store holds at the event.
        self.stores = np.flatnonzero(discharges)
        numbers = self._part[self.stores] - operator.network.storages.start
        self.energy = operator.levels(operator.precaution)[numbers]
        #: The MWh of that content which one MWh delivered takes, by hour and store.
        self.drain = np.ones((len(hours), len(numbers)))
        for k, number in enumerate(numbers):
            store = operator.network.case.storages[number]
            self.drain[:, k] /= (
                store.discharge_efficiency * (1 - store.self_discharge_per_h) ** hours
            )

    def uses(self, routes: np.ndarray) -> np.ndarray:
        """These rows of `usage` as a dense array, several times faster than by indexing it."""
        starts = self.usage.indptr[routes]
        sizes = self.usage.indptr[routes + 1] - starts
        at = np.arange(sizes.sum()) + np.repeat(starts - np.cumsum(sizes) + sizes, sizes)
        dense = np.zeros((len(routes), self.usage.shape[1]))
        rows = np.repeat(np.arange(len(routes)), sizes)
        dense[rows, self.usage.indices[at]] = self.usage.data[at]
        return dense

    def extend(self, attack: Attack, profits: np.ndarray) -> int:
        """Add routes that survive the attack and would pay, and return how many.

        Each row of `profits` gives what a unit of each resource earns, less its shadow price.
        """
        active = self.operator.layout(attack).active
        available = np.where(active[self._part], self._when_on, self._when_off)
        self._cone.bound(self._columns, 0.0 * available, np.where(available, np.inf, 0))
        found = []
        for profit in profits:
            cost = self._toll - profit
            self._cone.price(self._columns, cost)
            for _ in range(2 * len(self._earners)):
                if not (gain := -self._cone.solve()) > 1e-6:
                    break
                route = self._cone.values()
                route[route < 1e-11] = 0
                if (needs := self._needed(route, attack)) is not None:
                    key = hashlib.sha256(np.append(route.round(7), needs).tobytes()).digest()
                    if key not in self._known:
                        self._known.add(key)
                        found.append((route, needs))
                # Raise the price of its loads until it no longer pays, to bring out the next.
                loads = self._earners[route[self._earners] > 0]
                cost[loads] += gain
                self._cone.price(loads, cost[loads])
        if found:
            usage, needs = (np.array(column) for column in zip(*found, strict=True))
            self.usage = sparse.vstack([self.usage, sparse.csr_array(usage)], format="csr")
            self.value = np.vstack([self.value, usage @ self.worth.T])
            self.needs = np.vstack([self.needs, needs])
        return len(found)

    def _needed(self, route: np.ndarray, attack: Attack) -> np.ndarray | None:
        """The route's own branches, and those that tie its devices to one that forms an island."""
        topology, network = self.operator.topology, self.operator.network
        needs = np.sign(self._needs[route > 0].sum(axis=0))
        used = set(self._part[route > 0].tolist())
        formers = {
            node
            for part, node in topology.formers
            # Under stepwise energisation a converter forms an island only while it is fed.
            if part in used
            or not (topology.stepwise and isinstance(network.parts[part], Converter))
        }

        def length(u: int, v: int, parallel: dict[int, object]) -> float | None:
            return min((1 - needs[b] for b in parallel if b not in attack), default=None)

        for part, node in topology.followers:
            if part in used:
                try:
                    path = nx.multi_source_dijkstra(self._graph, formers, node, weight=length)[1]
                except (nx.NetworkXNoPath, ValueError):
                    return None
                for u, v in nx.utils.pairwise(path):
                    needs[max(set(self._graph[u][v]) - set(attack), key=needs.__getitem__)] = 1
        return np.asarray(needs)
