"""The balanced equivalent of an OpenDSS feeder, at the taps and states of its own power flow.

`dss_interpreter` reads the script into an engine, and `dss_circuit` reads the solved circuit out of
it. This module builds the case from that, and `dss_compare` checks the case against the solution.
"""

import math
from pathlib import Path

import numpy as np

from iesenv.errors import InputError
from iesenv.importers import dss_devices as devices
from iesenv.importers import feeder
from iesenv.importers.draft import INDOORS, Draft, Fields
from iesenv.importers.dss_circuit import Branch, Circuit, Transformer, read_circuit
from iesenv.importers.dss_compare import compare, node_id, warn
from iesenv.importers.dss_element import ROOT_3, elements
from iesenv.importers.dss_engine import Engine
from iesenv.importers.dss_interpreter import Interpreter

#: The IEEE feeders draw an open switch as a line to a bus of its own, such as `300_open`.
_OPEN = "_open"


def read_opendss(path: Path, power_flow: str | None) -> Draft:
    """Bus 650 becomes `e650`, and every element `class-name`, such as `line-650632`."""
    draft = Draft("OpenDSS")
    script = _read_script(draft, path)
    circuit = read_circuit(script.engine, script.line_units)
    script.engine.send("Clear")  # dss-python never frees a context
    _note_omissions(draft, script, circuit)
    draft.coordinates = {node_id(bus): point for bus, point in script.coordinates.items()}
    _add_buses(draft, circuit)
    _add_branches(draft, circuit)
    for transformer in circuit.transformers:
        _add_transformer(draft, transformer)
    for device in circuit.devices:
        _add_device(draft, circuit, device)
    feeder.finish_feeder(draft, power_flow)
    compare(draft, circuit)
    return draft


def _read_script(draft: Draft, path: Path) -> Interpreter:
    """OpenDSS remembers `DefaultBaseFrequency`, so a script may work only from its second run."""
    engine = Engine()
    script = Interpreter(engine)
    script.read(path)
    if not engine.api.NumCircuits:
        raise InputError("defines no circuit. Give the master file, which has 'New Circuit'.")
    if _has_source_at_frequency(engine):
        return script
    script = Interpreter(engine)
    script.read(path)
    hertz = engine.circuit.Solution.Frequency
    if not _has_source_at_frequency(engine):
        raise InputError(
            f"is solved at {hertz:g} Hz, at which no source gives a voltage. Put "
            f"'Set DefaultBaseFrequency={hertz:g}' before 'New Circuit', and set no other."
        )
    draft.assumed.add(
        f"The whole circuit has {hertz:g} Hz, though the script sets that after 'New Circuit'"
    )
    return script


def _has_source_at_frequency(engine: Engine) -> bool:
    hertz = engine.circuit.Solution.Frequency
    sources = elements(engine, "vsource")
    return any(math.isclose(source.number("frequency"), hertz) for source in sources)


def _note_omissions(draft: Draft, script: Interpreter, circuit: Circuit) -> None:
    for reason, names in script.skipped.items():
        draft.dropped.add(reason, ", ".join(names))  # as one name, so that none is cut off
    if circuit.controls:
        draft.dropped.add(
            "Controls and protection, beyond the states that they leave in OpenDSS's power flow",
            ", ".join(circuit.controls),
        )
    for part in circuit.neutrals:
        draft.dropped.add("Neutrals, earths and jumpers within a bus", part)
    for part in circuit.partly_open:
        warn(draft, "an element is open in the case, but only in some phases in OpenDSS", part)
    for part in circuit.tripping:
        warn(draft, "a branch is closed in the case, but its protection trips in OpenDSS", part)
    for part in script.edited_originals:
        warn(draft, "as in OpenDSS, '~' after 'like=' edits the original and not the copy", part)
    if not "snapshot".startswith(script.mode):
        warn(
            draft,
            f"the script ends in the solution mode '{script.mode:.20}', but the case is the "
            "circuit's snapshot. Give loads over time with --profiles",
        )


def _add_buses(draft: Draft, circuit: Circuit) -> None:
    used = {bus for branch in circuit.branches for bus in branch.buses}
    used |= {bus for transformer in circuit.transformers for bus in transformer.buses}
    used |= {device.bus for device in circuit.devices if not isinstance(device, devices.Shunt)}
    for name, bus in circuit.buses.items():
        node = node_id(name)
        level = bus.level
        if name not in used:
            draft.dropped.add("Buses that no phase reaches", node)
            continue
        feeder.add_bus(draft, node, level.base_kv, 0, 0, name)
        if level.script_kv and not math.isclose(level.script_kv, level.base_kv, rel_tol=1e-3):
            warn(
                draft,
                f"a level has its rating of {level.base_kv:g} kV as its base, where OpenDSS gives "
                f"it {level.script_kv:g} kV",
                node,
            )
    if not any(bus.level.script_kv for bus in circuit.buses.values()):
        draft.assumed.add("Base voltages are the transformers' ratings")


def _add_branches(draft: Draft, circuit: Circuit) -> None:
    occupied = {device.bus for device in circuit.devices}
    occupied |= {bus for transformer in circuit.transformers for bus in transformer.buses}
    occupied |= {branch.buses[0] for branch in circuit.branches}
    for branch in circuit.branches:
        start, end = branch.buses
        is_open = branch.is_open
        tied = end.removesuffix(_OPEN)
        if tied != end and end not in occupied and node_id(tied) in draft.parts["nodes"]:
            draft.assumed.add(f"A line to a bus named X{_OPEN} is a tie to X", branch.id)
            draft.parts["nodes"].pop(node_id(end), None)
            end = tied
            is_open = True
        if branch.phases < 3:
            draft.assumed.add(
                "A branch of one or two phases serves all that lies behind it", branch.id
            )
        ohms = _balanced_ohms(branch.ohms)
        phase_kv = circuit.buses[start].level.base_kv / ROOT_3
        draft.add(
            "branches",
            branch.id,
            from_node=node_id(start),
            to_node=node_id(end),
            capacity_mw=branch.phases * phase_kv * branch.amps / 1000 or math.inf,
            r_ohm=ohms.real,
            x_ohm=ohms.imag,
            switchable=is_open or branch.kind == "switch" or branch.id in circuit.controlled,
            normally_open=is_open,
            **_extent(draft, branch),
        )
    draft.assumed.add("A line is overhead unless it is made of cables, and a switch cannot fail")
    if not any(part["switchable"] and not part["normally_open"] for part in draft.all("branches")):
        feeder.switch_every_line(draft)


def _balanced_ohms(ohms: np.ndarray) -> complex:
    """The impedance at which balanced flow drops the voltage as the phases do on average."""
    own = np.trace(ohms)
    mutual = ohms.sum() - own
    # The other phases lag and lead by 120°, so each counts with cos 120° = −½.
    return complex(3 * (own - mutual / 2) / len(ohms) ** 2)


def _extent(draft: Draft, branch: Branch) -> Fields:
    if branch.kind not in ("line", "cable"):
        return {"kind": "cable", **INDOORS}
    if branch.km_per_length is None:
        draft.assumed.add("A length without a unit is in km", branch.id)
    return {"kind": branch.kind, "length_km": branch.length * (branch.km_per_length or 1)}


def _add_transformer(draft: Draft, transformer: Transformer) -> None:
    """One of three windings becomes a star. Regulators are transformers at their solved taps."""
    part = transformer.id
    nodes = [node_id(bus) for bus in transformer.buses]
    kv = [rated * tap for rated, tap in zip(transformer.kv, transformer.taps, strict=True)]
    resistances = transformer.resistances
    reactances = transformer.reactances
    if any(tap != 1 for tap in transformer.taps):
        draft.assumed.add("A regulator or tap stays where OpenDSS's power flow leaves it", part)

    def fields(is_open: bool) -> Fields:
        rating = transformer.rating_mva
        return {"capacity_mw": rating, "switchable": is_open, "normally_open": is_open}

    if len(nodes) == 2:
        ohms = complex(resistances.sum(), reactances[0])
        feeder.add_winding(draft, part, nodes, kv, ohms, **fields(any(transformer.is_open)))
    elif nodes[1] == nodes[2]:  # a centre tap, whose halves share the load
        resistance = resistances[0] + resistances[1:].sum() / 4
        ohms = complex(resistance, reactances[:2].sum() / 2 - reactances[2] / 4)
        feeder.add_winding(draft, part, nodes[:2], kv[:2], ohms, **fields(any(transformer.is_open)))
    else:
        star = feeder.add_star(draft, part, nodes[0], kv[0])
        arms = resistances + 1j * (reactances.sum() / 2 - reactances[::-1])
        for winding, arm in enumerate(arms):
            ends = [star, nodes[winding]] if winding else [nodes[0], star]
            state = fields(transformer.is_open[winding])
            feeder.add_winding(
                draft, f"{part}-{winding + 1}", ends, [kv[0], kv[winding]], arm, **state
            )


def _add_device(draft: Draft, circuit: Circuit, device: devices.Device) -> None:
    part = device.id
    node = node_id(device.bus)
    if not draft.keeps(part, device.in_service, node):
        return
    bus = circuit.buses[device.bus]
    match device:
        case devices.Infeed():
            draft.assumed.add("An infeed holds its bus where OpenDSS's power flow has it", part)
            is_solved = circuit.converged and len(bus.voltages)
            voltage = float(bus.voltages.mean()) if is_solved else device.set_pu
            feeder.add_grid(draft, part, node, voltage, 0, 0)
        case devices.Load():
            draft.assumed.add("A load is balanced and draws constant power", part)
            mva = device.nominal
            feeder.add_demand(draft, part, node, mva.real, mva.imag, device.name)
        case devices.Shunt():
            mva = device.mva_at(bus.level.base_kv)
            feeder.add_shunt(draft, part, node, mva.real, mva.imag)
            if not mva:
                draft.dropped.add("Neutrals, earths and jumpers within a bus", part)
        case devices.Generator():
            limits = (device.mw, device.most_mvar)
            feeder.add_generator(draft, part, node, *limits, device.set_mw, device.name)
        case devices.Photovoltaic():
            draft.assumed.add(
                "A PV plant offers its power without Mvar, and forms no island", part, mw=device.mw
            )
            draft.add("sources", part, device.name, node=node, kind="pv", capacity_mw=device.mw)
        case devices.Store():
            _add_store(draft, device)
        case _:
            draft.dropped.add(
                "Current sources, sources in series, induction machines and faults",
                part,
                mw=abs(device.solved.real),
            )
            warn(draft, "an element acts in OpenDSS's solution, but is not in the case", part)


def _add_store(draft: Draft, store: devices.Store) -> None:
    draft.assumed.add(
        "A store keeps its reserve, follows no set power and forms no island", store.id
    )
    draft.add(
        "storages",
        store.id,
        node=node_id(store.bus),
        kind="battery",
        capacity_mwh=store.full_mwh - store.reserve_mwh,
        initial_mwh=max(store.held_mwh - store.reserve_mwh, 0),
        power_mw=store.mw,
        charge_efficiency=store.charge_efficiency,
        discharge_efficiency=store.discharge_efficiency,
    )
