"""The balanced equivalent of an OpenDSS feeder, at the taps and states of its own power flow."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from iesenv.case.importers import feeder
from iesenv.case.importers.draft import INDOORS, Draft, Fields
from iesenv.case.importers.dss_engine import Interpreter
from iesenv.case.importers.widening import linear_voltages
from iesenv.case.validation import MAX_NODES
from iesenv.errors import InputError

_KM = {"mi": 1.609344, "kft": 0.3048, "km": 1.0, "m": 1e-3, "ft": 3.048e-4, "in": 2.54e-5}
_KM |= {"cm": 1e-5, "mm": 1e-6}
_ROOT_3 = math.sqrt(3)
#: The IEEE feeders draw an open switch as a line to a bus of its own, such as `300_open`.
_OPEN = "_open"


class _Element:
    """The engine's active element. It is valid until another is chosen."""

    def __init__(self, circuit: Any, name: str) -> None:
        circuit.SetActiveElement(name)
        self.api, self.id = circuit.ActiveCktElement, name.lower().replace(".", "-", 1)
        self.name, self.phases = name.partition(".")[2], self.api.NumPhases
        self.buses = [f"e{bus.partition('.')[0].lower()}" for bus in self.api.BusNames]

    def text(self, key: str) -> str:
        return str(self.api.Properties(key).Val).lower()

    def numbers(self, key: str) -> list[float]:
        return [float(x) for x in self.text(key).strip("[]() ").replace(",", " ").split()]

    def number(self, key: str) -> float:
        return self.numbers(key)[0]

    @property
    def is_open(self) -> bool:
        terminals = range(1, self.api.NumTerminals + 1)
        return not self.api.Enabled or any(self.api.IsOpen(t, 0) for t in terminals)


def _each(circuit: Any, *kinds: str) -> Iterator[_Element]:
    for name in circuit.AllElementNames:
        if name.partition(".")[0].lower() in kinds:
            yield _Element(circuit, name)


def read_opendss(path: Path, power_flow: str | None) -> Draft:
    """Bus 650 becomes `e650`, and every element `class-name`, such as `line-650632`."""
    draft = Draft("OpenDSS")
    script = Interpreter(draft)
    script.read(path)
    if not script.engine.NumCircuits:
        raise InputError("defines no circuit. Give the master file, which has 'New Circuit'.")
    circuit = script.engine.ActiveCircuit
    phases = _solved_voltages(script)
    was_open = _close_all(script)
    _buses(draft, circuit)
    switched = {x.text("switchedobj").replace(".", "-", 1) for x in _each(circuit, "swtcontrol")}
    _series(draft, circuit, was_open, switched)
    if not any(x["switchable"] and not x["normally_open"] for x in draft.all("branches")):
        feeder.switch_every_line(draft)
    for element in _each(circuit, "transformer", "autotrans"):
        _transformer(draft, element, element.id in was_open)
    drawn = _devices(draft, circuit, was_open, phases)
    feeder.finish_feeder(draft, power_flow)
    _report_error(draft, phases, drawn)
    return draft


def _solved_voltages(script: Interpreter) -> dict[str, np.ndarray]:
    """Each live bus's phases in p.u. Without a solution there are none."""
    circuit = script.engine.ActiveCircuit
    script.solve()
    if circuit.NumBuses > MAX_NODES:
        raise InputError(f"has {circuit.NumBuses:,} buses. Reduce them to {MAX_NODES:,}.")
    if not all(bus.kVBase for bus in circuit.Buses):
        levels = {x.number("basekv") for x in _each(circuit, "vsource")}
        for x in _each(circuit, "transformer", "autotrans"):
            levels |= {_line_kv(x, winding) for winding in range(len(x.buses))}
        script.draft.assumed.add("Base voltages are the transformers' ratings")
        script.send(f"Set voltagebases=[{' '.join(f'{kv:.6g}' for kv in sorted(levels))}]")
        script.send("CalcVoltageBases")
        script.solve()
    found, floating = {}, _floating_levels(circuit)
    for bus in circuit.Buses if circuit.Solution.Converged else ():
        volts = np.array(bus.Voltages).view(complex)[np.isin(bus.Nodes, (1, 2, 3))]
        own = np.abs(volts) / (1000 * bus.kVBase or np.inf)
        if kv := floating.get(f"e{bus.Name.lower()}"):
            own = np.abs(volts - np.roll(volts, 1)) / (1000 * kv)
        if (own > 0.1).any():
            found[f"e{bus.Name.lower()}"] = own[own > 0.1]
    return found


def _floating_levels(circuit: Any) -> dict[str, float]:
    """The rated kV of each bus whose level has only windings between phases, and no infeed.

    Nothing ties it to earth. OpenDSS goes by voltages to earth, so it may give it any base.
    """
    levels = DisjointSet(f"e{name.lower()}" for name in circuit.AllBusNames)
    for element in _each(circuit, "line", "reactor", "capacitor"):
        if all(bus in levels for bus in element.buses):
            levels.merge(element.buses[0], element.buses[-1])
    rated, earthed = {}, {levels[x.buses[0]] for x in _each(circuit, "vsource") if x.api.Enabled}
    for x in _each(circuit, "transformer", "autotrans"):
        for winding, bus in enumerate(x.buses if x.api.Enabled else ()):
            rated[levels[bus]] = _line_kv(x, winding)
            if _meets_neutral(x, winding):
                earthed.add(levels[bus])
    floating = rated.keys() - earthed
    return {bus: rated[levels[bus]] for bus in levels if levels[bus] in floating}


def _close_all(script: Interpreter) -> set[str]:
    """Close what is open, so that it has an impedance, and return its ids."""
    circuit, was_open = script.engine.ActiveCircuit, set()
    for name in circuit.AllElementNames:
        if (element := _Element(circuit, name)).is_open:
            was_open.add(element.id)
            if element.id.startswith(("line-", "transformer-", "autotrans-", "reactor-")):
                element.api.Enabled = True
                for terminal in range(1, element.api.NumTerminals + 1):
                    element.api.Close(terminal, 0)
    script.send("Set controlmode=off")
    if was_open:
        script.send("CalcVoltageBases")
    script.solve()
    return was_open


def _buses(draft: Draft, circuit: Any) -> None:
    floating = _floating_levels(circuit)
    for bus in circuit.Buses:
        name = f"e{bus.Name.lower()}"
        feeder.add_bus(draft, name, floating.get(name, _ROOT_3 * bus.kVBase), 0, 0, bus.Name)


def _balanced_ohms(element: _Element) -> complex:
    """The impedance at which balanced flow drops the voltage as its phases do on average."""
    count = element.api.NumConductors
    admittance = np.array(element.api.Yprim).view(complex).reshape(2 * count, 2 * count)
    live = np.isin(element.api.NodeOrder[:count], (1, 2, 3))
    ohms = np.linalg.inv(-admittance[:count, count:])[np.ix_(live, live)]
    # The other phases lag and lead by 120°, so each counts with cos 120° = −½.
    own, phases = np.trace(ohms), live.sum()
    return complex(3 * (own - (ohms.sum() - own) / 2) / phases**2)


def _series(draft: Draft, circuit: Any, was_open: set[str], switched: set[str]) -> None:
    """Lines, switches, and reactors and capacitors between two buses."""
    for element in _each(circuit, "line", "reactor", "capacitor"):
        start, end = element.buses[0], element.buses[-1]
        is_line, is_open = element.id.startswith("line-"), element.id in was_open
        if start == end or not (is_line or element.api.Enabled):
            continue
        if end.removesuffix(_OPEN) in draft.parts["nodes"] and end.endswith(_OPEN):
            draft.assumed.add(f"A line to a bus named X{_OPEN} is a tie to X", element.id)
            draft.parts["nodes"].pop(end, None)
            end, is_open = end.removesuffix(_OPEN), True
        if (phases := min(element.phases, 3)) < 3:
            draft.assumed.add(
                "A branch of one or two phases serves all that lies behind it", element.id
            )
        is_switch = is_line and element.text("switch") in ("yes", "true")
        ohms, kv = _balanced_ohms(element), draft.parts["nodes"][start]["base_kv"]
        fields: Fields = {"kind": "cable", **INDOORS}
        if is_line and not is_switch:
            fields = {"kind": "line", "length_km": _length_km(draft, circuit, element)}
            if element.text("cncables").strip("[]") or element.text("tscables").strip("[]"):
                fields["kind"] = "cable"
        draft.add(
            "branches",
            element.id,
            from_node=start,
            to_node=end,
            capacity_mw=phases * kv / _ROOT_3 * element.api.NormalAmps / 1000 or math.inf,
            r_ohm=ohms.real,
            x_ohm=ohms.imag,
            switchable=is_open or is_switch or element.id in switched,
            normally_open=is_open,
            **fields,
        )
    draft.assumed.add("A line is overhead unless it is made of cables, and a switch cannot fail")


def _length_km(draft: Draft, circuit: Any, line: _Element) -> float:
    unit = line.text("units")
    if unit not in _KM and (code := line.text("linecode")):
        circuit.LineCodes.Name = code
        unit = ("none", *_KM)[int(circuit.LineCodes.Units)]
        circuit.SetActiveElement(f"line.{line.name}")
    if unit not in _KM:
        draft.assumed.add("A length without a unit is in km", line.id)
    return line.number("length") * _KM.get(unit, 1)


def _meets_neutral(element: _Element, winding: int) -> bool:
    if element.phases > 1:
        return re.findall(r"\w+", element.text("conns"))[winding] != "delta"
    return sum(node in "123" for node in element.api.BusNames[winding].split(".")[1:3]) < 2


def _line_kv(element: _Element, winding: int) -> float:
    """A winding's rating between two phases. That of a single phase may be to the neutral."""
    to_neutral = element.phases == 1 and _meets_neutral(element, winding)
    return element.numbers("kvs")[winding] * (_ROOT_3 if to_neutral else 1)


def _transformer(draft: Draft, element: _Element, is_open: bool) -> None:
    """One of three windings becomes a star. Regulators are transformers at their solved taps."""
    buses, taps, mva = element.buses, element.numbers("taps"), element.numbers("kvas")[0] / 1000
    if len(buses) > 3:
        raise InputError(f"{element.id}: has {len(buses)} windings. Model it with three at most.")
    if any(tap != 1 for tap in taps):
        draft.assumed.add(
            "A regulator or tap stays where OpenDSS's power flow leaves it", element.id
        )
    kv = [_line_kv(element, winding) * tap for winding, tap in enumerate(taps)]
    r, x = (np.array(element.numbers(key)) / 100 / mva for key in ("%rs", "xscarray"))
    rating = element.number("normhkva") / 1000
    fields: Fields = {"capacity_mw": rating, "switchable": is_open, "normally_open": is_open}
    if len(buses) == 2:
        feeder.add_winding(draft, element.id, buses, kv, complex(r.sum(), x[0]), **fields)
    elif buses[1] == buses[2]:  # a centre tap, whose halves share the load
        ohms = complex(r[0] + r[1:].sum() / 4, x[:2].sum() / 2 - x[2] / 4)
        feeder.add_winding(draft, element.id, buses[:2], kv[:2], ohms, **fields)
    else:
        star = feeder.add_star(draft, element.id, buses[0], kv[0])
        for i, arm in enumerate(r + 1j * (x.sum() / 2 - x[::-1])):
            ends, levels = ([buses[i], star], [kv[i], kv[0]])
            order = slice(None, None, -1 if i else 1)
            feeder.add_winding(
                draft, f"{element.id}-{i + 1}", ends[order], levels[order], arm, **fields
            )


def _devices(
    draft: Draft, circuit: Any, was_open: set[str], phases: dict[str, np.ndarray]
) -> dict[str, complex]:
    """Add all that stands at one bus, and return the MVA that each bus draws in the original."""
    drawn = dict.fromkeys(draft.parts["nodes"], 0j)
    kinds = "vsource", "load", "capacitor", "reactor", "generator", "pvsystem", "storage"
    for x in _each(circuit, *kinds):
        kind, bus = x.id.partition("-")[0], x.buses[0]
        if bus != x.buses[-1] or not draft.keeps(x.id, x.id not in was_open, bus):
            continue
        if kind == "vsource":
            draft.assumed.add("An infeed holds its bus where OpenDSS's power flow has it", x.id)
            feeder.add_grid(draft, x.id, bus, float(np.mean(phases.get(bus, x.number("pu")))), 0, 0)
        elif kind in ("capacitor", "reactor"):
            steps = np.array(x.numbers("kvar")) / 1000
            mvar = steps[0] if kind == "reactor" else -steps.sum()
            feeder.add_shunt(draft, x.id, bus, 0, float(mvar))
            drawn[bus] += 1j * (mvar if kind == "reactor" else -steps @ x.numbers("states"))
        else:
            power = complex(x.number("kw"), x.number("kvar")) / 1000 if kind != "pvsystem" else 0j
            drawn[bus] += _add_device(draft, circuit.Solution, kind, x, power)
    return drawn


def _add_device(draft: Draft, solution: Any, kind: str, x: _Element, power: complex) -> complex:
    bus = x.buses[0]
    if kind == "load":
        power *= solution.LoadMult if x.text("status") == "variable" else 1
        draft.assumed.add("A load is balanced and draws constant power", x.id)
        feeder.add_demand(draft, x.id, bus, power.real, power.imag, x.name)
        return power
    if kind == "generator":
        mvar = max(abs(x.number(key)) for key in ("maxkvar", "minkvar", "kvar")) / 1000
        given = power * solution.GenMult
        feeder.add_generator(draft, x.id, bus, power.real, mvar, given.real, x.name)
        return -given
    if kind == "pvsystem":
        kw = x.number("pmpp") * min(x.number("irradiance"), x.number("%pmpp") / 100)
        mw = min(kw, x.number("kva")) / 1000
        draft.assumed.add(
            "A PV plant offers its power without Mvar, and forms no island", x.id, mw=mw
        )
        draft.add("sources", x.id, x.name, node=bus, kind="pv", capacity_mw=mw)
        return -mw
    full, held = x.number("kwhrated") / 1000, x.number("kwhstored") / 1000
    floor = full * x.number("%reserve") / 100
    draft.assumed.add("A store keeps its reserve, follows no set power and forms no island", x.id)
    draft.add(
        "storages",
        x.id,
        node=bus,
        kind="battery",
        capacity_mwh=full - floor,
        initial_mwh=max(held - floor, 0),
        power_mw=x.number("kwrated") / 1000,
        charge_efficiency=x.number("%effcharge") / 100,
        discharge_efficiency=x.number("%effdischarge") / 100,
    )
    return -power


def _report_error(draft: Draft, phases: dict[str, np.ndarray], drawn: dict[str, complex]) -> None:
    if not phases:
        draft.assumed.add("OpenDSS's own power flow does not converge, so the error is unknown")
    elif draft.settings["power_flow"] == "lindistflow":
        linear = linear_voltages(draft, drawn)
        errors = {
            bus: np.abs(phases[bus] - pu).max() for bus, pu in linear.items() if bus in phases
        }
        worst = max(errors, key=errors.__getitem__)
        draft.assumed.add(
            "The feeder is balanced. With OpenDSS's own dispatch, the linear voltages differ from "
            f"its phases by up to {errors[worst]:.3f} p.u.",
            worst,
        )
