"""What every imported electric network needs: signs, ratings, switches and a flow model."""

import math
from collections import defaultdict
from typing import Any

from scipy.cluster.hierarchy import DisjointSet

from iesenv.importers.draft import Draft, Fields
from iesenv.importers.widening import USUAL_BAND, impedance, widen_limits

#: The reactance, in ohms at 1 kV, that stands in where DC flow needs one.
_LEAST_REACTANCE = 1e-7


def add_bus(draft: Draft, bus: str, base_kv: float, low: Any, high: Any, name: Any = None) -> None:
    """Add a bus. Limits of 0 and 2 p.u. are how files say that there are none."""
    if not low or not high or high >= 2:
        draft.assumed.add("Voltages may range from 0.9 to 1.1 p.u. where no limit is given")
    limits = (low or USUAL_BAND[0], high if high and high < 2 else USUAL_BAND[1])
    draft.add("nodes", bus, name, carrier="electricity", base_kv=base_kv, voltage_pu=limits)


def add_demand(draft: Draft, part: str, bus: str, mw: float, mvar: float, name: Any = None) -> None:
    """Add a load, or what a negative or purely reactive one amounts to."""
    if mw < 0:
        draft.assumed.add("A negative load is a generator that cannot form an island", part, mw=-mw)
        fields = {"kind": "generator", "capacity_mw": -mw, "mvar_per_mw": mvar / mw}
        draft.add("sources", part, name, node=bus, **fields)
    elif mvar and not mw:
        add_shunt(draft, part, bus, 0, mvar)
    else:
        draft.add("loads", part, name, node=bus, peak_mw=mw, peak_mvar=mvar)


def add_shunt(draft: Draft, part: str, bus: str, mw: float, mvar: float) -> None:
    """Add a shunt that draws this much at 1 p.u."""
    if mvar < 0:
        draft.assumed.add("A capacitor gives or takes any Mvar up to its rating", part)
        draft.add("sources", part, node=bus, kind="generator", capacity_mw=0, capacity_mvar=-mvar)
    if mw or mvar > 0:
        draft.dropped.add("Reactors, purely reactive loads and the losses of shunts", part, mw=mw)


def add_grid(
    draft: Draft, part: str, bus: str, voltage: float, mw: float | None, mvar: float | None
) -> None:
    """Add an infeed that holds its bus at a voltage."""
    node = draft.parts["nodes"][bus]
    low, high = node["voltage_pu"]
    band = (min(low, voltage), max(high, voltage))
    draft.widen(node, "A bus's limits are widened to its infeed's voltage", voltage_pu=band)
    draft.assumed.add("An infeed takes no power back, so surplus generation is curtailed")
    fields = {"capacity_mw": mw or math.inf, "capacity_mvar": mvar or math.inf}
    draft.add("sources", part, node=bus, kind="grid", voltage_pu=voltage, **fields)


def add_generator(
    draft: Draft, part: str, bus: str, mw: float, mvar: float, given: float, name: Any = None
) -> None:
    """Add a generator that controls voltage in the original, where it gives `given` MW."""
    if given < 0:
        draft.dropped.add("What a generator consumes in the original", part, mw=-given)
    draft.dispatch[part] = max(given, 0)
    draft.assumed.add(
        "A generator is dispatched up to its limit, can form an island, and holds no set voltage",
        part,
    )
    fields = {"capacity_mw": max(mw, 0), "capacity_mvar": mvar, "forms_island": True}
    generator = draft.add("sources", part, name, node=bus, kind="generator", **fields)
    why = "A generator's limit is widened to what the original has it give"
    draft.widen(generator, why, capacity_mw=max(mw, given, 0))


def add_winding(
    draft: Draft, part: str, ends: list[str], kv: list[float], per_mva: complex, **fields: Any
) -> None:
    """An ideal transformer at the first bus, and then the impedance, in per unit of 1 MVA."""
    nodes = draft.parts["nodes"]
    high, low = (rated / nodes[bus]["base_kv"] for rated, bus in zip(kv, ends, strict=True))
    ohms = per_mva * (low * nodes[ends[0]]["base_kv"]) ** 2
    fields |= {"from_node": ends[0], "to_node": ends[1], "r_ohm": ohms.real, "x_ohm": ohms.imag}
    draft.add("branches", part, kind="transformer", tap_ratio=high / low, length_km=0.0, **fields)


def add_star(draft: Draft, part: str, bus: str, kv: float) -> str:
    """Add the bus at the centre of a three-winding transformer, beside its first one."""
    draft.assumed.add("A three-winding transformer is a star with a bus at its centre", part)
    star = f"{part}-star"
    add_bus(draft, star, kv, 0.7, 1.3)
    if bus in draft.coordinates:
        draft.coordinates[star] = draft.coordinates[bus]
    return star


def finish_feeder(draft: Draft, power_flow: str | None) -> None:
    """Complete the network. By default one with closed loops gets DC flow."""
    for branch in draft.all("branches"):
        if branch["from_node"] == branch["to_node"]:
            draft.dropped.add("Branches from a bus to itself", branch["id"])
            del draft.parts["branches"][branch["id"]]
        for key in ("r_ohm", "x_ohm"):
            if branch.setdefault(key, 0.0) < 0:
                draft.assumed.add("A negative resistance or reactance is 0", branch["id"])
                branch[key] = 0.0
    if power_flow is None and _loop_closers(draft):
        power_flow = "dc"
        draft.assumed.add(
            "DC flow, without voltages and Mvar, as the network has closed loops or joined "
            "infeeds. To open them instead, use --power-flow lindistflow"
        )
    draft.settings["power_flow"] = power_flow = power_flow or "lindistflow"
    if power_flow == "lindistflow":
        _merge_parallel(draft)
        for branch in _loop_closers(draft):
            draft.assumed.add("A branch that closed a loop is an open tie", branch["id"])
            branch |= {"switchable": True, "normally_open": True}
    if power_flow == "dc":
        for branch in draft.all("branches"):
            branch["x_ohm"] *= branch.pop("tap_ratio", 1.0)  # all that a tap does in DC flow
            if not branch["x_ohm"]:
                draft.assumed.add("A branch without reactance has a very small one", branch["id"])
                kv = draft.parts["nodes"][branch["from_node"]]["base_kv"]
                branch["x_ohm"] = _LEAST_REACTANCE * kv**2
    _rate(draft)
    widen_limits(draft)
    draft.dropped.add("Losses, line charging and magnetising currents")


def drop_phase_shift(draft: Draft, part: str, degrees: float) -> None:
    """A transformer's vector group shifts by a multiple of 30°, which steers no flow."""
    if degrees % 30:
        draft.dropped.add("Phase shifts, so flows in a loop follow the reactances alone", part)


def switch_every_line(draft: Draft) -> None:
    """For a file that does not say where its switches are."""
    draft.assumed.add("Every line has a switch, as the file places none")
    for branch in draft.all("branches"):
        if branch["kind"] != "transformer":
            branch["switchable"] = True


def _parallel(draft: Draft) -> list[list[Fields]]:
    """The closed branches, grouped by the two buses that they join."""
    groups = defaultdict(list)
    for branch in draft.all("branches"):
        if not branch.get("normally_open"):
            groups[frozenset((branch["from_node"], branch["to_node"]))].append(branch)
    return list(groups.values())


def _loop_closers(draft: Draft) -> list[Fields]:
    """The branches outside the tree that prefers those without a switch, then the strongest."""
    trees = DisjointSet(draft.parts["nodes"])
    infeeds = [source["node"] for source in draft.all("sources") if source["kind"] == "grid"]
    for bus in infeeds[1:]:
        trees.merge(infeeds[0], bus)
    branches = [group[0] for group in _parallel(draft)]
    branches.sort(key=lambda b: (b.get("switchable", False), abs(impedance(draft, b))))
    return [b for b in branches if not trees.merge(b["from_node"], b["to_node"])]


def _merge_parallel(draft: Draft) -> None:
    """One equivalent branch, rated at the flow that brings its first circuit to the limit."""
    for group in (group for group in _parallel(draft) if len(group) > 1):
        first = group[0]
        admittances = [1 / impedance(draft, branch) for branch in group]
        shares = [abs(y / sum(admittances)) for y in admittances]
        taps = [
            b.get("tap_ratio", 1.0) ** (1 if b["from_node"] == first["from_node"] else -1)
            for b in group
        ]
        ohms = draft.parts["nodes"][first["from_node"]]["base_kv"] ** 2 / sum(admittances)
        first |= {
            "r_ohm": abs(ohms.real),
            "x_ohm": abs(ohms.imag),
            "tap_ratio": sum(s * tap for s, tap in zip(shares, taps, strict=True)) / sum(shares),
            "capacity_mw": min(b["capacity_mw"] / s for b, s in zip(group, shares, strict=True)),
            "switchable": all(branch.get("switchable") for branch in group),
        }
        for branch in group[1:]:
            draft.assumed.add(
                "Parallel branches are one, and fail together", f"{branch['id']} in {first['id']}"
            )
            del draft.parts["branches"][branch["id"]]


def _rate(draft: Draft) -> None:
    """Replace missing ratings and placeholders such as 99999, which would upset the solver."""
    apparent = sum(math.hypot(x["peak_mw"], x["peak_mvar"]) for x in draft.all("loads"))
    ample = float(f"{2 * (apparent + sum(s['power_mw'] for s in draft.all('storages'))):.3g}") or 1
    for part in draft.all("branches") + draft.all("sources"):
        unrated = [
            key for key in ("capacity_mw", "capacity_mvar") if part.get(key, 0) > 500 * ample
        ]
        if unrated:
            part |= dict.fromkeys(unrated, ample)
            draft.assumed.add(
                f"What has no plausible rating carries {ample:g} MW or Mvar, twice the whole load",
                part["id"],
            )
    draft.assumed.add("A rating in MVA limits MW and Mvar separately")
