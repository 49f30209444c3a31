"""Electric power flow."""

import math
from typing import Any

from iesenv.physics.block import Block


def add_lindistflow(block: Block, flow: dict[str, Any]) -> None:
    """LinDistFlow in squared per-unit voltage v, on every closed line i-j:

    v_i / tap² − v_j = 2·(r·P + x·Q) / base_kv²,   |Q| ≤ Q_max,   V_min² ≤ v ≤ V_max²

    A source with a voltage set-point holds its bus there. In an island the level is free.
    """
    case = block.case
    buses = {bus.id: bus for bus in block.of(case.nodes, "electricity")}
    v = {
        name: block.state("voltage", name, (bus.voltage_pu[0] ** 2, bus.voltage_pu[1] ** 2))
        for name, bus in buses.items()
    }
    for line in _lines(block):
        limit = line.capacity_mw if line.capacity_mvar is None else line.capacity_mvar
        limit = block.loadable(line.id, limit)
        generator = block.generator_at(line)
        if generator:
            limit = min(limit, generator.capacity_mvar)
        q = block.variable("reactive_flow", line.id, (-limit, limit))
        block.reactive_inflow[line.from_node].append(-q)
        block.reactive_inflow[line.to_node].append(q)
        start = v[line.from_node]
        end = v[line.to_node]
        tap = line.tap_ratio**2
        widest = max(start.ub / tap - end.lb, end.ub - start.lb / tap)
        drop = (
            2 * (line.r_ohm * flow[line.id] + line.x_ohm * q) / buses[line.from_node].base_kv ** 2
        )
        release = block.release("voltage_release", line.id, widest)
        block.require("voltage_law", line.id, start / tap - end == drop + release)
    for source in block.of(case.sources, "electricity"):
        if source.voltage_pu:
            bus = v[source.node]
            release = block.release("voltage_release", source.id, bus.ub - bus.lb)
            block.require("voltage_law", source.id, bus == source.voltage_pu**2 + release)


def add_dc_flow(block: Block, flow: dict[str, Any]) -> None:
    """DC flow on every closed line i-j:  θ_i − θ_j = x·P / base_kv²,  |θ| ≤ π."""
    buses = {bus.id: bus for bus in block.of(block.case.nodes, "electricity")}
    angle = {name: block.state("angle", name, (-math.pi, math.pi)) for name in buses}
    for line in _lines(block):
        shift = line.x_ohm * flow[line.id] / buses[line.from_node].base_kv ** 2
        release = block.release("angle_release", line.id, 2 * math.pi)
        difference = angle[line.from_node] - angle[line.to_node]
        block.require("angle_law", line.id, difference == shift + release)


def _lines(block: Block) -> list[Any]:
    return [b for b in block.of(block.case.branches, "electricity") if b.kind != "feeder"]
