"""Branch flows, loads, sources, converters and storage, for any carrier."""

from typing import Any

from iesenv.case.parts import Converter, Source, Storage
from iesenv.physics.block import Block


def add_flows(block: Block) -> dict[str, Any]:
    """|f| ≤ f_max. A branch that is one-way carries only that way, and a feeder delivers η·f."""
    flows = {}
    for branch in block.case.branches:
        most = block.loadable(branch.id, branch.capacity_mw)
        generator = block.generator_at(branch)
        if generator:
            most = min(most, generator.power_mw)
        forward, backward = branch.ways
        lower = -most if backward else 0
        upper = most if forward else 0
        flow = block.variable("flow", branch.id, (lower, upper))
        flows[branch.id] = flow
        block.inflow[branch.from_node].append(-flow)
        block.inflow[branch.to_node].append(branch.efficiency * flow)
    return flows


def add_loads(block: Block) -> None:
    """0 ≤ draw ≤ demand + standing losses, at the load's own power factor."""
    for load in block.case.loads:
        draw = block.variable("draw", load.id, (0, load.peak_mw))
        block.inflow[load.node].append(-draw)
        if load.peak_mvar:
            block.reactive_inflow[load.node].append(-load.peak_mvar / load.peak_mw * draw)


def add_sources(block: Block) -> None:
    """0 ≤ P ≤ available,   Q = k·P + Q_free,   |Q_free| ≤ Q_max."""
    for source in block.case.sources:
        most = block.loadable(source.id, source.capacity_mw)
        output = block.variable("output", source.id, (0, most))
        block.inflow[source.node].append(output)
        if source.mvar_per_mw:
            block.reactive_inflow[source.node].append(source.mvar_per_mw * output)
        _add_reactive(block, source, source.node, source.capacity_mvar)
        _add_drive(block, source, output)


def add_converters(block: Block) -> None:
    """Each input and output is a fixed ratio of the throughput u.  |Q| ≤ k·P_electric."""
    for converter in block.case.converters:
        most = block.loadable(converter.id, converter.capacity_mw)
        u = block.variable("throughput", converter.id, (0, most))
        for node, ratio in converter.inputs.items():
            block.inflow[node].append(-ratio * u)
        if converter.unit:
            # What a unit gives towards its floor, which its rule rewards.
            held = block.variable("held", converter.id, (0, most))
            block.require("held_throughput", converter.id, held <= u)
        pumped = 0.0
        buses = []
        for node, ratio in converter.outputs.items():
            block.inflow[node].append(ratio * u)
            if block.network.carrier_of(node) == "electricity":
                buses.append(node)
            else:
                pumped += ratio
        _add_drive(block, converter, pumped * u)
        if buses:
            reach = converter.max_mvar_per_mw * converter.outputs[buses[0]]
            q = _add_reactive(block, converter, buses[0], reach * converter.capacity_mw)
            if q is not None:
                reach = block.loadable(converter.id, reach)
                block.require("capability", converter.id, q <= reach * u, -q <= reach * u)


def add_storages(block: Block) -> None:
    """E_after = (1 − σ)·E_before + η_c·charge − discharge / η_d,   0 ≤ E ≤ E_max.

    The content of a failed pipe is spilled. A store may not charge and discharge at once: whoever
    uses the block enforces that, by a bound or a binary.
    """
    for store in block.case.storages:
        room = (0, store.capacity_mwh)
        charge = block.variable("charge", store.id, (0, 0 if store.is_reserve else store.power_mw))
        most = block.loadable(store.id, store.power_mw)
        discharge = block.variable("discharge", store.id, (0, most))
        before = block.state("stored_before", store.id, room)
        after = block.variable("stored", store.id, room, (0, 0) if store.branch else room)
        spill = block.variable("spill", store.id, (0, 0), room) if store.branch else 0
        kept = (1 - store.self_discharge_per_h) * before - spill
        change = store.charge_efficiency * charge - discharge / store.discharge_efficiency
        block.require("storage_balance", store.id, after == kept + change)
        block.inflow[store.node].append(discharge - charge)
        _add_reactive(block, store, store.node, store.capacity_mvar)
        _add_drive(block, store, discharge)


def _add_reactive(block: Block, device: Source | Converter | Storage, bus: str, most: float) -> Any:
    if not most or block.case.power_flow != "lindistflow":
        return None
    most = block.loadable(device.id, most)
    q = block.variable("reactive", device.id, (-most, most))
    block.reactive_inflow[bus].append(q)
    if getattr(device, "price_per_mvarh", 0):
        size = block.state("reactive_bought", device.id, (0, most))
        block.require("reactive_size", device.id, q <= size, -q <= size)
    return q


def _add_drive(block: Block, device: Source | Converter | Storage, delivered: Any) -> None:
    if device.drive:
        block.inflow[device.drive.bus].append(-device.drive.mw_per_mw * delivered)
