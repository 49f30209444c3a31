"""Routes: ways to deliver energy that stay feasible together, whichever of them an attack breaks.

A route is a small dispatch, such as "1 MW from the grid over two lines to one load", with all that
goes with it: the reactive power, the drops of voltage, the power for a pump.

Let x₀ be the idle hour, in which nothing flows. A route r is a direction that keeps every equation
of the period. It uses up *resources*: the room between x₀ and a bound, such as a line's capacity
in one direction, a load's demand, or how far a voltage may fall. If amounts y of routes fit into
that room with nothing cancelling, then x₀ + Σ y·r is feasible, and stays so when any of them are
left out. A broken route therefore loses its own value and no more.

Power is counted in `period.units.mw` here, and cost in `Routes.cost_unit`, so that the tolerances
suit a case of any size.
"""

import hashlib

import networkx as nx
import numpy as np
from scipy import sparse

from iesenv.attacker.operator import Operator
from iesenv.attacker.sets import Attack
from iesenv.model import Model, Variables
from iesenv.model.highs import PRECISE, Solver
from iesenv.physics.hours import add_hours, new_model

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
#: What a route is charged for each resource that it uses, so that it is short and plain.
_CHARGE = {"level": 1e-8, "flow": 1e-5, "release": 1e-3}
#: The room of a resource without a bound. It is finite, so that it can be a cost in the dual.
_UNLIMITED = 1e9
#: Less room than this, and less use of a resource than that, is a solver's noise.
_NO_ROOM = 1e-9
_NO_USE = 1e-11
#: A route that gains no more than this is not worth a place in the library.
_LEAST_GAIN = 1e-6
#: Routes that agree to so many decimals are the same, whatever basis they came from.
_DECIMALS = 7


class Routes:
    """A growing library of routes. A resource is one direction of one column, or a row's slack."""

    def __init__(self, operator: Operator) -> None:
        self.operator = operator
        period = operator.period
        network = operator.network
        timeline = operator.timeline
        #: What one unit of the most valuable load is worth in an hour.
        self.cost_unit = float(period.value.max()) * period.units.mw
        idle = self._idle_hour()
        #: Whether routes bound the cost. If not, they can still point to bad attacks.
        self.valid = idle is not None and operator.linear and self._attacks_only_remove()
        #: The cost of the day if nothing is delivered from the event on.
        self.idle_cost = operator.prepared[0] + float(timeline.constant[operator.after].sum())
        equations, family = self._list_resources(self._middle() if idle is None else idle)
        #: Loads and supplies: the resources that are sure to run out.
        self.scarce = np.isin(family, ("draw", "output", "throughput"))
        #: The resources whose use earns something: above all, the loads.
        self._earners = np.flatnonzero(self.worth.max(axis=0) > 0)
        #: The branch that holds each store which is lost with one, by part.
        self._holder = self._holders()
        self._needs = self._requirements()
        self._list_stores(family == "discharge")
        self._charge = np.where(np.isin(family, _LEVELS), _CHARGE["level"], _CHARGE["flow"])
        self._charge[self._needs.sum(axis=1) < 0] = _CHARGE["release"]
        self._pricing = self._pricing_problem(equations)
        self._graph = nx.MultiGraph()
        self._graph.add_nodes_from(range(network.nodes.stop))
        for b in np.flatnonzero(operator.intact.active[network.branches]).tolist():
            self._graph.add_edge(*network.ends[b].tolist(), key=b)
        self._known: set[bytes] = set()
        #: One row for each route: the resources that it uses, and its value in each hour.
        self.usage = sparse.csr_array((0, len(family)))
        self.value = np.zeros((0, len(self.capacity)))
        #: 1 for each branch that a route needs intact, and −1 for each that it needs broken.
        self.needs = np.zeros((0, len(network.case.branches)))

    def _middle(self) -> np.ndarray:
        """No flow, and each level in the middle of its range."""
        period = self.operator.period
        return np.where(np.isin(period.family, _LEVELS), (period.lower + period.upper) / 2, 0)

    def _idle_hour(self) -> np.ndarray | None:
        """A solution without any flow, with levels near mid-range, if there is one."""
        operator = self.operator
        period = self.operator.period
        model = new_model(period)
        active = operator.intact.active
        hour = add_hours(
            model, operator.timeline, [0], active, weight=0, without=["storage_balance"]
        )
        x = Variables.at(hour.x[0])
        level = np.isin(period.family, _LEVELS)
        model.fix(x[~level & ~np.char.endswith(period.family, "_release")], 0)
        levels = np.flatnonzero(level & ~period.units.columns)
        away = x[levels] - self._middle()[levels]
        distance = model.variables(
            "distance",
            levels,
            upper=np.inf,
            doc="How far each level is from the middle of its range",
        )
        model.require(
            "distance_above",
            distance >= away,
            levels,
            doc="The distance covers a level above the middle",
        )
        model.require(
            "distance_below",
            distance >= -away,
            levels,
            doc="The distance covers a level below the middle",
        )
        model.minimise(self.cost_unit * distance)
        found = model.solve(**PRECISE)
        return x.value(found.x) if found.status == "optimal" else None

    def _attacks_only_remove(self) -> bool:
        """Whether all that works in the intact system does so at the event, and nothing else can.

        Not so if a switch closes once its loop is broken, or if areas have yet to be energised.
        """
        operator = self.operator
        live = operator.before.layouts[-1].live if operator.before.steps else operator.before.live
        energised = not operator.topology.stepwise or (live >= operator.intact.live).all()
        return bool(energised and not operator.topology.refusable.any())

    def _list_resources(self, idle: np.ndarray) -> tuple[sparse.csc_array, np.ndarray]:
        """List the resources. Returns their coefficients in the equations, and their families."""
        operator = self.operator
        period = self.operator.period
        timeline = operator.timeline
        units = period.units
        # Stores only discharge, from the energy that the precaution left in them.
        rows = np.flatnonzero(period.row_family != "storage_balance")
        upper = timeline.upper[operator.after].copy()
        upper[:, operator.dispatcher.charge] = 0
        # A slack column turns each inequality into an equation.
        matrix = period.matrix[rows]
        low = period.row_lower[rows]
        high = period.row_upper[rows]
        loose = np.flatnonzero(low < high)
        start = np.concatenate([idle, (matrix @ idle)[loose]])
        matrix = sparse.hstack([matrix, -sparse.eye_array(len(rows), format="csc")[:, loose]])
        row_unit = np.where(units.rows[rows], units.mw, 1.0)
        unit = np.concatenate([np.where(units.columns, units.mw, 1.0), row_unit[loose]])
        matrix = sparse.diags_array(1 / row_unit) @ matrix @ sparse.diags_array(unit)

        def room(lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
            """How far each column can rise in each hour, and then how far each can fall."""
            rises = np.hstack([upper, np.tile(high[loose], (len(upper), 1))]) - start
            falls = np.tile(start - np.concatenate([lower, low[loose]]), (len(upper), 1))
            return np.hstack([rises / unit, falls / unit]).clip(0, _UNLIMITED)

        on = room(period.lower, upper)
        off = room(period.off_lower, period.off_upper[None])
        part = np.tile(np.concatenate([period.part, period.row_part[rows][loose]]), 2)
        branches = operator.network.branches
        is_on = operator.intact.active[part]
        breakable = is_on & (branches.start <= part) & (part < branches.stop)
        capacity = np.where(breakable, np.maximum(on, off), np.where(is_on, on, off))
        signed = sparse.hstack([matrix, -matrix]).tocsc()
        kept = np.flatnonzero((capacity.max(axis=0) > _NO_ROOM) & (np.diff(signed.indptr) > 0))
        cost = np.pad(timeline.cost[operator.after], ((0, 0), (0, len(loose)))) * unit
        #: The room of each resource in each hour from the event on, and what a unit of it earns.
        self.capacity = capacity[:, kept]
        self.worth = np.hstack([-cost, cost])[:, kept] / self.cost_unit
        self._part = part[kept]
        self._breakable = breakable[kept]
        #: Whether each resource has any room while its part is active, and while it is not.
        self._when_on = on.max(axis=0)[kept] > _NO_ROOM
        self._when_off = off.max(axis=0)[kept] > _NO_ROOM
        family = np.tile(np.concatenate([period.family, ["slack"] * len(loose)]), 2)
        return signed[:, kept], family[kept]

    def _pricing_problem(self, equations: sparse.csc_array) -> Solver:
        """The linear program whose solutions are routes. `extend` gives it costs and bounds."""
        model = Model()
        rows, resources = equations.shape
        used = model.variables(
            "used", range(resources), upper=np.inf, doc="How much of each resource the route uses"
        )
        model.require(
            "keeps_the_equations",
            used @ equations.T == 0,
            range(rows),
            doc="Adding the route leaves every equation of the period true",
        )
        model.require(
            "one_unit",
            used[self._earners].sum() <= 1,
            doc="The route delivers at most one unit of power",
        )
        return model.prepare(**PRECISE)

    def _holders(self) -> dict[int, int]:
        network = self.operator.network
        return {
            part: network.index[store.branch] - network.branches.start
            for part, store in enumerate(network.case.storages, network.storages.start)
            if store.branch
        }

    def _requirements(self) -> np.ndarray:
        """For each resource, the state of each branch that it exists in."""
        network = self.operator.network
        of_branch = self._breakable
        needs = np.zeros((len(self._part), len(network.case.branches)))
        sign = self._when_on.astype(float) - self._when_off
        needs[of_branch, self._part[of_branch] - network.branches.start] = sign[of_branch]
        for store, branch in self._holder.items():
            needs[self._part == store, branch] = 1
        return needs

    def _list_stores(self, discharges: np.ndarray) -> None:
        operator = self.operator
        hours = np.arange(1, len(self.capacity) + 1)
        #: The resources that discharge a store, and the energy that each holds at the event.
        self.stores = np.flatnonzero(discharges)
        numbers = self._part[self.stores] - operator.network.storages.start
        self.energy = operator.prepared[1][numbers] / operator.period.units.mw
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
        pricing = self._pricing
        resources = np.arange(len(available))
        found = []
        pricing.set_bounds(resources, 0.0 * available, np.where(available, np.inf, 0))
        for profit in profits:
            cost = self._charge - profit
            pricing.set_costs(resources, cost)
            for _ in range(2 * len(self._earners)):
                # A failure only leaves the library smaller, and so the certificates weaker.
                if pricing.rerun() != "optimal":
                    break
                gain = -pricing.cost
                if gain <= _LEAST_GAIN:
                    break
                route = pricing.values()
                route[route < _NO_USE] = 0
                needs = self._needed(route, attack)
                if needs is not None:
                    key = hashlib.sha256(
                        np.append(route.round(_DECIMALS), needs).tobytes()
                    ).digest()
                    if key not in self._known:
                        self._known.add(key)
                        found.append((route, needs))
                # Raise the price of its loads until it no longer pays, to bring out the next.
                loads = self._earners[route[self._earners] > 0]
                cost[loads] += gain
                pricing.set_costs(loads, cost[loads])
        if found:
            usage, needs = (np.array(column) for column in zip(*found, strict=True))
            self.usage = sparse.vstack([self.usage, sparse.csr_array(usage)], format="csr")
            self.value = np.vstack([self.value, usage @ self.worth.T])
            self.needs = np.vstack([self.needs, needs])
        return len(found)

    def _needed(self, route: np.ndarray, attack: Attack) -> np.ndarray | None:
        """The route's own branches, and those that tie its devices to one that forms an island.

        None means that the attack leaves one of its devices in a dead area.
        """
        topology = self.operator.topology
        needs = np.sign(self._needs[route > 0].sum(axis=0))
        used = set(self._part[route > 0].tolist())
        #: For each node that can form an island, the branch that this depends on, if any.
        formers: dict[int, int | None] = {}
        for part, node in topology.formers:
            # Under stepwise energisation a converter forms an island only while it is fed.
            unfed = topology.stepwise and part in topology.starters and part not in used
            holder = self._holder.get(part)
            if not unfed and holder not in attack and (holder is None or node not in formers):
                formers[node] = holder

        def length(start: int, end: int, parallel: dict[int, object]) -> float | None:
            """A branch that the route needs anyway is free. None hides a broken one."""
            return min((1 - needs[b] for b in parallel if b not in attack), default=None)

        for part, node in topology.followers:
            if part in used:
                try:
                    _, path = nx.multi_source_dijkstra(self._graph, {*formers}, node, weight=length)
                except (nx.NetworkXNoPath, ValueError):
                    return None
                for start, end in nx.utils.pairwise(path):
                    intact = set(self._graph[start][end]) - set(attack)
                    needs[max(intact, key=needs.__getitem__)] = 1
                holder = formers[path[0]]
                if holder is not None:
                    needs[holder] = 1
        return np.asarray(needs)
