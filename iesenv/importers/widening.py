"""Limits that the original network ignores or breaks in its own power flow are widened.

A power flow enforces no limit, so files often hold placeholders. Kept as they are, those would shed
load from the intact system, and every agent would then tie. `Draft.restore_limits` undoes it.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.sparse.linalg import spsolve

from iesenv.case.model import Case
from iesenv.importers.draft import Draft, Fields

#: In p.u., for a bus whose file gives none.
USUAL_BAND = (0.9, 1.1)
_SWEEPS = 100
_SETTLED = 1e-9
#: The share of a rating that dispatch may use.
_LOADABLE = 1 - Case.model_fields["loss_margin"].default


class PeakFlow(NamedTuple):
    """A power flow: each bus's voltage in p.u., and the MVA of each branch and infeed."""

    voltage: dict[str, float]
    power: dict[str, complex]


def widen_limits(draft: Draft) -> None:
    """Let the intact network carry its peak load as the original does."""
    infeeds = [source for source in draft.all("sources") if source["kind"] == "grid"]
    demand = _net_demand(draft)
    if draft.settings["power_flow"] != "lindistflow":
        _widen_for_dc_flow(draft)
        return
    for infeed in infeeds:
        flow = _sweep(draft, infeed, demand)
        if flow:
            _widen_band(draft, flow.voltage)
            _widen_rating(draft, infeed, flow.power.pop(infeed["id"]))
            for branch, power in flow.power.items():
                _widen_rating(draft, draft.parts["branches"][branch], power)


def _widen_for_dc_flow(draft: Draft) -> None:
    """Each island with the original's dispatch, in which its infeeds make up the difference.

    They take no power back, so a surplus lowers every generator by the same share.
    """
    graph = nx.MultiGraph()
    graph.add_nodes_from(draft.parts["nodes"])
    for branch in draft.all("branches"):
        if not branch.get("normally_open"):
            weight = 1 / max(impedance(draft, branch).imag, 1e-9)
            graph.add_edge(branch["from_node"], branch["to_node"], weight=weight, branch=branch)
    for island in nx.connected_components(graph):
        sources = [source for source in draft.all("sources") if source["node"] in island]
        infeeds = [source for source in sources if source["kind"] == "grid"]
        if not infeeds:
            continue
        given = dict.fromkeys(sorted(island), 0.0)
        taken = dict.fromkeys(sorted(island), 0.0)
        for source in (source for source in sources if source["kind"] != "grid"):
            mw = draft.dispatch.get(source["id"], math.inf)
            given[source["node"]] += min(mw, _LOADABLE * source["capacity_mw"])
        for load in (load for load in draft.all("loads") if load["node"] in island):
            taken[load["node"]] += load["peak_mw"]
        share = min(sum(taken.values()) / (sum(given.values()) or 1), 1)
        held = {source["node"] for source in infeeds}
        free = sorted(island - held)
        angle = dict.fromkeys(held, 0.0)
        if free:
            matrix = nx.laplacian_matrix(graph.subgraph(island), [*free, *held])
            net = np.array([share * given[bus] - taken[bus] for bus in free])
            angle |= zip(free, spsolve(matrix[: len(free), : len(free)].tocsc(), net), strict=True)
        fed = {bus: taken[bus] - share * given[bus] for bus in island}
        for start, end, edge in graph.subgraph(island).edges(data=True):
            mw = edge["weight"] * (angle[start] - angle[end])
            fed[start] += mw
            fed[end] -= mw
            _widen_rating(draft, edge["branch"], complex(abs(mw)))
        for infeed in infeeds:
            _widen_rating(draft, infeed, complex(fed[infeed["node"]]))


def _net_demand(draft: Draft) -> dict[str, complex]:
    """Each bus's load in MVA, less all that its generators and capacitors can give."""
    demand = dict.fromkeys(draft.parts["nodes"], 0j)
    for load in draft.all("loads"):
        demand[load["node"]] += complex(load["peak_mw"], load["peak_mvar"])
    for source in draft.all("sources"):
        if source["kind"] != "grid":
            mw = source["capacity_mw"]
            mvar = source.get("capacity_mvar", 0) + source.get("mvar_per_mw", 0) * mw
            demand[source["node"]] -= complex(mw, mvar)
    return demand


def _sweep(draft: Draft, infeed: Fields, demand: dict[str, complex]) -> PeakFlow | None:
    """The AC flow of an infeed's tree, by backward and forward sweeps, if they converge.

    Dispatch can curtail, so no power flows back towards the infeed.
    """
    root = infeed["node"]
    hops = _hops(draft, root)
    voltage = dict.fromkeys((root, *(far for _, far, _ in hops)), float(infeed["voltage_pu"]))
    for _ in range(_SWEEPS):
        taken = {bus: demand[bus] for bus in voltage}
        power = {}
        before = dict(voltage)
        for near, far, branch in reversed(hops):
            arriving = _inwards(taken[far])
            loss = impedance(draft, branch) * abs(arriving) ** 2 / voltage[far] ** 2
            power[branch["id"]] = arriving + loss
            taken[near] += arriving + loss
        for near, far, branch in hops:
            # The tap stands at the branch's start.
            tap = branch.get("tap_ratio", 1.0)
            forward = branch["from_node"] == near
            start = voltage[near] / tap if forward else voltage[near]
            end = abs(start - impedance(draft, branch) * power[branch["id"]].conjugate() / start)
            voltage[far] = end if forward else end * tap
        if not all(0.3 < pu < 2 for pu in voltage.values()):
            return None
        if all(abs(voltage[bus] - before[bus]) < _SETTLED for bus in voltage):
            return PeakFlow(voltage, power | {infeed["id"]: _inwards(taken[root])})
    return None


def linear_voltages(draft: Draft, drawn: dict[str, complex]) -> dict[str, float]:
    """LinDistFlow's voltages in p.u., if each bus draws so many MVA."""
    squared = {}
    taken = dict(drawn)
    for infeed in (source for source in draft.all("sources") if source["kind"] == "grid"):
        squared[infeed["node"]] = infeed["voltage_pu"] ** 2
        hops = _hops(draft, infeed["node"])
        for near, far, _ in reversed(hops):
            taken[near] = taken.get(near, 0) + taken.get(far, 0)
        for near, far, branch in hops:
            drop = 2 * (impedance(draft, branch) * taken.get(far, 0j).conjugate()).real
            tap = branch.get("tap_ratio", 1.0) ** 2
            forward = branch["from_node"] == near
            squared[far] = squared[near] / tap - drop if forward else (squared[near] - drop) * tap
    return {bus: math.sqrt(max(value, 0)) for bus, value in squared.items()}


def _hops(draft: Draft, root: str) -> list[tuple[str, str, Fields]]:
    """The closed branches from a bus outwards, each after its nearer and its farther end."""
    graph = nx.empty_graph([root])
    for branch in draft.all("branches"):
        if not branch.get("normally_open"):
            graph.add_edge(branch["from_node"], branch["to_node"], branch=branch)
    return [(near, far, graph[near][far]["branch"]) for near, far in nx.bfs_edges(graph, root)]


def _inwards(power: complex) -> complex:
    return complex(max(power.real, 0), max(power.imag, 0))


def impedance(draft: Draft, branch: Fields) -> complex:
    """In ohms at 1 kV, and never quite zero."""
    kv = draft.parts["nodes"][branch["from_node"]]["base_kv"]
    return complex(branch["r_ohm"], branch["x_ohm"]) / kv**2 or 1e-15j


def _widen_band(draft: Draft, voltage: dict[str, float]) -> None:
    """A band that one bus breaks is a placeholder, so it widens at every bus that has it."""
    nodes = draft.parts["nodes"]
    held = {source["node"] for source in draft.all("sources") if source["kind"] == "grid"}
    found = defaultdict(list)
    for bus in voltage.keys() - held:
        found[nodes[bus]["voltage_pu"]].append(voltage[bus])
    for (low, high), levels in sorted(found.items()):
        if low <= min(levels) and max(levels) <= high:
            continue
        # One voltage for a bus that nothing holds there is no band at all.
        bottom, top = USUAL_BAND if low == high else (low, high)
        bottom = min(bottom, math.floor(100 * min(levels)) / 100)
        top = max(top, math.ceil(100 * max(levels)) / 100)
        for bus, node in nodes.items():
            if node["voltage_pu"] == (low, high) and bus not in held:
                why = (
                    f"A power flow at peak load leaves the band of {low:g} to {high:g} p.u., "
                    f"so it is widened to {bottom:g} to {top:g}"
                )
                draft.widen(node, why, voltage_pu=(bottom, top))


def _widen_rating(draft: Draft, part: Fields, power: complex) -> None:
    """A branch without a limit in Mvar has the same as in MW."""
    reactive = "capacity_mvar" if "capacity_mvar" in part else "capacity_mw"
    why = (
        "A power flow ignores ratings and the slack's limits, so each that the peak load "
        "would break is widened to carry it"
    )
    for field, needed in (("capacity_mw", power.real), (reactive, power.imag)):
        if needed > _LOADABLE * part[field]:
            digit = 10.0 ** (math.floor(math.log10(needed / _LOADABLE)) - 2)
            draft.widen(part, why, **{field: math.ceil(needed / _LOADABLE / digit) * digit})
