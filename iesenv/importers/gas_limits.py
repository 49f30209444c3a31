"""Flow limits for gas pipes, which pandapipes does not have and the linear model needs."""

import math

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from iesenv.importers.draft import Draft, Fields

ATMOSPHERE = 1.01325
_SPEEDS = (20, 10, 5, 2, 1, 0.5, 0.1)  # m/s
#: A limit over its pipe's peak flow: the first of these that leaves some pressure everywhere.
_MARGINS = (1.25, 1.1, 1.01)
#: Of the gauge pressure.
_CHORD_ERROR = 0.05


def in_use(draft: Draft, branches: list[Fields]) -> nx.Graph:
    """Every node, and those of the branches that are normally in use."""
    graph = nx.empty_graph(draft.parts["nodes"])
    graph.add_edges_from((b["from_node"], b["to_node"]) for b in branches if not b["normally_open"])
    return graph


def rate_pipes(
    draft: Draft, zones: list[set[str]], mw_per_speed: dict[str, float], ample: float
) -> None:
    """Give every branch a limit, and widen the pressures' limits to what the peak load needs.

    One chord of the Weymouth curve overstates a pipe's drop by its limit over its flow. So the
    limits are the most generous at which the pressures at peak load stay near the exact ones.
    """
    branches = draft.all("branches")
    nodes = draft.all("nodes")
    if not branches:
        return
    network = _LinearFlow(draft, zones)
    resistance = np.array([1 / branch.get("weymouth", math.inf) for branch in branches])
    flow = np.full(len(branches), ample or 1.0)
    for _ in range(30):
        found, exact = network.solve(resistance * flow)
        flow = (flow + found) / 2
    top = np.array([node["pressure_bar"][1] for node in nodes])
    per_speed = np.array([mw_per_speed.get(branch["id"], 0) for branch in branches])

    def rated(speed: float, margin: float) -> tuple[np.ndarray, np.ndarray]:
        """The limits, and the pressures that they lead to."""
        limit = np.where(per_speed > 0, np.maximum(speed * per_speed, margin * flow), ample)
        limit = _with_standby(limit, flow, per_speed, branches, zones)
        for _ in range(30):  # in a mesh, the limits themselves shift the flows
            carried, drop = network.solve(resistance * limit)
            if (carried <= limit / 1.001).all():
                break
            limit = np.maximum(limit, margin * carried)
        return limit, np.sqrt((top**2 - drop).clip(0))

    margin = next((m for m in _MARGINS if rated(_SPEEDS[-1], m)[1].all()), _MARGINS[0])
    true = np.sqrt((top**2 - exact).clip(0))
    unavoidable = true - rated(_SPEEDS[-1], margin)[1]
    for speed in _SPEEDS:
        limit, pressure = rated(speed, margin)
        if (
            true - pressure <= np.maximum(_CHORD_ERROR * (top - ATMOSPHERE), 1.05 * unavoidable)
        ).all():
            break
    draft.assumed.add(
        f"A pipe carries gas at up to {speed:g} m/s, or up to {_SPEEDS[0]:g} m/s if {margin:g} "
        "times its peak flow needs that. "
        "One on standby is as fast as the fastest in its zone. The linear gas model then "
        f"understates peak-load pressure by up to {(true - pressure).max():.2g} bar"
    )
    for branch, mw in zip(branches, limit.tolist(), strict=True):
        branch["capacity_mw"] = float(f"{mw:.4g}")
        fastest = float(f"{_SPEEDS[0] * mw_per_speed.get(branch['id'], math.inf):.4g}")
        if branch["capacity_mw"] > fastest:
            why = f"A pipe's limit is widened beyond {_SPEEDS[0]:g} m/s to carry the peak load"
            draft.widened_from(branch, why, capacity_mw=fastest)
    for zone in network.zones:
        # Where the exact pressure runs out, the original has no solution either.
        lowest = 0.99 * pressure[zone].min()
        if lowest < nodes[zone[0]]["pressure_bar"][0] and lowest:
            for node in (nodes[i] for i in zone):
                band = (float(f"{lowest:.3g}"), node["pressure_bar"][1])
                why = "A lowest pressure is widened to that at peak load"
                draft.widen(node, why, pressure_bar=band)


def _with_standby(
    limit: np.ndarray,
    flow: np.ndarray,
    per_speed: np.ndarray,
    branches: list[Fields],
    zones: list[set[str]],
) -> np.ndarray:
    """A pipe that carries next to nothing is rated by its bore, at its zone's highest speed."""
    limit = limit.copy()
    for zone in zones:
        own = np.array([not zone.isdisjoint((b["from_node"], b["to_node"])) for b in branches])
        pipes = own & (per_speed > 0)
        if pipes.any():
            speed = np.divide(flow, per_speed, out=np.zeros(len(flow)), where=pipes)
            idle = pipes & (speed <= 1e-3 * speed.max())
            fastest = (limit[pipes] / per_speed[pipes])[~idle[pipes]].max(initial=0)
            limit[idle] = np.maximum(limit[idle], fastest * per_speed[idle])
    return limit


class _LinearFlow:
    """The intact network at peak load, with drops in squared pressure proportional to flow."""

    def __init__(self, draft: Draft, zones: list[set[str]]) -> None:
        index = {node: i for i, node in enumerate(draft.parts["nodes"])}
        branches = draft.all("branches")
        self.zones = [[index[node] for node in zone] for zone in zones]
        self.open = np.array([not branch["normally_open"] for branch in branches])
        ends = [index[branch[key]] for branch in branches for key in ("from_node", "to_node")]
        entries = np.tile([-1.0, 1.0], len(branches)), (np.arange(len(ends)) // 2, ends)
        self.demand = np.zeros(len(index))
        for load in draft.all("loads"):
            self.demand[index[load["node"]]] += load["peak_mw"]
        sources = draft.all("sources")
        feeds = {s["node"] for s in sources if "ext_grid" in s["id"]} or {
            s["node"] for s in sources
        }
        pieces = nx.connected_components(in_use(draft, branches))
        self.free = sorted(index[n] for piece in pieces if piece & feeds for n in piece - feeds)
        self.incidence = sparse.csc_array(entries, shape=(len(branches), len(index)))[:, self.free]

    def solve(self, resistance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each branch's flow, and each node's drop in squared pressure within its zone."""
        conductance = self.open / np.maximum(resistance, 1e-8 * (resistance.max() or 1))
        drop = np.zeros(len(self.demand))
        if self.free:
            laplacian = self.incidence.T @ sparse.diags_array(conductance) @ self.incidence
            drop[self.free] = spsolve(laplacian.tocsc(), self.demand[self.free])
        flow = np.abs(conductance * (self.incidence @ drop[self.free]))
        for zone in self.zones:
            drop[zone] -= drop[zone].min()
        return flow, drop
