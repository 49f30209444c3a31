"""One state of damage in one hour with the whole physics: a MILP over its radial topologies."""

from typing import Any, NamedTuple

import numpy as np

from iesenv.model import Model, Variables, constant
from iesenv.physics import Timeline
from iesenv.physics.hours import Hours, add_hours, new_model
from iesenv.rules import pickup, protection, storage, switching
from iesenv.rules.logic import incidence
from iesenv.rules.switching import Switched, Topology
from iesenv_baselines.hindsight.bounds.radial_trees import backflow, highest_voltage
from iesenv_baselines.hindsight.problem import Problem

#: Branch exchange finds better topologies than these heuristics, and sooner.
_PROVING: dict[str, Any] = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class Exact(NamedTuple):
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
) -> Exact:
    """Bound the cost of a step, whatever came before it, starting from these closed branches.

    The search ends once it is within `tolerance`, in cost units.
    """
    env = problem.env
    model = new_model(problem.env.period)
    working = constant((usable & problem.closable)[None])
    working = protection.allow_trips(model, env.dispatcher.protection, [t], working)
    layout = switching.switch(model, env.topology, [t], working, None, "switching" in env.controls)
    hour = add_hours(model, timeline, [t], layout.active)
    pickup.serve(model, hour)
    storage.one_direction(model, hour)
    if t == problem.steps.start:
        model.fix(hour.stored_before[0], env.state.stored)
    if env.case.power_flow == "lindistflow":
        add_directions(model, env.topology, hour, layout)
    state = layout.active[0, env.network.branches]
    start = state.column[state.free], closed[state.free] * 1.0
    enough = tolerance / (model.scale * model.unit_mw)
    found = model.solve(
        time_limit, 0, start if len(start[0]) else None, mip_abs_gap=enough, **_PROVING
    )
    if not len(found.x):
        # Every hour has a solution, so "infeasible" is the solver's failure.
        return Exact(
            -np.inf if found.status == "infeasible" else found.bound,
            closed,
            np.inf,
            found.status == "limit",
        )
    return Exact(found.bound, state.value(found.x) > 0.5, found.cost, found.status == "limit")


def add_directions(model: Model, topology: Topology, hour: Hours, layout: Switched) -> None:
    """Split each line's flows and voltages between its two directions, which needs no big-M.

    An arc from parent i to child j has its own P, Q, v_i and v_j, which are zero unless it is
    chosen, and obey the line's law. Towards the parent flows at most what other devices than the
    infeeds can give. A live bus has the voltage of its one arc in, or is a root.
    """
    period = hour.period
    network = hour.period.network
    x = hour.x[0]
    edges = np.array(topology.edges, dtype=np.intp).reshape(-1, 4)
    electric = np.flatnonzero(period.column("voltage")[edges[:, 1]] >= 0)
    branch, start, end, _ = edges[electric].T
    parts = network.branches.start + branch
    names = [network.case.branches[b].id for b in branch]
    arcs = layout.down[0, electric], layout.up[0, electric]
    for arc in arcs:
        model.integer[arc.column[arc.free]] = True
    used = arcs[0].free
    buses = network.ids[network.nodes]
    voltage = period.column("voltage")[network.nodes]
    is_bus = voltage >= 0
    reach = backflow(topology, hour.timeline)
    low = model.lower[x[voltage]] * is_bus
    high = model.upper[x[voltage]] * is_bus
    high = high.clip(max=highest_voltage(topology, hour.timeline))

    laws = period.matrix[(period.row_family == "voltage_law") & np.isin(period.row_part, parts)]
    lawful = np.isin(parts, period.row_part[period.row_family == "voltage_law"])
    law_of = np.searchsorted(np.sort(parts[lawful]), parts).clip(max=laws.shape[0] - 1)

    def weight(columns: np.ndarray) -> np.ndarray:
        return laws[law_of, columns] * lawful if laws.shape[0] else np.zeros(len(parts))

    def copy(
        name: str, arc: Variables, least: np.ndarray, most: np.ndarray, **options: bool
    ) -> Variables:
        limits = {"lower": least.clip(max=0), "upper": most.clip(min=0)}
        share = model.variables(name, names, where=arc.free, **limits, **options)
        model.require(f"{name}_least", share >= least * arc, names, where=arc.free & (least != 0))
        model.require(f"{name}_most", share <= most * arc, names, where=arc.free & (most != 0))
        return share

    sides = [
        [
            copy(f"{way}_{at}", arc, low[bus], high[bus])
            for at, bus in (("start", start), ("end", end))
        ]
        for way, arc in zip(("down", "up"), arcs, strict=True)
    ]
    drops = [weight(voltage[start]) * near + weight(voltage[end]) * far for near, far in sides]
    for family, (back, out) in zip(("flow", "reactive_flow"), reach, strict=True):
        columns = period.column(family)[parts]
        least, most = (limit[x[columns]] * (columns >= 0) for limit in (model.lower, model.upper))
        down = copy(
            f"down_{family}", arcs[0], least.clip(min=-back), most.clip(max=out), in_mw=True
        )
        up = copy(f"up_{family}", arcs[1], least.clip(min=-out), most.clip(max=back), in_mw=True)
        whole = Variables.at(np.where(columns >= 0, x[columns], -1))
        model.require(f"{family}_split", whole == down + up, names, where=used)
        drops = [drops[0] + weight(columns) * down, drops[1] + weight(columns) * up]
    for way, drop in zip(("down", "up"), drops, strict=True):
        model.require(f"{way}_law", drop == 0, names, where=used & lawful)

    root = layout.root[0]
    live = layout.live[0]
    own = model.variables("root_voltage", buses, upper=high, where=root.free & is_bus)
    model.require("root_least", own >= low * root, buses, where=own.free)
    model.require("root_most", own <= high * root, buses, where=own.free)
    level = model.variables("live_voltage", buses, upper=high, where=is_bus)
    arriving = sides[0][1] @ incidence(end, len(buses)) + sides[1][0] @ incidence(start, len(buses))
    model.require("voltage_arrives", level == own + arriving, buses, where=is_bus)
    rest = Variables.at(x[voltage]) - level
    widest = model.upper[x[voltage]]
    model.require("dead_least", rest >= low * (1 - live), buses, where=is_bus)
    model.require("dead_most", rest <= widest * (1 - live), buses, where=is_bus)
    for side, (at, bus) in enumerate((("start", start), ("end", end))):
        rest = level[bus] - sides[0][side] - sides[1][side]
        unused = live[bus] - arcs[0] - arcs[1]
        model.require(f"{at}_least", rest >= low[bus] * unused, names, where=used)
        model.require(f"{at}_most", rest <= high[bus] * unused, names, where=used)
