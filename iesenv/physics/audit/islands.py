"""The connected pieces of a network in one hour, with what each device puts in or takes out."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

from scipy.cluster.hierarchy import DisjointSet

from iesenv.case import Branch, Case, Converter, Node, Source, Storage
from iesenv.physics.audit.findings import NOISE, Findings
from iesenv.physics.audit.snapshot import Snapshot

Result = TypeVar("Result")


@dataclass(frozen=True)
class Injection:
    """The power that a part gives to a node in the linear solution. A consumer's is negative."""

    part: str
    node: str
    mw: float
    mvar: float = 0.0
    #: The most that it could give in this hour, and by its rating.
    most_mw: float = 0.0
    rated_mw: float = 0.0
    #: It can give or take `free_mvar + free_mvar_per_mw·P` about `mvar_per_mw·P`.
    free_mvar: float = 0.0
    free_mvar_per_mw: float = 0.0
    mvar_per_mw: float = 0.0
    forms_island: bool = False
    voltage_pu: float | None = None
    #: The electric power of its pump or compressor.
    drive_mw: float = 0.0
    #: What a load draws beyond what it is served: the linear model's pipe losses.
    loss_mw: float = 0.0
    is_vent: bool = False


@dataclass
class Island:
    state: Snapshot
    nodes: list[Node] = field(default_factory=list)
    branches: list[Branch] = field(default_factory=list)
    injections: list[Injection] = field(default_factory=list)
    #: A device that can form an island stands in it, or beyond its feeders.
    is_formed: bool = False

    @property
    def step(self) -> int:
        return self.state.step

    @property
    def supplied_mw(self) -> float:
        return sum(x.mw for x in self.injections if x.mw > 0 or x.is_vent)


def find_islands(
    case: Case, states: Sequence[Snapshot], carrier: str, findings: Findings
) -> list[Island]:
    """The islands of a carrier that carry any power. Each must balance in the linear solution.

    A lossy feeder has no law of its own, so it counts as a consumer and a source. Either end can
    hold a voltage.
    """
    nodes = {node.id: node for node in case.nodes if node.carrier == carrier}
    if not nodes:
        return []
    found = []
    for state in states:
        joined = DisjointSet(nodes)
        closed = [
            branch
            for branch in case.branches
            if branch.from_node in nodes and branch.kind != "feeder" and branch.id in state.active
        ]
        for branch in closed:
            joined.merge(*branch.terminals)
        islands: dict[str, Island] = defaultdict(lambda state=state: Island(state))  # type: ignore[misc]
        for node in nodes.values():
            islands[joined[node.id]].nodes.append(node)
        for branch in closed:
            islands[joined[branch.from_node]].branches.append(branch)
        for injection in _injections(case, state, nodes):
            islands[joined[injection.node]].injections.append(injection)
        feeders = {b.id: b for b in case.branches if b.kind == "feeder" and b.from_node in nodes}
        for name in feeders.keys() & state.active:
            joined.merge(*feeders[name].terminals)
        formers = (x for island in islands.values() for x in island.injections if x.forms_island)
        formed = {joined[x.node] for x in formers if x.part not in feeders}
        for island in islands.values():
            island.is_formed = joined[island.nodes[0].id] in formed
            surplus = sum(x.mw - x.loss_mw for x in island.injections)
            findings.limit("balance", state.step, island.nodes[0].id, abs(surplus), 0.0)
            if any(abs(x.mw) > NOISE for x in island.injections):
                found.append(island)
    return found


def solve_together(
    islands: list[Island], solve: Callable[[list[Island]], list[Result] | None], findings: Findings
) -> Iterator[tuple[Island, Result]]:
    """Solve many islands as one network, which is far quicker than one by one.

    `solve` returns None if it does not converge. Halving the list then finds the islands at fault.
    """
    if not islands:
        return
    results = solve(islands)
    if results is not None:
        yield from zip(islands, results, strict=True)
    elif len(islands) == 1:
        report_failure("no_solution", islands[0], findings)
    else:
        yield from solve_together(islands[: len(islands) // 2], solve, findings)
        yield from solve_together(islands[len(islands) // 2 :], solve, findings)


def report_failure(kind: str, island: Island, findings: Findings) -> None:
    """An island that cannot run at all, with the MW at stake."""
    at_stake = max(abs(island.supplied_mw), *(abs(x.mw) for x in island.injections))
    findings.limit(kind, island.step, island.nodes[0].id, at_stake, 0.0)


def _injections(case: Case, state: Snapshot, nodes: dict[str, Node]) -> Iterator[Injection]:
    for load in case.loads:
        served = state.get("served", load.id)
        if load.node in nodes and served:
            mvar = served * load.peak_mvar / load.peak_mw
            loss = state.get("draw", load.id, served) - served
            yield Injection(load.id, load.node, -served, -mvar, loss_mw=loss)
    for feeder in case.branches:
        if feeder.kind == "feeder" and feeder.from_node in nodes and feeder.id in state.active:
            flow = state.get("flow", feeder.id)
            rated = feeder.efficiency * feeder.capacity_mw
            end = partial(Injection, feeder.id, rated_mw=rated, forms_island=True)
            yield end(feeder.from_node, -flow, most_mw=-flow)
            yield end(feeder.to_node, feeder.efficiency * flow, most_mw=rated)
    for node, vented in state.values.get("vent", {}).items():
        if node in nodes and vented:
            yield Injection(node, node, -vented, is_vent=True)
    devices: tuple[Source | Converter | Storage, ...]
    devices = (*case.sources, *case.converters, *case.storages)
    for device in devices:
        if device.id not in state.active:
            continue
        if not nodes.keys().isdisjoint(device.terminals):
            yield from (x for x in _device(device, state, nodes) if x.node in nodes)
        if device.drive and device.drive.bus in nodes:
            if isinstance(device, Converter):
                pumped = sum(ratio for node, ratio in device.outputs.items() if node not in nodes)
                delivered = pumped * state.get("throughput", device.id)
            else:
                delivered = state.get("output", device.id) + state.get("discharge", device.id)
            yield Injection(device.id, device.drive.bus, -device.drive.mw_per_mw * delivered)


def _device(
    device: Source | Converter | Storage, state: Snapshot, nodes: dict[str, Node]
) -> Iterator[Injection]:
    name = device.id
    mvar = state.get("reactive", device.id)
    drive = device.drive.mw_per_mw if device.drive else 0.0
    if isinstance(device, Source):
        mw = state.get("output", name)
        yield Injection(
            name,
            device.node,
            mw,
            mvar + device.mvar_per_mw * mw,
            most_mw=state.get("available", name, device.capacity_mw),
            rated_mw=device.capacity_mw,
            free_mvar=device.capacity_mvar,
            mvar_per_mw=device.mvar_per_mw,
            forms_island=device.forms_island or device.kind in ("grid", "gas"),
            voltage_pu=device.voltage_pu,
            drive_mw=drive * mw,
        )
    elif isinstance(device, Storage):
        given = state.get("discharge", name)
        content = (1 - device.self_discharge_per_h) * state.get("stored_before", name)
        yield Injection(
            name,
            device.node,
            given - state.get("charge", name),
            mvar,
            most_mw=min(device.power_mw, content * device.discharge_efficiency),
            rated_mw=device.power_mw,
            free_mvar=device.capacity_mvar,
            forms_island=device.forms_island,
            drive_mw=drive * given,
        )
    else:
        throughput = state.get("throughput", name)
        for node, ratio in device.inputs.items():
            yield Injection(name, node, -ratio * throughput)
        first = next((node for node in device.outputs if node in nodes), None)
        for node, ratio in device.outputs.items():
            yield Injection(
                name,
                node,
                ratio * throughput,
                mvar * (node == first),
                most_mw=ratio * device.capacity_mw,
                rated_mw=ratio * device.capacity_mw,
                free_mvar_per_mw=device.max_mvar_per_mw * (node == first),
                forms_island=device.forms_island,
                drive_mw=drive * ratio * throughput,
            )
