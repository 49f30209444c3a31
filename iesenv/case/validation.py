"""Checks across the parts of a case. Each problem names its place and the fix."""

from collections.abc import Iterable, Iterator
from itertools import islice

from scipy.cluster.hierarchy import DisjointSet

from iesenv.case.fields import CaseFields
from iesenv.case.fragility import BUILT_IN
from iesenv.case.limits import GROUPS, MAX_HOURS, check_sizes
from iesenv.case.limits import MAX_NODES as MAX_NODES
from iesenv.case.parts import (
    Branch,
    Converter,
    Crew,
    Load,
    Node,
    Part,
    Source,
    Storage,
    rated_flow,
)
from iesenv.errors import suggest

#: A case without positions is laid out within so many km of the origin.
_LAID_OUT_KM = 4.0
#: More problems than this in one message would hide the first.
_SHOWN = 10
_KINDS = {
    "electricity": ("line", "cable", "transformer", "feeder", "hookup"),
    "gas": ("pipe", "compressor", "feeder"),
    "heat": ("pipe", "feeder"),
    "cooling": ("pipe", "feeder"),
}


def problems(case: CaseFields) -> list[str]:
    """The first few inconsistencies. Each stage runs once those before it are sound."""
    # Arrays and generators have become tuples by now, and so can be counted.
    check_sizes(vars(case))
    for stage in (_names, _contents):
        found = list(islice(stage(case), _SHOWN))
        if found:
            return found
    return []


def _placed(case: CaseFields) -> Iterator[tuple[str, Part]]:
    for group in GROUPS:
        for i, part in enumerate(getattr(case, group)):
            yield f"{group}[{i}] (id {part.id})", part


def _names(case: CaseFields) -> Iterator[str]:
    nodes = {node.id: node for node in case.nodes}
    branches = {branch.id for branch in case.branches}
    first: dict[str, str] = {}
    for i, crew in enumerate(case.crews):
        place = f"crews[{i}] (id {crew.id})"
        if first.setdefault(crew.id, place) != place:
            yield f"{place}.id: already used by {first[crew.id]}. Rename one of them."
    for place, part in _placed(case):
        if first.setdefault(part.id, place) != place:
            yield f"{place}.id: already used by {first[part.id]}. Rename one of them."
        yield from (f"{place}.{found}" for found in _references(case, part, nodes, branches))


def _contents(case: CaseFields) -> Iterator[str]:
    nodes = {node.id: node for node in case.nodes}
    for place, part in _placed(case):
        yield from (f"{place}.{found}" for found in _values(case, part, nodes))
    yield from _fixed_loops(case, nodes)
    yield from _fleet(case)
    yield from _speeds(case)
    yield from _options(case)
    yield from _sized_together(case)


def _speeds(case: CaseFields) -> Iterator[str]:
    """No drive may take more than MAX_HOURS, wherever the nodes without a position are put."""
    drivers: list[tuple[str, Crew | Storage]] = [
        (f"crews[{i}]", crew) for i, crew in enumerate(case.crews)
    ]
    drivers += [(f"storages[{i}]", x) for i, x in enumerate(case.storages) if x.kind == "mobile"]
    if not drivers:
        return
    points = [part.position for part in case.parts if part.position]
    points += [crew.depot for crew in case.crews]
    farthest = max([_LAID_OUT_KM, *(abs(km) for point in points for km in point)])
    slowest = 3 * farthest / MAX_HOURS  # the diagonal of a square around the origin, rounded up
    for place, driver in drivers:
        if driver.speed_kmh < slowest:
            yield (
                f"{place} (id {driver.id}).speed_kmh: a drive could take over the limit of "
                f"{MAX_HOURS:,} hours. Give at least {slowest:.3g}, or check the positions."
            )


def _options(case: CaseFields) -> Iterator[str]:
    if case.closings_per_step and not case.stepwise_energisation:
        yield "closings_per_step: needs 'stepwise_energisation: true'. Add that, or remove the key."
    others = [*case.states, *(x for x in ("whole_loads", "drop_hours") if getattr(case, x))]
    if case.notice and others:
        yield f"notice: cannot be combined with {', '.join(others)}. Remove one or the other."


def _sized_together(case: CaseFields) -> Iterator[str]:
    """A branch is sized with a candidate that feeds its start, or with a store at its end."""
    every: list[Source | Converter | Storage] = [*case.sources, *case.converters, *case.storages]
    devices = [x for x in every if x.candidate]
    for place, part in _placed(case):
        name = part.candidate.sized_with if part.candidate else None
        if not name:
            continue
        if not isinstance(part, Branch):
            yield f"{place}.candidate.sized_with: only a branch has it. Remove the key."
            continue
        beside = [device.id for device in devices if rated_flow(part, device) is not None]
        if name not in beside:
            fix = suggest(name, beside) if beside else "Remove the key."
            yield f"{place}.candidate.sized_with: '{name}' is no candidate that it serves. {fix}"


def _references(
    case: CaseFields, part: Part, nodes: dict[str, Node], branches: set[str]
) -> Iterator[str]:
    def known(field: str, name: str | None, what: str, choices: Iterable[str]) -> Iterator[str]:
        if name is not None and name not in choices:
            yield f"{field}: unknown {what} '{name}'. {suggest(name, choices)}"

    for field in ("node", "from_node", "to_node"):
        yield from known(field, getattr(part, field, None), "node", nodes)
    for field in ("inputs", "outputs"):
        for name in getattr(part, field, ()):
            yield from known(field, name, "node", nodes)
    for field in ("profile", "price_profile"):
        yield from known(field, getattr(part, field, None), "profile", case.profiles)
    drive = getattr(part, "drive", None)
    if drive:
        yield from known("drive.bus", drive.bus, "node", nodes)
    yield from known("branch", getattr(part, "branch", None), "branch", branches)
    yield from known(
        "fragility", part.fragility, "fragility", [*case.fragilities, *BUILT_IN, "none"]
    )


def _values(case: CaseFields, part: Part, nodes: dict[str, Node]) -> Iterator[str]:
    drive = getattr(part, "drive", None)
    if drive and nodes[drive.bus].carrier != "electricity":
        yield f"drive.bus: '{drive.bus}' is no electricity node. Name the bus that feeds the drive."
    if isinstance(part, Node):
        for field in ("voltage_pu", "pressure_bar"):
            limits = getattr(part, field)
            if limits and limits[0] > limits[1]:
                yield f"{field}: {list(limits)} is reversed. Give the lower limit first."
    elif isinstance(part, Branch):
        yield from _branch(case, part, nodes[part.from_node], nodes[part.to_node])
    elif isinstance(part, Load):
        if part.peak_mvar and not part.peak_mw:
            yield "peak_mvar: reactive load is shed with active load. Give a peak_mw above 0."
        if part.relight_hours and nodes[part.node].carrier != "gas":
            yield "relight_hours: only a gas load has them. Remove the key."
        elif part.relight_hours and (part.repair_hours or case.fragility_of(part)):
            yield "relight_hours: no hazard breaks such a load. Remove fragility and repair_hours."
    elif isinstance(part, Source):
        low, high = nodes[part.node].voltage_pu
        if part.voltage_pu and not low <= part.voltage_pu <= high:
            yield f"voltage_pu: outside its bus's limits. Choose from {low} to {high}."
    elif isinstance(part, Converter):
        if part.max_mvar_per_mw and all(nodes[n].carrier != "electricity" for n in part.outputs):
            yield "max_mvar_per_mw: the converter has no electric output. Remove the key."
    elif isinstance(part, Storage) and part.initial_mwh > part.capacity_mwh:
        yield f"initial_mwh: above capacity_mwh. Lower it to {part.capacity_mwh} or less."


def _branch(case: CaseFields, branch: Branch, start: Node, end: Node) -> Iterator[str]:
    if start is end:
        yield "to_node: same as from_node. Join two different nodes."
    if start.carrier != end.carrier:
        yield f"to_node: joins {start.carrier} to {end.carrier}. Use a converter for that."
    elif branch.kind not in _KINDS[start.carrier]:
        yield f"kind: {start.carrier} has no {branch.kind}. {suggest('', _KINDS[start.carrier])}"
    if branch.normally_open and not branch.switchable:
        yield "normally_open: it could never close. Add 'switchable: true'."
    if not any(branch.ways):
        yield f"one_way: a {branch.kind} carries flow forward only. Swap its nodes instead."
    if branch.efficiency < 1 and branch.kind != "feeder":
        yield "efficiency: only a feeder has one. Set 'kind: feeder', or remove the key."
    if branch.kind == "feeder":
        return
    if start.carrier == "electricity" and case.power_flow != "transport":
        if start.base_kv is None:
            yield f"from_node: '{start.id}' has no base_kv. Add it to that node."
        if case.power_flow == "dc" and not branch.x_ohm:
            yield "x_ohm: DC flow needs a reactance. Give a value above 0."
    if start.carrier == "gas" and (branch.weymouth or start.pressure_bar or end.pressure_bar):
        for node in (start, end):
            if node.pressure_bar is None:
                yield f"weymouth: node '{node.id}' has no pressure_bar. Add its limits."


def _fixed_loops(case: CaseFields, nodes: dict[str, Node]) -> Iterator[str]:
    """A radial network needs a switch in each loop, and between any two grid infeeds."""
    radial = {"electricity": case.power_flow == "lindistflow", "gas": case.radial_gas}
    trees = DisjointSet(nodes)
    grids = [source.node for source in case.sources if source.kind == "grid"]
    for bus in grids[1:]:
        trees.merge(grids[0], bus)
    for i, branch in enumerate(case.branches):
        fixed = radial.get(nodes[branch.from_node].carrier) and not branch.switchable
        fixed = fixed and branch.kind != "hookup"
        if fixed and not trees.merge(branch.from_node, branch.to_node):
            yield (
                f"branches[{i}] (id {branch.id}).switchable: closes a loop, or joins two grid "
                "infeeds, with no switch in it. Add 'switchable: true', or allow meshes with "
                "'power_flow: dc' or 'radial_gas: false'."
            )


def _fleet(case: CaseFields) -> Iterator[str]:
    """A mobile generator has a bus to itself, from which only its hook-ups lead away."""
    own = {store.node: store.id for store in case.storages if store.kind == "mobile"}
    leaving = {branch.from_node for branch in case.branches if branch.kind == "hookup"}
    for place, part in _placed(case):
        is_hookup = isinstance(part, Branch) and part.kind == "hookup"
        if is_hookup:
            if part.terminals[0] not in own:
                yield f"{place}.from_node: has no mobile generator. Name the generator's own bus."
            elif getattr(part, "switchable", False):
                yield f"{place}.switchable: a hook-up closes by itself. Remove the key."
        elif isinstance(part, Storage) and part.kind == "mobile" and part.node not in leaving:
            yield f"{place}.node: has no hook-up. Add branches of 'kind: hookup' from that bus."
        drive = getattr(part, "drive", None)
        nodes = list(part.terminals[1:] if is_hookup else part.terminals)
        if drive:
            nodes.append(drive.bus)
        for node in nodes:
            if own.get(node, part.id) != part.id:
                yield f"{place}: '{node}' is the own bus of '{own[node]}'. Use another bus."
