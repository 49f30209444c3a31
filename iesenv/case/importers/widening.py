"""Limits that the original network ignores or breaks in its own power flow are widened.

A power flow enforces no limit, so files often hold placeholders. Kept as they are, those would shed
load from the intact system, and every agent would then tie.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import networkx as nx

from iesenv.case.importers.draft import Draft, Fields
from iesenv.case.model import Case

#: In p.u., for a bus whose file gives none.
USUAL_BAND = (0.9, 1.1)
_SWEEPS, _SETTLED = 100, 1e-9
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
        lacking = sum(demand.values()).real
        for infeed in (
            infeeds if lacking > _LOADABLE * sum(s["capacity_mw"] for s in infeeds) else ()
        ):
            _widen_rating(draft, infeed, complex(lacking))
        return
    for infeed in infeeds:
        if flow := _sweep(draft, infeed, demand):
            _widen_band(draft, flow.voltage)
            _widen_rating(draft, infeed, flow.power.pop(infeed["id"]))
            for branch, power in flow.power.items():
                _widen_rating(draft, draft.parts["branches"][branch], power)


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
    graph, root = nx.Graph(), infeed["node"]
    graph.add_node(root)
    for branch in draft.all("branches"):
        if not branch.get("normally_open"):
            graph.add_edge(branch["from_node"], branch["to_node"], branch=branch)
    hops = [(near, far, graph[near][far]["branch"]) for near, far in nx.bfs_edges(graph, root)]
    voltage = dict.fromkeys((root, *(far for _, far, _ in hops)), float(infeed["voltage_pu"]))
    for _ in range(_SWEEPS):
        taken, power, before = {bus: demand[bus] for bus in voltage}, {}, dict(voltage)
        for near, far, branch in reversed(hops):
            arriving = _inwards(taken[far])
            loss = impedance(draft, branch) * abs(arriving) ** 2 / voltage[far] ** 2
            power[branch["id"]] = arriving + loss
            taken[near] += arriving + loss
        for near, far, branch in hops:
            # The tap stands at the branch's start.
            tap, forward = branch.get("tap_ratio", 1.0), branch["from_node"] == near
            start = voltage[near] / tap if forward else voltage[near]
            end = abs(start - impedance(draft, branch) * power[branch["id"]].conjugate() / start)
            voltage[far] = end if forward else end * tap
        if not all(0.3 < pu < 2 for pu in voltage.values()):
            return None
        if all(abs(voltage[bus] - before[bus]) < _SETTLED for bus in voltage):
            return PeakFlow(voltage, power | {infeed["id"]: _inwards(taken[root])})
    return None


def _inwards(power: complex) -> complex:
    return complex(max(power.real, 0), max(power.imag, 0))


def impedance(draft: Draft, branch: Fields) -> complex:
    """In ohms at 1 kV, and never quite zero."""
    kv = draft.parts["nodes"][branch["from_node"]]["base_kv"]
    return complex(branch["r_ohm"], branch["x_ohm"]) / kv**2 or 1e-15j  # type: ignore[no-any-return]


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
                node["voltage_pu"] = (bottom, top)
                draft.assumed.add(
                    f"The original's own power flow leaves the band of {low:g} to {high:g} p.u., "
                    f"so it is widened to {bottom:g} to {top:g}",
                    bus,
                )


def _widen_rating(draft: Draft, part: Fields, power: complex) -> None:
    """A branch without a limit in Mvar has the same as in MW."""
    reactive = "capacity_mvar" if "capacity_mvar" in part else "capacity_mw"
    before = dict(part)
    for field, needed in (("capacity_mw", power.real), (reactive, power.imag)):
        if needed > _LOADABLE * part[field]:
            digit = 10.0 ** (math.floor(math.log10(needed / _LOADABLE)) - 2)
            part[field] = math.ceil(needed / _LOADABLE / digit) * digit
    if part != before:
        draft.assumed.add(
            "A power flow ignores ratings and the slack's limits, so each that the peak load "
            "would break is widened to carry it",
            part["id"],
        )
