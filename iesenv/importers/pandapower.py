"""pandapower networks, from format 2.0 on."""

import cmath
import math
from collections import defaultdict
from typing import Any

from iesenv.errors import InputError
from iesenv.importers import angles, feeder, supplies
from iesenv.importers.draft import INDOORS, Draft
from iesenv.importers.supplies import Range
from iesenv.importers.tables import Element, Net

_SWITCHED = {"l": "line", "t": "trafo", "t3": "trafo3w"}
_SIDES = ("hv", "mv", "lv")
_WARM_LINES = "The temperatures of lines, so resistances are those at 20 °C"
_SLACK_WEIGHTS = "Slack weights, as the dispatch shares the load"
#: What is lost of an element of the table that has a value in one of the columns.
_UNUSED = (
    ("switch", ("in_ka",), "The ratings of switches"),
    ("line", ("tdpf",), _WARM_LINES),
    ("impedance", ("gf_pu", "bf_pu", "gt_pu", "bt_pu"), "The shunts of impedances"),
    ("load", ("controllable",), "The ranges of controllable loads, which ask for their set power"),
    ("gen", ("min_vm_pu", "max_vm_pu"), "Generators' own voltage limits, so their buses' hold"),
    ("gen", ("slack_weight",), _SLACK_WEIGHTS),
    ("ext_grid", ("controllable",), "An infeed's freedom to choose its voltage"),
    ("storage", ("q_mvar", "min_q_mvar", "max_q_mvar"), "The Mvar of stores"),
)
#: In °C: the temperature at which a line has its resistance.
_LINE_TEMPERATURE = 20
#: The switches at each line or transformer, by its id.
Switches = dict[str, list[Element]]


def read_pandapower(net: Net, power_flow: str | None) -> Draft:
    """Bus 7 becomes `e7`, and every other element `table-index`, such as `line-3`."""
    if any(load.get("p_kw") is not None for load in net["load"]):
        raise InputError("is in kW, from pandapower 1. Load and save it with a newer pandapower.")
    draft = Draft("pandapower")
    for bus in net["bus"]:
        if draft.keeps(bus.id, bus.in_service):
            limits = bus.number("min_vm_pu", 0), bus.number("max_vm_pu", 0)
            feeder.add_bus(draft, f"e{bus.index}", bus.positive("vn_kv"), *limits, bus.name)
    net.locate(draft, "bus", "e")
    switches: Switches = defaultdict(list)
    for switch in net["switch"]:
        table = _SWITCHED.get(switch.get("et"))
        if table:
            switches[switch.node(f"{table}-", "element")].append(switch)
    _lines(net, draft, switches)
    if not any(part.startswith("line") for part, at in switches.items() if at):
        feeder.switch_every_line(draft)
    _links(net, draft)
    _transformers(net, draft, switches)
    _three_windings(net, draft, switches)
    _loads(net, draft)
    _sources(net, draft)
    _storages(net, draft)
    _report_unused(net, draft)
    net.report_unread(draft)
    feeder.finish_feeder(draft, power_flow)
    return draft


def _report_unused(net: Net, draft: Draft) -> None:
    """Name the columns that bear on the original's solution, and that a case has no place for."""
    for table, columns, lost in _UNUSED:
        for row in net[table]:
            if row.in_service and any(map(row.get, columns)):
                draft.dropped.add(lost, row.id)
    for row in net["line"]:
        if row.get("temperature_degree_celsius", _LINE_TEMPERATURE) != _LINE_TEMPERATURE:
            draft.dropped.add(_WARM_LINES, row.id)
    for row in net["shunt"]:
        if row.in_service and row.number("max_step", 1) > row.number("step", 1):
            draft.dropped.add("The steps of a shunt above its present one", row.id)
    infeeds = [row for row in net["ext_grid"] if row.in_service]
    angles.drop_infeed_angles(draft, {row.id: row.number("va_degree", 0) for row in infeeds})
    if len({row.get("slack_weight") for row in infeeds}) > 1:
        draft.dropped.add(_SLACK_WEIGHTS, *(row.id for row in infeeds))


def _kv(draft: Draft, bus: str) -> float:
    return draft.parts["nodes"][bus]["base_kv"]


def _ends(draft: Draft, row: Element, *columns: str) -> list[str]:
    """The element's buses, or nothing if one of them is left out."""
    buses = [row.node("e", column) for column in columns]
    return buses if draft.keeps(row.id, True, *buses) else []


def _state(draft: Draft, row: Element, switches: list[Element]) -> dict[str, Any]:
    if not row.in_service:
        draft.assumed.add("A branch that is out of service is a tie that can be closed", row.id)
    is_open = not row.in_service or not all(switch.get("closed", True) for switch in switches)
    return {"switchable": is_open or bool(switches), "normally_open": is_open}


def _usable_share(row: Element) -> float:
    loading = row.number("max_loading_percent", 0) or 100
    return row.positive("parallel", 1) * row.number("df", 1) * loading / 100


def _lines(net: Net, draft: Draft, switches: Switches) -> None:
    for line in net["line"]:
        ends = _ends(draft, line, "from_bus", "to_bus")
        if not ends:
            continue
        if line.get("type") not in ("cs", "ol"):
            draft.assumed.add("A line without a type is overhead", line.id)
        length = line.number("length_km")
        circuits = line.positive("parallel", 1)
        current = line.number("max_i_ka", 0) or math.inf
        draft.add(
            "branches",
            line.id,
            from_node=ends[0],
            to_node=ends[1],
            kind="cable" if line.get("type") == "cs" else "line",
            capacity_mw=math.sqrt(3) * _kv(draft, ends[0]) * current * _usable_share(line),
            length_km=length,
            r_ohm=line.number("r_ohm_per_km") * length / circuits,
            x_ohm=line.number("x_ohm_per_km") * length / circuits,
            **_state(draft, line, switches[line.id]),
        )


def _links(net: Net, draft: Draft) -> None:
    """Switches between two buses, and series impedances."""

    def link(row: Element, ends: list[str], ohms: complex, **fields: Any) -> None:
        draft.assumed.add("A bus coupler or an impedance is a cable without fragility", row.id)
        fields |= {"from_node": ends[0], "to_node": ends[1], "r_ohm": ohms.real, "x_ohm": ohms.imag}
        draft.add("branches", row.id, kind="cable", capacity_mw=math.inf, **fields, **INDOORS)

    for row in net["switch"]:
        if row.get("et") != "b":
            continue
        ends = _ends(draft, row, "bus", "element")
        if ends:
            ohms = row.number("z_ohm", 0) * (2 + 1j) / abs(2 + 1j)  # pandapower's R/X of 2
            link(row, ends, ohms, **_state(draft, row, [row]))
    for row in net["impedance"]:
        ends = _ends(draft, row, "from_bus", "to_bus")
        if ends:
            base = _kv(draft, ends[0]) ** 2 / row.positive("sn_mva")
            ohms = complex(row.number("rft_pu"), row.number("xft_pu")) * base
            link(row, ends, ohms, **_state(draft, row, []))
            if any(row.get(f"{z}tf_pu", 0) != row.get(f"{z}ft_pu") for z in "rx"):
                draft.assumed.add("An impedance is the same in both directions", row.id)


def _short_circuit(row: Element, side: str = "") -> complex:
    """The per-unit impedance on the transformer's own rating."""
    z, r = (row.number(f"{key}{side}_percent") / 100 for key in ("vk", "vkr"))
    return complex(r, math.copysign(math.sqrt(max(z**2 - r**2, 0)), z))


def _tapped_kv(draft: Draft, row: Element, side: str) -> float:
    """A winding's rated voltage at its present tap position."""
    kv = row.positive(f"vn_{side}_kv")
    for tap in (tap for tap in ("tap", "tap2") if row.get(f"{tap}_side") == side):
        kind = row.get(f"{tap}_changer_type")
        if f"{tap}_changer_type" not in row.columns:  # before format 3
            kind = "Ideal" if row.get(f"{tap}_phase_shifter") else "Ratio"
        neutral = row.number(f"{tap}_neutral", 0)
        steps = row.number(f"{tap}_pos", neutral) - neutral
        share, degrees = (row.number(f"{tap}_step_{key}", 0) for key in ("percent", "degree"))
        if tap == "tap" and row.get("tap_dependency_table"):
            ratio = cmath.rect(
                row.positive("voltage_ratio"), math.radians(row.number("angle_deg", 0))
            )
        elif kind in ("Ratio", "Symmetrical"):
            ratio = 1 + cmath.rect(steps * share / 100, math.radians(degrees))
        elif kind == "Ideal":
            ratio = cmath.rect(1, steps * (math.radians(degrees) or share / 100))
        else:
            if steps:
                draft.dropped.add("Taps without a tap_changer_type, as in pandapower", row.id)
            continue
        draft.assumed.add("A tap changer stays in its position", row.id)
        angles.drop_shift(draft, row.id, round(math.degrees(cmath.phase(ratio)), 6))
        kv *= abs(ratio) ** (-1 if row.get("tap_at_star_point") else 1)
    return kv


def _at_its_tap(net: Net, draft: Draft, row: Element) -> Element:
    """A transformer with the ratio and the impedances that its table gives, if it has one."""
    for column in ("shift_degree", "shift_mv_degree", "shift_lv_degree"):
        angles.drop_shift(draft, row.id, row.number(column, 0))
    if not row.get("tap_dependency_table"):
        return row
    entry = net.at_step(row, "trafo_characteristic_table", "tap_pos")
    given = [key for key in entry.columns if key.startswith(("vk", "voltage_ratio", "angle"))]
    return row.with_cells({key: entry.get(key) for key in given if entry.get(key) is not None})


def _transformers(net: Net, draft: Draft, switches: Switches) -> None:
    for row in net["trafo"]:
        ends = _ends(draft, row, "hv_bus", "lv_bus")
        if ends:
            row = _at_its_tap(net, draft, row)
            rating = row.positive("sn_mva")
            kv = [_tapped_kv(draft, row, s) for s in ("hv", "lv")]
            per_mva = _short_circuit(row) / rating / row.positive("parallel", 1)
            state = _state(draft, row, switches[row.id])
            feeder.add_winding(
                draft, row.id, ends, kv, per_mva, capacity_mw=rating * _usable_share(row), **state
            )


def _three_windings(net: Net, draft: Draft, switches: Switches) -> None:
    """Each becomes a star of three transformers."""
    for row in net["trafo3w"]:
        buses = _ends(draft, row, *(f"{side}_bus" for side in _SIDES))
        if not buses:
            continue
        row = _at_its_tap(net, draft, row)
        star_kv = row.positive("vn_hv_kv")
        star = feeder.add_star(draft, row.id, buses[0], star_kv)
        ratings = [row.positive(f"sn_{side}_mva") for side in _SIDES]
        # Measured from each winding to the next, on the smaller of their two ratings.
        pairs = [
            _short_circuit(row, f"_{side}") / min(ratings[i], ratings[(i + 1) % 3])
            for i, side in enumerate(_SIDES)
        ]
        for i, (side, bus) in enumerate(zip(_SIDES, buses, strict=True)):
            per_mva = (pairs[i] + pairs[i - 1] - pairs[i - 2]) / 2
            own = [switch for switch in switches[row.id] if switch.node("e", "bus") == bus]
            ends = [star, bus]
            kv = [star_kv, _tapped_kv(draft, row, side)]
            if side == "hv":
                ends = ends[::-1]
                kv = kv[::-1]
            fields = {"capacity_mw": ratings[i] * _usable_share(row), **_state(draft, row, own)}
            feeder.add_winding(draft, f"{row.id}-{side}", ends, kv, per_mva, **fields)


def _demand(row: Element) -> tuple[float, float]:
    """MW and Mvar drawn at 1 p.u., whichever table the element is from."""
    if row.table == "motor":
        shaft = row.scaled("pn_mech_mw") * row.number("loading_percent", 100)
        mw = shaft / row.positive("efficiency_percent", 100)
        return mw, mw * math.tan(math.acos(min(row.positive("cos_phi"), 1)))
    phases = ["_a", "_b", "_c"] if row.table.startswith("asymmetric") else [""]
    phases = ["s", "z"] if row.table.endswith("ward") else phases
    return (
        sum(row.scaled(f"p{phase}_mw") for phase in phases),
        sum(row.scaled(f"q{phase}_mvar") for phase in phases),
    )


def _loads(net: Net, draft: Draft) -> None:
    for table in ("load", "asymmetric_load", "motor", "ward", "xward"):
        for row in net[table]:
            bus = row.node("e", "bus")
            (mw, mvar) = _demand(row)
            if draft.keeps(row.id, row.in_service, bus, mw=mw):
                feeder.add_demand(draft, row.id, bus, mw, mvar, row.name)
                if table == "xward":
                    draft.dropped.add(
                        "The voltage sources of extended wards, and their Mvar", row.id
                    )
                shares = (f"const_{kind}{of}_percent" for kind in "zi" for of in ("", "_p", "_q"))
                if table != "load" or any(map(row.get, shares)):
                    draft.assumed.add("A load is balanced and draws constant power", row.id)
    for row in net["shunt"]:
        bus = row.node("e", "bus")
        if draft.keeps(row.id, row.in_service, bus):
            kv = _kv(draft, bus)
            size = (kv / row.positive("vn_kv", kv)) ** 2
            given = row
            if row.get("step_dependency_table"):
                given = net.at_step(row, "shunt_characteristic_table", "step")
            else:
                size *= row.number("step", 1)
            feeder.add_shunt(draft, row.id, bus, *(size * power for power in _demand(given)))


def _range(row: Element, column: str) -> Range:
    """An element's limits on `p_mw` or `q_mvar`."""
    keys = (f"min_{column}", f"max_{column}")
    return Range(*(None if row.get(key) is None else row.number(key) for key in keys))


def _sources(net: Net, draft: Draft) -> None:
    for row in net["ext_grid"] + net["gen"]:
        bus = row.node("e", "bus")
        if not draft.keeps(row.id, row.in_service, bus):
            continue
        active = _range(row, "p_mw")
        reactive = _range(row, "q_mvar")
        if row.table == "ext_grid" or row.get("slack"):
            supplies.add_infeed(draft, row.id, bus, row.positive("vm_pu", 1), active, reactive)
        else:
            given = row.scaled("p_mw")
            # pandapower takes a generator without limits in Mvar to have any.
            free = reactive.reach or math.inf
            supplies.add_generator(draft, row.id, bus, given, active, reactive, free, row.name)
    for row in net["sgen"] + net["asymmetric_sgen"]:
        bus = row.node("e", "bus")
        (mw, mvar) = _demand(row)
        if not draft.keeps(row.id, row.in_service, bus):
            continue
        if row.get("controllable"):
            draft.dispatch[row.id] = max(mw, 0)
            mw = max(row.number("max_p_mw", mw), mw)
            mvar = 0
        if mw < 0 or (mvar and not mw):
            feeder.add_demand(draft, row.id, bus, -mw, -mvar, row.name)
            continue
        draft.assumed.add(
            "A static generator offers its scaled power, and cannot form an island", row.id, mw=mw
        )
        if row.table == "asymmetric_sgen":
            draft.assumed.add("A static generator is balanced", row.id)
        source = draft.add(
            "sources",
            row.id,
            row.name,
            node=bus,
            kind=_generator_kind(row),
            capacity_mw=mw,
            capacity_mvar=_range(row, "q_mvar").reach if row.get("controllable") else 0,
            mvar_per_mw=mvar / mw if mw else 0,
        )
        if row.get("controllable"):
            supplies.note_output(draft, source, _range(row, "p_mw"))
            supplies.note_ranges(draft, source, _range(row, "p_mw"), _range(row, "q_mvar"))


def _generator_kind(row: Element) -> str:
    """The kind of source that a static generator's `type` names."""
    label = str(row.get("type", "")).lower()
    if "pv" in label or "solar" in label:
        return "pv"
    if label in ("wp", "wt") or "wind" in label:
        return "wind"
    return "generator"


def _storages(net: Net, draft: Draft) -> None:
    for row in net["storage"]:
        bus = row.node("e", "bus")
        if not draft.keeps(row.id, row.in_service, bus):
            continue
        drawn = _range(row, "p_mw")
        power = drawn.reach or row.number("sn_mva", 0) or abs(row.scaled("p_mw"))
        full = row.number("max_e_mwh", 2 * power)
        floor = row.number("min_e_mwh", 0)
        if row.get("max_e_mwh") is None:
            draft.assumed.add("A store without max_e_mwh holds two hours of its power", row.id)
        draft.assumed.add(
            "A store is lossless, follows no set power, cannot form an island, and is half full "
            "unless the file says otherwise",
            row.id,
        )
        store = draft.add(
            "storages",
            row.id,
            node=bus,
            kind="battery",
            capacity_mwh=full - floor,
            power_mw=power,
            initial_mwh=max(full * row.number("soc_percent", 50) / 100 - floor, 0),
        )
        if drawn.high is not None and drawn.low != -drawn.high:
            draft.dropped.add("Limits on charging, so a store may take what it may give", row.id)
        if drawn.low is not None and max(-drawn.low, 0) < power:
            why = "A store's limit on discharging is widened to its power"
            draft.widened_from(store, why, power_mw=max(-drawn.low, 0.0))
