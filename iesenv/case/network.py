"""A case as index arrays, which is how the physics, the environment and the agents read it."""

import networkx as nx
import numpy as np

from iesenv.case.model import GROUPS, Case
from iesenv.case.parts import CARRIERS, Branch, Converter, Part, Source, Storage
from iesenv.files import fingerprint
from iesenv.read_only import Shared, shared_property


def _ints(values: object) -> np.ndarray:
    return np.fromiter(values, dtype=np.intp)  # type: ignore[call-overload]


def _relight(part: Part) -> int | None:
    return getattr(part, "relight_hours", None)


class Network(Shared):
    """Every part has one index: nodes first, then branches, loads, sources, converters, stores.

    `nodes` to `storages` are slices of that numbering, so `array[network.loads]` lines up with
    `case.loads`.
    """

    def __init__(self, case: Case) -> None:
        self.case = case
        self.parts = case.parts
        self.ids = [part.id for part in self.parts]
        self.index = {name: i for i, name in enumerate(self.ids)}
        edges = np.cumsum([0] + [len(getattr(case, group)) for group in GROUPS]).tolist()
        self.nodes, self.branches, self.loads, self.sources, self.converters, self.storages = (
            slice(*edges[i : i + 2]) for i in range(len(GROUPS))
        )
        #: The node where each part stands: a branch's start, a converter's first output.
        self.node_of = _ints(self.index[(*part.terminals, part.id)[0]] for part in self.parts)
        #: Each part's carrier, as an index into CARRIERS.
        self.carrier = _ints(CARRIERS.index(case.nodes[n].carrier) for n in self.node_of)
        #: The two end nodes of each branch.
        self.ends = _ints(self.index[n] for b in case.branches for n in b.terminals).reshape(-1, 2)
        #: The branches with a switch or a valve, as a mask and as positions in `case.branches`.
        self.switchable = np.array([b.switchable for b in case.branches], dtype=bool)
        self.switches = np.flatnonzero(self.switchable)
        #: The branches by which mobile generators are connected. They have no switch.
        self.hookups = np.array([b.kind == "hookup" for b in case.branches], dtype=bool)
        self.normally_closed = np.array([not b.normally_open for b in case.branches], dtype=bool)
        self.normally_closed &= ~self.hookups
        #: The converters that have a state, as parts.
        self.units = self.converters.start + _ints(
            k for k, c in enumerate(case.converters) if c.unit
        )
        #: The branches that no hazard breaks, such as couplers indoors.
        self.sheltered = np.array([b.fragility == "none" for b in case.branches], dtype=bool)
        #: The parts that can fail: every branch, and any other part with a fragility.
        self.assets = _ints(
            i
            for i, part in enumerate(self.parts)
            if isinstance(part, Branch)
            or part.repair_hours
            or case.fragility_of(part)
            or _relight(part)
        )
        self.asset_index = {self.ids[part]: a for a, part in enumerate(self.assets)}
        #: The assets that fail only by losing their gas pressure.
        self.relit = _ints(a for a, part in enumerate(self.assets) if _relight(self.parts[part]))
        #: For each asset, the parts that are out of service while it is damaged.
        self.dependants: list[list[int]] = [[] for _ in self.assets]
        for i, part in enumerate(self.parts):
            for name in (part.id, *part.terminals, getattr(part, "branch", None)):
                if name in self.asset_index:
                    self.dependants[self.asset_index[name]].append(i)

    def carrier_of(self, name: str) -> str:
        """The carrier of the part with this id."""
        return CARRIERS[self.carrier[self.index[name]]]

    def usable(self, damaged: np.ndarray) -> np.ndarray:
        """Which parts can work, given which assets are damaged."""
        usable = np.ones(len(self.parts), dtype=bool)
        for asset in damaged.nonzero()[0].tolist():
            usable[self.dependants[asset]] = False
        return usable

    def injections(self, carriers: tuple[str, ...]) -> list[tuple[int, int, bool]]:
        """(part, node, forms an island) for each device that can feed one of these carriers."""
        found = []
        for i, part in enumerate(self.parts):
            if isinstance(part, Source | Converter | Storage):
                forms = part.forms_island or (
                    isinstance(part, Source) and part.kind in ("grid", "gas")
                )
                fed = part.outputs if isinstance(part, Converter) else part.terminals
                found += [(i, self.index[n], forms) for n in fed if self.carrier_of(n) in carriers]
        return found

    @shared_property
    def loadable(self) -> np.ndarray:
        """The share of each part's rating that dispatch may use, after the case's loss margin."""
        kept = [part for part, _, forms in self.injections(("electricity",)) if forms]
        kept += [
            self.index[branch.id]
            for branch in self.case.branches
            if branch.kind != "feeder" and self.carrier_of(branch.id) == "electricity"
        ]
        share = np.ones(len(self.parts))
        share[kept] -= self.case.loss_margin
        return share

    def crew_count(self, given: int) -> int:
        """The crews that work in a scenario which has so many."""
        return given and (len(self.case.crews) or given)

    def repair_hours(self, part: Part) -> float:
        """The part's repair time in normal conditions."""
        fragility = self.case.fragility_of(part)
        return _relight(part) or part.repair_hours or (fragility.repair_hours if fragility else 2.0)

    @shared_property
    def fingerprint(self) -> str:
        """Changes with anything in the case but its description and notes."""
        return fingerprint(self.case.model_copy(update={"description": "", "notes": ()}))

    @shared_property
    def regions(self) -> list[str | None]:
        """The weather region of each part."""
        return [
            p.region or self.parts[n].region for p, n in zip(self.parts, self.node_of, strict=True)
        ]

    @shared_property
    def positions(self) -> np.ndarray:
        """The position of each part in km. Nodes that have none are laid out."""
        at = {node.id: node.position for node in self.case.nodes if node.position}
        if len(at) < len(self.case.nodes):
            at = self._lay_out(at)
        return np.array(
            [
                part.position
                or (
                    np.mean([at[n] for n in part.terminals], axis=0)
                    if isinstance(part, Branch)
                    else at[self.ids[node]]
                )
                for part, node in zip(self.parts, self.node_of, strict=True)
            ]
        )

    def _lay_out(self, given: dict[str, tuple[float, float]]) -> dict[str, tuple[float, float]]:
        """Lay out each network that has no positions, over the area of those that have some."""
        graph = nx.Graph(b.terminals for b in self.case.branches)
        graph.add_nodes_from(node.id for node in self.case.nodes)
        known = np.array(list(given.values()) or [(0.0, 0.0), (4.0, 4.0)])
        centre = known.mean(axis=0)
        radius = max(float(np.ptp(known, axis=0).max()) / 2, 0.5)
        at = dict(given)
        for component in nx.connected_components(graph):
            piece = nx.Graph()
            piece.add_nodes_from(sorted(component, key=self.index.__getitem__))
            piece.add_edges_from(graph.edges(piece))
            fixed = {n: given[n] for n in piece if n in given}
            if fixed:
                spacing = radius / len(piece) ** 0.5
                found = nx.spring_layout(piece, k=spacing, pos=fixed, fixed=list(fixed), seed=0)
            elif len(piece) <= 400:
                found = nx.kamada_kawai_layout(piece, scale=radius, center=centre)
            else:  # Kamada-Kawai takes minutes at this size
                found = nx.bfs_layout(piece, next(iter(piece)), scale=radius, center=centre)
            at |= {n: (round(float(x), 3), round(float(y), 3)) for n, (x, y) in found.items()}
        return at | given

    @shared_property
    def lengths_km(self) -> np.ndarray:
        """The length of each branch."""
        spans = np.hypot(*(self.positions[self.ends[:, 0]] - self.positions[self.ends[:, 1]]).T)
        given = [b.length_km for b in self.case.branches]
        return np.array([s if g is None else g for g, s in zip(given, spans, strict=True)])
