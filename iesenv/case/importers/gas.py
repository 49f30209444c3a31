"""Gas networks from pandapipes: mass flows become MW, and pipes get Weymouth constants."""

import math
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from iesenv.case.importers import pandapipes
from iesenv.case.importers.draft import Draft, Fields
from iesenv.case.importers.tables import Net, unpack
from iesenv.errors import InputError

_ATMOSPHERE, _NORMAL_K = 1.01325, 273.15
#: Higher heating values in kWh/kg, as pandapipes has them. Older files do not store theirs.
_KWH_PER_KG = {"hgas": 14.62197, "lgas": 11.79011, "hydrogen": 39.41, "methane": 15.42083}
_SPEEDS = (20, 10, 5, 2, 1, 0.5, 0.1)  # m/s
_MARGIN = 1.25
_CHORD_ERROR = 0.05


def read_gas(net: Net) -> Draft:
    """Sinks become loads, and external grids and sources become supplies."""
    draft, gas = Draft("pandapipes"), pandapipes.fluid(net)
    kwh_per_kg = _property(gas, "hhv") or _KWH_PER_KG.get(gas.get("name", ""))
    density = _property(gas, "density")
    if not density:
        raise InputError("fluid: has no density. Give it that property.")
    if not kwh_per_kg:
        draft.assumed.add("The fluid has no property 'hhv', and is taken for H gas")
        kwh_per_kg = _KWH_PER_KG["hgas"]
    draft.assumed.add(f"Gas counts at its higher heating value, {kwh_per_kg:.4g} kWh/kg")
    mj_per_kg = 3.6 * kwh_per_kg
    pandapipes.lay_pipes(net, draft, "gas")
    for sign, table in ((1, "sink"), (-1, "source")):
        for row in net[table]:
            mw = sign * row.scaled("mdot_kg_per_s") * mj_per_kg
            pandapipes.add_exchange(draft, row, "gas", "junction", mw)
    ample = pandapipes.add_supplies(draft, net["ext_grid"], "gas", "junction")
    _tanks(net, draft, kwh_per_kg / 1000, ample)
    zones = _pressures(net, draft)

    kelvin = float(np.mean([row.positive("tfluid_k", 288.15) for row in net["junction"]]))
    draft.assumed.add(f"Flow is fully turbulent, and the gas ideal and at {kelvin:.0f} K")
    # kg/m³ for each bar of absolute pressure.
    per_bar = density * _NORMAL_K / kelvin / _ATMOSPHERE
    mw_per_speed = {}
    for row in net["pipe"]:
        if pipe := draft.parts["branches"].get(f"gas-{row.id}"):
            bore = pipe["diameter_mm"] / 1000
            area = math.pi * bore**2 / 4
            friction = (2 * math.log10(3.71 * 1000 * bore / pipe.get("roughness_mm", 1e-3))) ** -2
            drag = friction * 1000 * pipe["length_km"] / bore + row.number("loss_coefficient", 0)
            # p_from² − p_to² = drag·(ṁ/A)²·p/ρ
            if drag:
                pipe["weymouth"] = (area * mj_per_kg) ** 2 * per_bar * 1e5 / drag
            top = draft.parts["nodes"][pipe["from_node"]]["pressure_bar"][1]
            mw_per_speed[pipe["id"]] = area * per_bar * top * mj_per_kg
    _rate(draft, zones, mw_per_speed, ample)
    net.report_unread(draft)
    return draft


def _property(gas: dict[str, Any], name: str) -> float | None:
    """A constant, or a curve's value at 0 °C."""
    found = unpack(gas.get("all_properties", {}).get(name)) or {}
    if "x" in found:
        kelvins, values = ([unpack(item) for item in unpack(found[axis])] for axis in "xy")
        return float(np.interp(_NORMAL_K, kelvins, values))
    return float(np.ravel(unpack(found["value"]))[0]) if "value" in found else None


def _tanks(net: Net, draft: Draft, mwh_per_kg: float, ample: float) -> None:
    for row in net["mass_storage"]:
        if draft.keeps(part := f"gas-{row.id}", row.in_service, node := row.node("g", "junction")):
            floor, held = row.number("min_m_stored_kg", 0), row.number("init_m_stored_kg", 0)
            draft.assumed.add("A store is lossless, and can supply the whole load", part)
            draft.add(
                "storages",
                part,
                node=node,
                kind="tank",
                capacity_mwh=(row.number("max_m_stored_kg", held) - floor) * mwh_per_kg,
                initial_mwh=max(held - floor, 0) * mwh_per_kg,
                power_mw=ample / 2,
            )


def _pressures(net: Net, draft: Draft) -> list[set[str]]:
    """Give limits to each zone between stations, and return the zones."""
    nodes, branches = draft.parts["nodes"], draft.parts["branches"]
    stations = [
        (row, branches[part])
        for table in ("compressor", "pump", "press_control")
        for row in net[table]
        if (part := f"gas-{row.id}") in branches
    ]
    apart = {branch["id"] for _, branch in stations}
    graph = _graph(draft, [branch for branch in branches.values() if branch["id"] not in apart])
    zones = list(nx.connected_components(graph))
    zone_of = {node: z for z, zone in enumerate(zones) for node in zone}
    held = [
        (row.node("g", "junction"), row.get("p_bar")) for row in net["ext_grid"] if row.in_service
    ]
    held += [(branch["to_node"], row.get("controlled_p_bar")) for row, branch in stations]
    tops: dict[int, float] = {}
    for node, gauge in held:
        if node in zone_of and gauge is not None:
            tops[zone_of[node]] = max(tops.get(zone_of[node], 0), gauge + _ATMOSPHERE)
    lows = {z: (top + _ATMOSPHERE) / 2 for z, top in tops.items()}
    for _ in stations:  # as often as compressors can stand in a row
        for row, branch in stations:
            inlet, outlet = zone_of[branch["from_node"]], zone_of[branch["to_node"]]
            if row.table != "press_control" and inlet in tops and outlet not in tops:
                tops[outlet], lows[outlet] = tops[inlet] * _ratio(row), lows[inlet]
    draft.assumed.add("Pressure may range from a zone's feed down to half its gauge pressure")
    for row in net["junction"]:
        if (node := f"g{row.index}") in nodes:
            top = tops.setdefault(zone_of[node], row.number("pn_bar", 0) + _ATMOSPHERE)
            nodes[node]["pressure_bar"] = (lows.get(zone_of[node], (top + _ATMOSPHERE) / 2), top)
    for row, branch in stations:
        if row.table == "press_control":
            branch["kind"] = "feeder"
        else:
            draft.assumed.add(
                "A compressor or pump needs no power; a pump's ratio is 1.5", branch["id"]
            )
            branch |= {"kind": "compressor", "max_ratio": _ratio(row)}
    for branch in branches.values():
        start, end = (nodes[branch[key]]["pressure_bar"] for key in ("from_node", "to_node"))
        if branch["kind"] == "pipe" and start != end:
            draft.assumed.add("A shut link between pressure levels is a regulator", branch["id"])
            branch["kind"] = "feeder"
            if start[1] < end[1]:
                branch |= {"from_node": branch["to_node"], "to_node": branch["from_node"]}
    return zones


def _ratio(station: Any) -> float:
    return max(float(station.number("pressure_ratio", 1.5)), 1.0)


def _graph(draft: Draft, branches: list[Fields]) -> nx.Graph:
    """Every node, and those of the branches that are normally in use."""
    graph = nx.empty_graph(draft.parts["nodes"])
    graph.add_edges_from((b["from_node"], b["to_node"]) for b in branches if not b["normally_open"])
    return graph


def _rate(
    draft: Draft, zones: list[set[str]], mw_per_speed: dict[str, float], ample: float
) -> None:
    """Give the pipes flow limits, which pandapipes does not have.

    One chord of the Weymouth curve overstates a pipe's drop by its limit over its flow. So the
    limits are the most generous at which the pressures at peak load stay near the exact ones.
    """
    branches, nodes = draft.all("branches"), draft.all("nodes")
    if not branches:
        return
    network = _LinearFlow(draft, zones)
    resistance = np.array([1 / branch.get("weymouth", math.inf) for branch in branches])
    flow = np.full(len(branches), ample or 1.0)
    for _ in range(30):
        found, exact = network.solve(resistance * flow)
        flow = (flow + found) / 2
    top = np.array([node["pressure_bar"][1] for node in nodes])
    per_speed = np.array([mw_per_speed.get(branch["id"], 0) for branch in branches])
    for speed in _SPEEDS:
        limit = np.where(per_speed > 0, np.maximum(speed * per_speed, _MARGIN * flow), ample)
        chord = network.solve(resistance * limit)[1]
        error = np.subtract(*np.sqrt((top**2 - np.array([exact, chord])).clip(0)))
        if (error <= _CHORD_ERROR * (top - _ATMOSPHERE)).all():
            break
    draft.assumed.add(
        f"A pipe carries gas at up to {speed:g} m/s, and at least {_MARGIN:g} times its peak flow. "
        f"The linear gas model then understates peak-load pressure by up to {error.max():.2g} bar"
    )
    for branch, mw in zip(branches, limit.tolist(), strict=True):
        branch["capacity_mw"] = float(f"{mw:.4g}")


class _LinearFlow:
    """The intact network at peak load, with drops in squared pressure proportional to flow."""

    def __init__(self, draft: Draft, zones: list[set[str]]) -> None:
        index = {node: i for i, node in enumerate(draft.parts["nodes"])}
        branches = draft.all("branches")
        self.zones = [[index[node] for node in zone] for zone in zones]
        self.in_use = np.array([not branch["normally_open"] for branch in branches])
        ends = [index[branch[key]] for branch in branches for key in ("from_node", "to_node")]
        entries = np.tile([-1.0, 1.0], len(branches)), (np.arange(len(ends)) // 2, ends)
        self.demand = np.zeros(len(index))
        for load in draft.all("loads"):
            self.demand[index[load["node"]]] += load["peak_mw"]
        sources = draft.all("sources")
        feeds = {s["node"] for s in sources if "ext_grid" in s["id"]} or {
            s["node"] for s in sources
        }
        pieces = nx.connected_components(_graph(draft, branches))
        self.free = sorted(index[n] for piece in pieces if piece & feeds for n in piece - feeds)
        self.incidence = sparse.csc_array(entries, shape=(len(branches), len(index)))[:, self.free]

    def solve(self, resistance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each branch's flow, and each node's drop in squared pressure within its zone."""
        conductance = self.in_use / np.maximum(resistance, 1e-8 * (resistance.max() or 1))
        drop = np.zeros(len(self.demand))
        if self.free:
            laplacian = self.incidence.T @ sparse.diags_array(conductance) @ self.incidence
            drop[self.free] = spsolve(laplacian.tocsc(), self.demand[self.free])
        flow = np.abs(conductance * (self.incidence @ drop[self.free]))
        for zone in self.zones:
            drop[zone] -= drop[zone].min()
        return flow, drop
