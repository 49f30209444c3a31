"""An OpenDSS circuit as plain data, with each value as the engine has solved it.

Devices and voltages are read from the script's own solution. Then every branch is closed, so that
it has an impedance and each bus has a level.
"""

from dataclasses import dataclass, field

import numpy as np

from iesenv.case.limits import MAX_NODES
from iesenv.errors import InputError
from iesenv.importers.dss_allowed import CONTROLS, PROTECTION
from iesenv.importers.dss_devices import DEVICES, Device, Shunt, mva_at_1_kv, read_device
from iesenv.importers.dss_element import (
    PHASES,
    ROOT_3,
    SERIES,
    TRANSFORMERS,
    Element,
    elements,
)
from iesenv.importers.dss_engine import Engine
from iesenv.importers.dss_levels import Level, find_levels, phase_kv, script_bases
from iesenv.importers.dss_script import Word

#: Units of length by the first two letters of their names, in the order of OpenDSS's codes from 1.
_KM = {"mi": 1.609344, "kf": 0.3048, "km": 1.0, "m": 1e-3, "ft": 3.048e-4, "in": 2.54e-5}
_KM |= {"cm": 1e-5, "mm": 1e-6, "me": 1e-3}
#: A phase below this share of its base is dead.
_DEAD_PU = 0.1


@dataclass
class Bus:
    level: Level
    #: The voltage in p.u. of each live phase.
    voltages: np.ndarray
    #: The same between each two phases, which a delta device sees. Empty unless it has three.
    between_phases: np.ndarray


@dataclass
class Branch:
    """A line, or a reactor or a capacitor between two buses."""

    id: str
    buses: list[str]
    phases: int
    #: The impedance matrix of the conductors that are phases.
    ohms: np.ndarray
    amps: float
    is_open: bool
    #: "line" or "cable". Switches, reactors and capacitors have no extent, and are "switch" or "".
    kind: str = ""
    length: float = 0.0
    #: None if the length has no unit.
    km_per_length: float | None = None


@dataclass
class Transformer:
    """The lists go by winding, and impedances are per unit of 1 MVA."""

    id: str
    buses: list[str]
    kv: list[float]
    taps: list[float]
    is_open: list[bool]
    resistances: np.ndarray
    #: Between windings 1 and 2, 1 and 3, and 2 and 3.
    reactances: np.ndarray
    rating_mva: float


@dataclass
class Circuit:
    """Buses go by their names in the script, and elements by `class-name`."""

    converged: bool
    buses: dict[str, Bus] = field(default_factory=dict)
    branches: list[Branch] = field(default_factory=list)
    transformers: list[Transformer] = field(default_factory=list)
    devices: list[Device] = field(default_factory=list)
    #: Elements that join no phases of two buses: neutrals, earths and jumpers within a bus.
    neutrals: list[str] = field(default_factory=list)
    #: Branches and devices of which some phases are open, and others closed. They count as open.
    partly_open: list[str] = field(default_factory=list)
    #: The branches that a switch control operates, and those that protection would open.
    controlled: set[str] = field(default_factory=set)
    tripping: list[str] = field(default_factory=list)
    #: The classes of control and protection that occur.
    controls: list[str] = field(default_factory=list)


def read_circuit(engine: Engine, line_units: dict[str, dict[str, str]]) -> Circuit:
    """Solve the engine's circuit and read it. That leaves the circuit altered."""
    engine.send("BuildY")  # so that the loads' admittances follow every option
    engine.solve()
    if engine.circuit.NumBuses > MAX_NODES:
        raise InputError(f"has {engine.circuit.NumBuses:,} buses. Reduce them to {MAX_NODES:,}.")
    circuit = Circuit(converged=engine.circuit.Solution.Converged)
    solved = phase_kv(engine)
    given = script_bases(engine, solved)
    opened = _open_phases(engine)
    circuit.partly_open = [part for part, cut in opened.items() if not cut.any(axis=0).all()]
    circuit.devices = [
        read_device(engine, element, element.id in opened)
        for element in elements(engine, *DEVICES)
        if element.kind not in SERIES or len(set(element.buses)) == 1
    ]
    _read_controls(engine, circuit, opened)

    _close_branches(engine, {*opened, *circuit.tripping})
    _read_whole_banks(engine, circuit)
    levels = {bus: level for level in find_levels(engine, given) for bus in level.buses}
    for bus in engine.circuit.AllBusNames:
        level = levels[bus]
        phase_kvs = solved.get(bus, np.zeros(0))
        voltages = _per_unit(phase_kvs, level)
        between_phases = _between_phases(phase_kvs, level) if len(voltages) == 3 else np.zeros(0)
        circuit.buses[bus] = Bus(level, voltages, between_phases)
    _read_branches(engine, circuit, opened, line_units)
    for element in elements(engine, *TRANSFORMERS):
        circuit.transformers.append(_transformer(element, opened))
    return circuit


def _open_phases(engine: Engine) -> dict[str, np.ndarray]:
    """`Element.open_phases` of each element that has any."""
    every = elements(engine, *SERIES, *TRANSFORMERS, *DEVICES)
    found = {element.id: element.open_phases() for element in every}
    return {part: cut for part, cut in found.items() if cut.any()}


def _read_controls(engine: Engine, circuit: Circuit, opened: dict[str, np.ndarray]) -> None:
    """Note the controls, freeze them, and find out what protection does if it may act."""
    circuit.controls = [kind for kind in (*sorted(CONTROLS), *PROTECTION) if engine.names(kind)]
    for control in elements(engine, "swtcontrol"):
        circuit.controlled.add(control.text("switchedobj").replace(".", "-", 1))
    if set(circuit.controls).isdisjoint(PROTECTION):
        return
    for kind in CONTROLS:
        engine.send(f"Disable {kind}.*")
    engine.solve_with_protection()
    for part, cut in _open_phases(engine).items():
        if (cut > opened.get(part, False)).any():
            circuit.tripping.append(part)


def _close_branches(engine: Engine, opened: set[str]) -> None:
    """Close these branches and every capacitor's steps, and solve the circuit without load."""
    for name in engine.names("capacitor"):
        steps = len(Element(engine, "capacitor", name).numbers("states"))
        engine.edit("Edit", "capacitor", name, [Word("states", "1 " * steps)])
    for element in elements(engine, *SERIES, *TRANSFORMERS):
        if element.id in opened:
            element.api.Enabled = True
            for terminal in range(len(element.buses)):
                element.api.Close(terminal + 1, 0)
    engine.send("CalcVoltageBases")


def _read_whole_banks(engine: Engine, circuit: Circuit) -> None:
    for device in circuit.devices:
        if isinstance(device, Shunt) and device.id.startswith("capacitor-"):
            device.whole = mva_at_1_kv(Element(engine, "capacitor", device.name))


def _between_phases(phase_kvs: np.ndarray, level: Level) -> np.ndarray:
    return np.abs(phase_kvs - np.roll(phase_kvs, 1)) / level.base_kv


def _per_unit(phase_kvs: np.ndarray, level: Level) -> np.ndarray:
    if level.is_earthed:
        voltages = ROOT_3 * np.abs(phase_kvs) / level.base_kv
    else:
        voltages = _between_phases(phase_kvs, level)
    return np.asarray(voltages[voltages > _DEAD_PU])


def _read_branches(
    engine: Engine,
    circuit: Circuit,
    opened: dict[str, np.ndarray],
    line_units: dict[str, dict[str, str]],
) -> None:
    codes = {code.Name: int(code.Units) for code in engine.circuit.LineCodes}
    code_units = {name: ("none", *_KM)[number] for name, number in codes.items()}
    for element in elements(engine, *SERIES):
        is_shunt = len(set(element.buses)) == 1
        if is_shunt and element.kind != "line":
            continue
        is_phase = np.isin(element.nodes(), PHASES).all(axis=0)
        if is_shunt or not is_phase.any():
            circuit.neutrals.append(element.id)
            continue
        count = element.api.NumConductors
        ohms = np.linalg.inv(-element.admittance()[:count, count:])
        branch = Branch(
            id=element.id,
            buses=element.buses,
            phases=min(int(is_phase.sum()), len(PHASES)),
            ohms=ohms[np.ix_(is_phase, is_phase)],
            amps=element.api.NormalAmps,
            is_open=element.id in opened,
        )
        if element.kind == "line":
            branch.kind = _line_kind(element)
            branch.length = element.number("length")
            branch.km_per_length = _km_per_length(element, line_units[element.name], code_units)
        circuit.branches.append(branch)


def _line_kind(line: Element) -> str:
    if line.text("switch") in ("yes", "true"):
        return "switch"
    if line.text("cncables").strip("[]") or line.text("tscables").strip("[]"):
        return "cable"
    return "line"


def _km_per_length(
    line: Element, stated: dict[str, str], code_units: dict[str, str]
) -> float | None:
    """By the first unit there is: the line's, the one that it has lost, or its line code's."""
    units = [line.text("units"), stated.get("units", "")]
    units.append(code_units.get(stated.get("linecode", ""), ""))
    if line.text("geometry") or line.text("spacing"):
        units.append("m")  # impedances from a geometry are per metre
    return next((_KM[unit[:2]] for unit in units if unit[:2] in _KM), None)


def _transformer(element: Element, opened: dict[str, np.ndarray]) -> Transformer:
    count = len(element.buses)
    if count > 3:
        raise InputError(f"{element.id}: has {count} windings. Model it with three at most.")
    mva = element.numbers("kvas")[0] / 1000
    return Transformer(
        id=element.id,
        buses=element.buses,
        kv=element.winding_kv(),
        taps=element.numbers("taps"),
        is_open=[bool(row.any()) for row in opened.get(element.id, np.zeros((count, 1)))],
        resistances=np.array(element.numbers("%rs")) / 100 / mva,
        reactances=np.array(element.numbers("xscarray")) / 100 / mva,
        rating_mva=element.number("normhkva") / 1000,
    )
