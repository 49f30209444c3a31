"""Comparing an imported feeder with OpenDSS's solution of it, and warning where they differ."""

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from iesenv.importers.draft import Draft
from iesenv.importers.dss_circuit import Circuit
from iesenv.importers.dss_devices import Device, Generator, Load, Photovoltaic, Shunt
from iesenv.importers.widening import linear_voltages

#: Powers agree within this share, which is well above the tolerance of OpenDSS's iteration.
_AGREE = 0.01
#: A bus whose solved voltage is outside this range of its base has the wrong base, or collapses.
_PLAUSIBLE_PU = (0.8, 1.2)


def node_id(bus: str) -> str:
    return f"e{bus}"


def warn(draft: Draft, sentence: str, *names: str) -> None:
    draft.assumed.add(f"Warning: {sentence}", *names)


def compare(draft: Draft, circuit: Circuit) -> None:
    """Compare the finished draft with the solution, and add the findings to its notes."""
    if not circuit.converged:
        warn(draft, "OpenDSS's own power flow does not converge, so the error is unknown")
        return
    live = {
        node_id(name): bus.voltages
        for name, bus in circuit.buses.items()
        if len(bus.voltages) and node_id(name) in draft.parts["nodes"]
    }
    _compare_buses(draft, circuit, live)
    for device in circuit.devices:
        if device.in_service and node_id(device.bus) in live:
            bus = circuit.buses[device.bus]
            _compare_device(draft, device, np.append(bus.voltages, bus.between_phases))
    if draft.settings["power_flow"] == "lindistflow":
        _compare_voltages(draft, circuit, live)


def _compare_buses(draft: Draft, circuit: Circuit, live: dict[str, np.ndarray]) -> None:
    low, high = _PLAUSIBLE_PU
    fed = _fed_nodes(draft)
    for node in map(node_id, circuit.buses):
        if node in fed and node not in live:
            warn(draft, "a bus is fed in the case, but dead in OpenDSS's solution", node)
        elif node in live and node not in fed:
            warn(draft, "a bus is live in OpenDSS's solution, but has no infeed in the case", node)
        elif node in live and not low < live[node].max() < high:
            about = f"{node} at {live[node].max():.2f} p.u."
            warn(draft, "OpenDSS's solution has a bus far from its base voltage", about)


def _fed_nodes(draft: Draft) -> set[str]:
    islands = DisjointSet(draft.parts["nodes"])
    for branch in draft.all("branches"):
        if not branch.get("normally_open"):
            islands.merge(branch["from_node"], branch["to_node"])
    infeeds = [source["node"] for source in draft.all("sources") if source["kind"] == "grid"]
    return {node for infeed in infeeds for node in islands.subset(infeed)}


def _compare_device(draft: Draft, device: Device, voltages: np.ndarray) -> None:
    """A constant impedance is as far from its nominal power as a voltage can take a device."""
    by_voltage = float(np.abs(voltages**2 - 1).max())
    source = draft.parts["sources"].get(device.id, {})
    if isinstance(device, Load):
        _compare_load(draft, device, by_voltage)
    elif isinstance(device, Shunt) and source:
        mvar = source["capacity_mvar"] * abs(device.switched_on / device.whole)
        if _differ(mvar, -device.solved.imag, _AGREE + by_voltage):
            about = _both(device, mvar, -device.solved.imag, "kvar")
            warn(draft, "a capacitor gives other power in OpenDSS's solution", about)
    elif isinstance(device, Generator | Photovoltaic):
        mw = device.set_mw if isinstance(device, Generator) else device.mw
        if _differ(mw, -device.solved.real, _AGREE + by_voltage):
            about = _both(device, mw, -device.solved.real, "kW")
            warn(draft, "a generator or PV plant gives other power in OpenDSS's solution", about)


def _compare_load(draft: Draft, load: Load, by_voltage: float) -> None:
    part = draft.parts["loads"].get(load.id)
    mva = complex(part["peak_mw"], part["peak_mvar"]) if part else load.nominal
    if _differ(mva, load.solved, _AGREE + by_voltage):
        warn(
            draft,
            "a load draws other power in OpenDSS's solution. Check its kV, phases and model",
            _both(load, abs(mva), abs(load.solved), "kVA"),
        )
    elif _differ(mva, load.solved, _AGREE):
        draft.assumed.add(
            "A load has its nominal power, from which its voltage moves it by over "
            f"{100 * _AGREE:g} % in OpenDSS's solution",
            load.id,
        )


def _differ(imported: complex, solved: complex, share: float) -> bool:
    one_watt = 1e-6
    return abs(solved - imported) > share * abs(imported) + one_watt


def _both(device: Device, imported: float, solved: float, unit: str) -> str:
    return f"{device.id}: {1000 * solved:.4g} {unit} for {1000 * imported:.4g}"


def _compare_voltages(draft: Draft, circuit: Circuit, live: dict[str, np.ndarray]) -> None:
    drawn = dict.fromkeys(draft.parts["nodes"], 0j)
    for device in circuit.devices:
        node = node_id(device.bus)
        if node not in drawn or device.id.startswith("vsource-"):
            continue
        if isinstance(device, Load):
            drawn[node] += device.nominal
        elif isinstance(device, Shunt):
            drawn[node] += device.switched_on * draft.parts["nodes"][node]["base_kv"] ** 2
        else:
            drawn[node] += device.solved
    linear = linear_voltages(draft, drawn)
    errors = {node: np.abs(live[node] - pu).max() for node, pu in linear.items() if node in live}
    if errors:
        worst = max(errors, key=errors.__getitem__)
        draft.assumed.add(
            "The feeder is balanced. With OpenDSS's own dispatch, the linear voltages differ from "
            f"its phases by up to {errors[worst]:.3f} p.u.",
            worst,
        )
