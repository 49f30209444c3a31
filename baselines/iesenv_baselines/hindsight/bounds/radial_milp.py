"""One damage state in one hour with the whole physics: a MILP over its radial topologies.

**What it relaxes.** Only the hour's past. The stores begin at any level, unless it is the first
hour, any bus may have been live before, and protection may trip what it can at will.

**Why it is a bound.** That hour of any episode with this damage is a solution, so HiGHS's bound on
the MILP is one on the hour's price, also at a time limit.
"""

from typing import Any, NamedTuple

import numpy as np

from iesenv.model import Expression, Model, Variables, constant
from iesenv.physics import Timeline
from iesenv.physics.hours import Hours, add_hours, new_model
from iesenv.rules import pickup, protection, storage, switching
from iesenv.rules.logic import incidence
from iesenv.rules.switching import Switched, Topology
from iesenv_baselines.hindsight.bounds.radial_trees import backflow, highest_voltage
from iesenv_baselines.hindsight.problem import Problem

#: Branch exchange finds better topologies than HiGHS's heuristics, and sooner.
_NO_HEURISTICS: dict[str, Any] = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class HourResult(NamedTuple):
    bound: float
    #: The best topology found, as its closed branches, and its cost.
    closed: np.ndarray
    cost: float
    timed_out: bool


def solve_hour(
    problem: Problem,
    timeline: Timeline,
    t: int,
    usable: np.ndarray,
    closed: np.ndarray,
    time_limit: float,
    tolerance: float,
) -> HourResult:
    """Bound the cost of a step, whatever came before it, starting from these closed branches.

    The search ends once it is within `tolerance`, in cost units.
    """
    env = problem.env
    model = new_model(env.period)
    working = constant((usable & problem.closable)[None])
    working = protection.allow_trips(model, env.dispatcher.protection, [t], working)
    layout = switching.switch(model, env.topology, [t], working, None, "switching" in env.controls)
    hour = add_hours(model, timeline, [t], layout.active)
    pickup.serve(model, hour)
    storage.one_direction(model, hour)
    if t == problem.steps.start:
        model.fix(hour.stored_before[0], env.state.stored)
    if env.case.power_flow == "lindistflow":
        _DirectedLines(model, env.topology, hour, layout).add()

    is_closed = layout.active[0, env.network.branches]
    start = None
    if is_closed.free.any():
        start = (is_closed.column[is_closed.free], closed[is_closed.free].astype(float))
    absolute_gap = tolerance / (model.scale * model.unit_mw)
    found = model.solve(time_limit, 0, start, mip_abs_gap=absolute_gap, **_NO_HEURISTICS)
    timed_out = found.status == "limit"
    if len(found.x):
        return HourResult(found.bound, is_closed.value(found.x) > 0.5, found.cost, timed_out)
    # Every hour has a solution, so "infeasible" is the solver's failure.
    bound = -np.inf if found.status == "infeasible" else found.bound
    return HourResult(bound, closed, np.inf, timed_out)


class _Arc(NamedTuple):
    """All lines in one direction: `down` if the start feeds the end, and `up` otherwise."""

    chosen: Variables
    #: The squared voltages at each line's start and end if the arc is chosen, and otherwise 0.
    start_voltage: Variables
    end_voltage: Variables


class _DirectedLines:
    """Splits each line's flows and voltages between its two directions, which needs no big-M.

    An arc from parent i to child j has its own P, Q, v_i and v_j, which are zero unless it is
    chosen, and obey the line's law. Towards the parent flows at most what other devices than the
    infeeds can give. A live bus has the voltage of its one arc in, or is a root. Every radial
    topology satisfies this, and it makes the MILP's LP much tighter.
    """

    def __init__(self, model: Model, topology: Topology, hour: Hours, layout: Switched) -> None:
        period = hour.period
        network = period.network
        self._model = model
        self._period = period
        self._layout = layout
        self._x = hour.x[0]
        self._backflow = backflow(topology, hour.timeline)

        edges = np.array(topology.edges, dtype=np.intp).reshape(-1, 4)
        self._edges = np.flatnonzero(period.column("voltage")[edges[:, 1]] >= 0)
        branch, self._start, self._end, _ = edges[self._edges].T
        self._parts = network.branches.start + branch
        self._lines = [network.case.branches[b].id for b in branch]
        self._nodes = network.ids[network.nodes]

        #: By node: the period's column of its squared voltage, and that voltage's range.
        self._voltage = period.column("voltage")[network.nodes]
        self._is_bus = self._voltage >= 0
        self._low = model.lower[self._x[self._voltage]] * self._is_bus
        high = model.upper[self._x[self._voltage]] * self._is_bus
        self._high = high.clip(max=highest_voltage(topology, hour.timeline))

        is_law = period.row_family == "voltage_law"
        self._laws = period.matrix[is_law & np.isin(period.row_part, self._parts)]
        self._has_law = np.isin(self._parts, period.row_part[is_law])
        law_row = np.searchsorted(np.sort(self._parts[self._has_law]), self._parts)
        self._law_row = law_row.clip(max=self._laws.shape[0] - 1)

    def add(self) -> None:
        down = self._add_arc("down", self._layout.down[0, self._edges])
        up = self._add_arc("up", self._layout.up[0, self._edges])
        self._add_voltage_laws(down, up)
        live_voltage = self._add_bus_voltages(down, up)
        self._match_end("start", self._start, live_voltage, down, up)
        self._match_end("end", self._end, live_voltage, down, up)

    def _add_arc(self, name: str, chosen: Variables) -> _Arc:
        self._model.integer[chosen.column[chosen.free]] = True
        low = self._low
        high = self._high
        at_start = self._add_copy(f"{name}_start", chosen, low[self._start], high[self._start])
        at_end = self._add_copy(f"{name}_end", chosen, low[self._end], high[self._end])
        return _Arc(chosen, at_start, at_end)

    def _add_copy(
        self, name: str, chosen: Variables, least: np.ndarray, most: np.ndarray, in_mw: bool = False
    ) -> Variables:
        """An arc's own copy of a quantity:  least·chosen ≤ copy ≤ most·chosen."""
        model = self._model
        copy = model.variables(
            name,
            self._lines,
            lower=least.clip(max=0),
            upper=most.clip(min=0),
            in_mw=in_mw,
            where=chosen.free,
            doc="A flow or squared voltage of the line if it feeds in this direction, or else 0.",
        )
        model.require(
            f"{name}_least",
            copy >= least * chosen,
            self._lines,
            where=chosen.free & (least != 0),
            doc="Its lower limit if the direction is chosen, and otherwise 0.",
        )
        model.require(
            f"{name}_most",
            copy <= most * chosen,
            self._lines,
            where=chosen.free & (most != 0),
            doc="Its upper limit if the direction is chosen, and otherwise 0.",
        )
        return copy

    def _law_factor(self, columns: np.ndarray) -> np.ndarray:
        """For each line: the coefficient of one of the period's columns in its voltage law."""
        if not self._laws.shape[0]:
            return np.zeros(len(self._parts))
        return self._laws[self._law_row, columns] * self._has_law

    def _voltage_terms(self, arc: _Arc) -> Expression:
        at_start = self._law_factor(self._voltage[self._start]) * arc.start_voltage
        return at_start + self._law_factor(self._voltage[self._end]) * arc.end_voltage

    def _add_voltage_laws(self, down: _Arc, up: _Arc) -> None:
        """Split the flows between the arcs, and state each arc's law on its own copies."""
        model = self._model
        down_law = self._voltage_terms(down)
        up_law = self._voltage_terms(up)
        for family, (given, taken) in zip(("flow", "reactive_flow"), self._backflow, strict=True):
            columns = self._period.column(family)[self._parts]
            exists = columns >= 0
            least = model.lower[self._x[columns]] * exists
            most = model.upper[self._x[columns]] * exists
            down_flow = self._add_copy(
                f"down_{family}", down.chosen, least.clip(min=-given), most.clip(max=taken), True
            )
            up_flow = self._add_copy(
                f"up_{family}", up.chosen, least.clip(min=-taken), most.clip(max=given), True
            )
            flow = Variables.at(np.where(exists, self._x[columns], -1))
            model.require(
                f"{family}_split",
                flow == down_flow + up_flow,
                self._lines,
                where=down.chosen.free,
                doc="A line's flow is that of its two directions.",
            )
            down_law = down_law + self._law_factor(columns) * down_flow
            up_law = up_law + self._law_factor(columns) * up_flow
        for name, law in (("down_law", down_law), ("up_law", up_law)):
            model.require(
                name,
                law == 0,
                self._lines,
                where=down.chosen.free & self._has_law,
                doc="The voltage law holds in each direction by itself.",
            )

    def _add_bus_voltages(self, down: _Arc, up: _Arc) -> Variables:
        """Each bus's squared voltage if it is live, and otherwise 0."""
        model = self._model
        nodes = self._nodes
        is_bus = self._is_bus
        root = self._layout.root[0]
        dead = 1 - self._layout.live[0]
        as_root = model.variables(
            "root_voltage",
            nodes,
            upper=self._high,
            where=root.free & is_bus,
            doc="The squared voltage of a bus that is its tree's root, or else 0.",
        )
        doc = "A root's voltage is within its band, and another bus has none as a root."
        model.require("root_least", as_root >= self._low * root, nodes, where=as_root.free, doc=doc)
        model.require("root_most", as_root <= self._high * root, nodes, where=as_root.free, doc=doc)

        doc = "The squared voltage of a live bus, or else 0."
        as_live = model.variables("live_voltage", nodes, upper=self._high, where=is_bus, doc=doc)
        arriving_down = down.end_voltage @ incidence(self._end, len(nodes))
        arriving = arriving_down + up.start_voltage @ incidence(self._start, len(nodes))
        doc = "A live bus is a root, or has the voltage of its one arc in."
        model.require(
            "voltage_arrives", as_live == as_root + arriving, nodes, where=is_bus, doc=doc
        )

        as_dead = Variables.at(self._x[self._voltage]) - as_live
        widest = model.upper[self._x[self._voltage]]
        doc = "Only a dead bus has another voltage than that, anywhere in its band."
        model.require("dead_least", as_dead >= self._low * dead, nodes, where=is_bus, doc=doc)
        model.require("dead_most", as_dead <= widest * dead, nodes, where=is_bus, doc=doc)
        return as_live

    def _match_end(
        self, side: str, bus: np.ndarray, live_voltage: Variables, down: _Arc, up: _Arc
    ) -> None:
        """At the lines' `start` or `end`, a chosen arc has the voltage of the bus."""
        model = self._model
        if side == "start":
            rest = live_voltage[bus] - down.start_voltage - up.start_voltage
        else:
            rest = live_voltage[bus] - down.end_voltage - up.end_voltage
        unused = self._layout.live[0][bus] - down.chosen - up.chosen
        least = self._low[bus] * unused
        most = self._high[bus] * unused
        where = down.chosen.free
        doc = "A line that feeds in either direction has the voltage of this bus."
        model.require(f"{side}_least", rest >= least, self._lines, where=where, doc=doc)
        model.require(f"{side}_most", rest <= most, self._lines, where=where, doc=doc)
