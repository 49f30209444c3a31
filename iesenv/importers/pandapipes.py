"""The junctions, pipes and valves of a pandapipes network, whichever fluid it carries."""

from collections import defaultdict
from collections.abc import Collection
from typing import Any

from iesenv.importers.draft import INDOORS, Draft, Fields
from iesenv.importers.tables import Element, Net, unpack

#: Tables whose elements join two junctions and are neither pipes nor valves.
STATIONS = ("compressor", "pump", "press_control", "flow_control")


def fluid(net: Net) -> dict[str, Any]:
    """The fluid's name, `is_gas`, and its properties."""
    found = unpack(net.content.get("fluid"))
    return found if isinstance(found, dict) else {}


def lay_pipes(net: Net, draft: Draft, carrier: str, without: Collection[str] = ()) -> None:
    """Junction 7 becomes `g7` or `h7`, and other elements `carrier-table-index`.

    Branches get no capacity yet. The junctions `without` are passed over in silence.
    """
    prefix = carrier[0]
    for row in net["junction"]:
        node = f"{prefix}{row.index}"
        if node not in without and draft.keeps(node, row.in_service):
            draft.add("nodes", node, row.name, carrier=carrier)
    net.locate(draft, "junction", prefix)
    valves = defaultdict(list)
    for row in net["valve"]:
        if row.get("et") == "pi":
            valves[row.node("pipe-", "element")].append(row.get("opened", True))
            if row.get("loss_coefficient"):
                draft.dropped.add("The resistance of valves in pipes", f"{carrier}-{row.id}")
    for row in links(net):
        ends = ends_of(row, prefix)
        part = f"{carrier}-{row.id}"
        if any(end in without for end in ends) or not draft.keeps(part, True, *ends):
            continue
        if not row.in_service:
            draft.assumed.add("A branch that is out of service can be opened for flow", part)
        states = [row.get("opened", True)] if row.table == "valve" else valves[row.id]
        shut = not row.in_service or not all(states)
        fields: Fields = {"switchable": shut or bool(states), "normally_open": shut}
        if row.table == "pipe":
            fields |= {"length_km": row.number("length_km"), "diameter_mm": diameter_mm(row)}
            fields["roughness_mm"] = row.number("k_mm", 0) or None
        else:
            draft.assumed.add("Valves and stations have no fragility, and resist no flow", part)
            fields |= INDOORS
        if row.table == "flow_control" and row.get("control_active", True):
            draft.dropped.add("The set flows of flow controls, which pass any flow here", part)
        if row.table == "pipe" and row.get("qext_w"):
            draft.dropped.add("Heat that is fed into a pipe or taken from it", part)
        draft.add("branches", part, from_node=ends[0], to_node=ends[1], kind="pipe", **fields)
    if len({row.get("height_m", 0) for row in net["junction"]}) > 1:
        draft.dropped.add("Heights, and the pressure that they add or take")


def links(net: Net) -> list[Element]:
    """Every element that lets the fluid pass from one junction to another."""
    return [row for t in ("pipe", "valve", *STATIONS) for row in net[t] if row.get("et") != "pi"]


def ends_of(row: Element, prefix: str) -> list[str]:
    columns = ("junction", "element") if row.get("et") else ("from_junction", "to_junction")
    return [row.node(prefix, column) for column in columns]


def diameter_mm(pipe: Element) -> float:
    if pipe.get("diameter_m") is not None and pipe.get("inner_diameter_mm") is None:
        return 1000 * pipe.positive("diameter_m")
    return pipe.positive("inner_diameter_mm")


def add_exchange(draft: Draft, row: Element, carrier: str, column: str, mw: float) -> None:
    """Add an element that takes this much from the network, or feeds it if negative."""
    part = f"{carrier}-{row.id}"
    node = row.node(carrier[0], column)
    if not draft.keeps(part, row.in_service, node, mw=max(mw, 0)):
        return
    if mw >= 0:
        draft.add("loads", part, row.name, node=node, peak_mw=mw)
    else:
        draft.assumed.add("A fixed injection may be curtailed", part, mw=-mw)
        draft.add("sources", part, row.name, node=node, kind=carrier, capacity_mw=-mw)


def add_supplies(
    draft: Draft, rows: list[Element], carrier: str, column: str, loss_mw: float = 0
) -> float:
    """Add supplies that have no rating, and return the ample one that they get."""
    whole = sum(load["peak_mw"] for load in draft.all("loads")) + loss_mw
    ample = float(f"{2 * whole:.3g}")
    for row in rows:
        part = f"{carrier}-{row.id}"
        node = row.node(carrier[0], column)
        if draft.keeps(part, row.in_service, node):
            draft.assumed.add(f"A supply gives up to {ample:g} MW, twice the whole demand", part)
            draft.add("sources", part, row.name, node=node, kind=carrier, capacity_mw=ample)
    return ample
