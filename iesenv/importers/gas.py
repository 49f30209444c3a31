"""Gas networks from pandapipes: mass flows become MW, and pipes get Weymouth constants."""

import math
from typing import Any

import networkx as nx
import numpy as np

from iesenv.errors import InputError
from iesenv.importers import pandapipes
from iesenv.importers.draft import Draft
from iesenv.importers.gas_limits import ATMOSPHERE, in_use, rate_pipes
from iesenv.importers.tables import Element, Net, unpack

_NORMAL_K = 273.15
#: Higher heating values in kWh/kg, as pandapipes has them. Older files do not store theirs.
_KWH_PER_KG = {"hgas": 14.62197, "lgas": 11.79011, "hydrogen": 39.41, "methane": 15.42083}


def read_gas(net: Net) -> Draft:
    """Sinks become loads, and external grids and sources become supplies."""
    draft = Draft("pandapipes")
    gas = pandapipes.fluid(net)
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
    ample = pandapipes.add_supplies(draft, _feeds(net), "gas", "junction")
    _tanks(net, draft, kwh_per_kg / 1000, ample)
    zones = _pressures(net, draft)

    kelvin = float(np.mean([row.positive("tfluid_k", 288.15) for row in net["junction"]]))
    draft.assumed.add(f"Flow is fully turbulent, and the gas ideal and at {kelvin:.0f} K")
    # kg/m³ for each bar of absolute pressure.
    per_bar = density * _NORMAL_K / kelvin / ATMOSPHERE
    mw_per_speed = {}
    for row in net["pipe"]:
        pipe = draft.parts["branches"].get(f"gas-{row.id}")
        if pipe:
            bore = pipe["diameter_mm"] / 1000
            area = math.pi * bore**2 / 4
            friction = (2 * math.log10(3.71 * 1000 * bore / pipe.get("roughness_mm", 1e-3))) ** -2
            drag = friction * 1000 * pipe["length_km"] / bore + row.number("loss_coefficient", 0)
            # p_from² − p_to² = drag·(ṁ/A)²·p/ρ
            if drag:
                pipe["weymouth"] = (area * mj_per_kg) ** 2 * per_bar * 1e5 / drag
            top = draft.parts["nodes"][pipe["from_node"]]["pressure_bar"][1]
            mw_per_speed[pipe["id"]] = area * per_bar * top * mj_per_kg
    for row in net["ext_grid"]:
        if row.get("type") == "t":
            draft.dropped.add("External grids that only set a temperature", f"gas-{row.id}")
    rate_pipes(draft, zones, mw_per_speed, ample)
    net.report_unread(draft)
    return draft


def _feeds(net: Net) -> list[Element]:
    """An external grid that only sets a temperature feeds no gas."""
    return [row for row in net["ext_grid"] if row.get("type") != "t"]


def _property(gas: dict[str, Any], name: str) -> float | None:
    """A constant, or a curve's value at 0 °C."""
    found = unpack(gas.get("all_properties", {}).get(name)) or {}
    if "x" in found:
        kelvins, values = ([unpack(item) for item in unpack(found[axis])] for axis in "xy")
        return float(np.interp(_NORMAL_K, kelvins, values))
    return float(np.ravel(unpack(found["value"]))[0]) if "value" in found else None


def _tanks(net: Net, draft: Draft, mwh_per_kg: float, ample: float) -> None:
    for row in net["mass_storage"]:
        part = f"gas-{row.id}"
        node = row.node("g", "junction")
        if draft.keeps(part, row.in_service, node):
            floor = row.number("min_m_stored_kg", 0)
            held = row.number("init_m_stored_kg", 0)
            draft.assumed.add(
                "A store is lossless, follows no set flow, and can supply the whole load", part
            )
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
    nodes = draft.parts["nodes"]
    branches = draft.parts["branches"]
    stations = [
        (row, branches[f"gas-{row.id}"])
        for table in ("compressor", "pump", "press_control")
        for row in net[table]
        # A control that is switched off is an open valve.
        if f"gas-{row.id}" in branches and row.get("control_active", True)
    ]
    apart = {branch["id"] for _, branch in stations}
    graph = in_use(draft, [branch for branch in branches.values() if branch["id"] not in apart])
    zones = list(nx.connected_components(graph))
    zone_of = {node: z for z, zone in enumerate(zones) for node in zone}
    held = [(row.node("g", "junction"), row.get("p_bar")) for row in _feeds(net) if row.in_service]
    held += [(branch["to_node"], row.get("controlled_p_bar")) for row, branch in stations]
    for row, branch in stations:
        if row.get("controlled_junction", row.get("to_junction")) != row.get("to_junction"):
            draft.assumed.add(
                "A pressure control holds its outlet, not a junction further on", branch["id"]
            )
    tops: dict[int, float] = {}
    for node, gauge in held:
        if node in zone_of and gauge is not None:
            tops[zone_of[node]] = max(tops.get(zone_of[node], 0), gauge + ATMOSPHERE)
    for node, gauge in held:
        if node in zone_of and gauge is not None and gauge + ATMOSPHERE < tops[zone_of[node]]:
            draft.dropped.add("Set pressures below the highest in their zone", node)
    lows = {z: (top + ATMOSPHERE) / 2 for z, top in tops.items()}
    for _ in stations:  # as often as compressors can stand in a row
        for row, branch in stations:
            inlet = zone_of[branch["from_node"]]
            outlet = zone_of[branch["to_node"]]
            if row.table != "press_control" and inlet in tops and outlet not in tops:
                tops[outlet] = tops[inlet] * _ratio(row)
                lows[outlet] = lows[inlet]
    draft.assumed.add("Pressure may range from a zone's feed down to half its gauge pressure")
    for row in net["junction"]:
        node = f"g{row.index}"
        if node in nodes:
            top = tops.setdefault(zone_of[node], row.number("pn_bar", 0) + ATMOSPHERE)
            nodes[node]["pressure_bar"] = (lows.get(zone_of[node], (top + ATMOSPHERE) / 2), top)
    for row, branch in stations:
        if row.table == "press_control":
            branch["kind"] = "feeder"
        else:
            draft.assumed.add(
                "A compressor or pump needs no power; a pump's ratio is 1.5", branch["id"]
            )
            draft.assumed.add("A compressor takes any ratio from 1 up to its own", branch["id"])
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
