"""District heating from pandapipes. A case has one branch for each supply and return pair."""

import math
from collections import defaultdict
from itertools import pairwise

import networkx as nx

from iesenv.case.losses import standing_losses
from iesenv.case.model import Case
from iesenv.case.network import Network
from iesenv.errors import InputError
from iesenv.files import parse
from iesenv.importers import pandapipes
from iesenv.importers.draft import Draft
from iesenv.importers.tables import Element, Net

_KELVIN = 273.15
_MJ_PER_KG_K = 4.19e-3
_KG_PER_M3 = 980.0
_TOP_SPEED = 3.0  # m/s
_ASSUMED_DROP = 30.0  # K
#: Losses beyond this share of the load get a note.
_MOST_LOSS = 0.5


def read_heat(net: Net) -> Draft:
    """The supply side, with consumers as loads and circulation pumps as sources."""
    draft = Draft("pandapipes")
    pumps = net["circ_pump_pressure"] + net["circ_pump_mass"]
    users = net["heat_consumer"] + net["heat_exchanger"]
    plants, column = (pumps, "flow_junction") if pumps else (net["ext_grid"], "junction")
    if not plants:
        raise InputError("has no circulation pump and no ext_grid. Add the network's supply.")
    supply = _supply_k(net, draft, plants)
    returns = _return_side(net, pumps, users, {row.node("h", column) for row in plants})
    pandapipes.lay_pipes(net, draft, "heat", returns)
    if returns:
        draft.assumed.add("The return pipes mirror the supply pipes, and fail with them")
        draft.dropped.add("Return junctions, with their pipes", *sorted(returns))
        _report_return_side(net, draft, returns)

    duties = {row.id: _duty(row, supply) for row in users}
    known = [duties[row.id] for row in users if row.in_service and min(duties[row.id]) > 0]
    drop = sum(mw for mw, _ in known) / sum(mw / k for mw, k in known) if known else _ASSUMED_DROP
    for row in users:
        mw = duties[row.id][0]
        pandapipes.add_exchange(
            draft, row, "heat", "to_junction" if mw < 0 else "from_junction", mw
        )
    for sign, table in ((1, "sink"), (-1, "source")):
        for row in net[table]:
            if row.node("h", "junction") not in returns:
                mw = sign * row.scaled("mdot_kg_per_s") * _MJ_PER_KG_K * drop
                pandapipes.add_exchange(draft, row, "heat", "junction", mw)
            else:
                draft.dropped.add("Sinks and sources on the return side", f"heat-{row.id}")

    ground = [pipe.number("text_k") for pipe in net["pipe"] if pipe.get("text_k")]
    ambient = sum(ground) / len(ground) if ground else _KELVIN + 10
    kelvins = {"supply": supply, "outlet": supply - drop, "ambient": ambient}
    at = draft.settings["heat"] = {key: round(k - _KELVIN, 2) for key, k in kelvins.items()}
    draft.assumed.add(
        f"Water leaves at {at['supply']:g} °C and returns at {at['outlet']:g} °C everywhere"
        + (", the consumers' mean" if known else "")
    )
    draft.assumed.add(f"A pipe carries water at up to {_TOP_SPEED:g} m/s")
    draft.assumed.add("Pumps need no electricity until a source is given a drive")
    draft.assumed.add(
        f"The fluid is water of {_KG_PER_M3:g} kg/m³ and {1000 * _MJ_PER_KG_K:g} kJ/(kg K)"
    )
    if len(set(ground)) != 1:
        draft.assumed.add(f"Every pipe's surroundings are at {at['ambient']:g} °C")
    draft.dropped.add("Water pressures")
    for pump in pumps:
        if pump.get("mdot_flow_kg_per_s"):
            draft.dropped.add("The set flows of circulation pumps", f"heat-{pump.id}")
    loss_mw = 0.0
    for pipe in net["pipe"]:
        fields = draft.parts["branches"].get(f"heat-{pipe.id}")
        if fields:
            inner = fields["diameter_mm"] / 1000
            outer = pipe.number("outer_diameter_mm", 0) / 1000 or inner
            transfer = pipe.number("u_w_per_m2k", 0)
            kg_per_s = _TOP_SPEED * _KG_PER_M3 * math.pi * inner**2 / 4
            fields["capacity_mw"] = kg_per_s * _MJ_PER_KG_K * drop
            fields["loss_w_per_mk"] = transfer * math.pi * outer
            excess = abs(2 * supply - drop - 2 * ambient)
            loss_mw += fields["loss_w_per_mk"] * fields["length_km"] * excess / 1000
    ample = pandapipes.add_supplies(draft, plants, "heat", column, loss_mw)
    for branch in draft.all("branches"):
        branch.setdefault("capacity_mw", ample)
    _widen_pipes(draft)
    demand = sum(load["peak_mw"] for load in draft.all("loads"))
    if loss_mw > _MOST_LOSS * demand > 0:
        draft.assumed.add(
            f"The pipes lose {loss_mw / demand:.0%} of the load. That is beyond a model of fixed "
            "temperatures, in which the water never cools on its way, so the loss is overstated"
        )
    net.report_unread(draft)
    return draft


def _supply_k(net: Net, draft: Draft, plants: list[Element]) -> float:
    """The hottest plant's temperature. One that only holds a pressure has none."""
    given = {row.get("t_flow_k", row.get("t_k")) for row in plants if row.in_service} - {None}
    if len(given) > 1:
        draft.assumed.add("Every plant supplies at the temperature of the hottest")
    return float(max(given or {row.positive("tfluid_k") for row in net["junction"]}))


def _widen_pipes(draft: Draft) -> None:
    """Let each load, with its share of the losses, come the shortest way from a supply."""
    graph = nx.empty_graph(draft.parts["nodes"])
    for pipe in sorted(draft.all("branches"), key=lambda pipe: pipe["capacity_mw"]):
        if not pipe["normally_open"]:
            graph.add_edge(pipe["from_node"], pipe["to_node"], weight=pipe["length_km"], pipe=pipe)
    plants = {x["node"] for x in draft.all("sources") if "ext_grid" in x["id"] or "circ" in x["id"]}
    if not plants or not draft.parts["loads"]:
        return
    paths = nx.multi_source_dijkstra_path(graph, sorted(plants))
    flow = defaultdict[str, float](float)
    losses = standing_losses(Network(parse(Case, draft.data() | {"name": "heat"}, "the network")))
    for load, loss in zip(draft.all("loads"), losses.tolist(), strict=True):
        for hop in pairwise(paths.get(load["node"], ())):
            flow[graph.edges[hop]["pipe"]["id"]] += load["peak_mw"] + loss
    for part, mw in flow.items():
        pipe = draft.parts["branches"][part]
        if mw > pipe["capacity_mw"]:
            why = "A pipe's limit is widened to carry its loads and their losses"
            draft.widen(pipe, why, capacity_mw=float(f"{1.01 * mw:.4g}"))


def _return_side(
    net: Net, pumps: list[Element], users: list[Element], plants: set[str]
) -> set[str]:
    """The junctions that are nearer to an outlet of cooled water than to a supply of hot."""
    hot = set(plants)
    cold = {pump.node("h", "return_junction") for pump in pumps}
    for row in users:
        inlet, outlet = pandapipes.ends_of(row, "h")[:: -1 if row.number("qext_w", 0) < 0 else 1]
        hot.add(inlet)
        cold.add(outlet)
    graph = nx.Graph([pandapipes.ends_of(row, "h") for row in pandapipes.links(net)])
    seeds = sorted(hot | cold)
    graph.add_nodes_from(seeds)
    paths = nx.multi_source_dijkstra_path(graph, seeds)
    return {junction for junction, path in paths.items() if path[0] not in hot}


def _report_return_side(net: Net, draft: Draft, returns: set[str]) -> None:
    """Name what touches the return side, and is no mirror of a supply pipe."""
    for row in pandapipes.links(net):
        inside = [end in returns for end in pandapipes.ends_of(row, "h")]
        part = f"heat-{row.id}"
        if any(inside) and not all(inside):
            draft.dropped.add("Bypasses from the supply to the return side", part)
        elif all(inside) and (row.table != "pipe" or not row.in_service):
            draft.dropped.add("Valves, stations and shut pipes on the return side", part)
    for row in net["valve"]:
        if row.get("et") == "pi" and row.node("h", "junction") in returns:
            draft.dropped.add(
                "Valves, stations and shut pipes on the return side", f"heat-{row.id}"
            )


def _duty(row: Element, supply_k: float) -> tuple[float, float]:
    """A consumer's MW, and by how many kelvin it cools the water, or 0 if the file does not say."""
    flow = row.number("controlled_mdot_kg_per_s", 0) * _MJ_PER_KG_K
    drop = row.number("deltat_k", supply_k - row.number("treturn_k", supply_k))
    mw = row.number("qext_w", 1e6 * flow * drop) / 1e6
    return mw, drop or (mw / flow if flow else 0)
