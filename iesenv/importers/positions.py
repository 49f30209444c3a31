"""From a file's coordinates, whose unit it does not state, to positions in km."""

import networkx as nx
import numpy as np
from scipy.sparse.linalg import spsolve

from iesenv.importers.draft import Draft

_KM_PER_DEGREE = 111.195
#: `Network` lays out missing positions with forces between all pairs of nodes, which takes seconds
#: for a network larger than this.
_MOST_FOR_FORCES = 400
#: Successive turns by this angle, in radians, point in directions that never repeat.
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def place_nodes(draft: Draft) -> None:
    """Position the nodes that have coordinates, and in a large network those among them too."""
    _convert_coordinates(draft)
    nodes = draft.parts["nodes"]
    graph = nx.empty_graph(nodes)
    graph.add_edges_from((part["from_node"], part["to_node"]) for part in draft.all("branches"))
    for component in nx.connected_components(graph):
        if len(component) <= _MOST_FOR_FORCES:
            continue
        members = [node for node in nodes if node in component]
        placed = [node for node in members if "position" in nodes[node]]
        missing = [node for node in members if "position" not in nodes[node]]
        if placed and missing:
            _interpolate(draft, graph, placed, missing)


def _interpolate(draft: Draft, graph: nx.Graph, placed: list[str], missing: list[str]) -> None:
    """Put each missing node at the mean of its neighbours, by one sparse linear solve.

    That alone would fold a dead end onto the node that it starts from, so each is pulled outwards.
    """
    nodes = draft.parts["nodes"]
    known = np.array([nodes[node]["position"] for node in placed])
    count = len(missing)
    laplacian = nx.laplacian_matrix(graph, missing + placed).astype(float)
    # The distance between nodes that fill the known area, of at least 1 km², evenly.
    spacing = max(np.ptp(known, axis=0).max(), 1.0) / np.sqrt(count + len(placed))
    angles = _GOLDEN_ANGLE * np.arange(count)
    pulls = spacing * np.column_stack([np.cos(angles), np.sin(angles)])
    pulls[laplacian.diagonal()[:count] > 1] = 0
    points = spsolve(laplacian[:count, :count].tocsc(), pulls - laplacian[:count, count:] @ known)
    for node, point in zip(missing, points.reshape(-1, 2).round(4).tolist(), strict=True):
        nodes[node]["position"] = point
    draft.assumed.add("Missing positions are laid out", *missing)


def _convert_coordinates(draft: Draft) -> None:
    """Take the coordinates in the unit that agrees with the branches' lengths."""
    nodes = draft.parts["nodes"]
    given = {node: xy for node, xy in draft.coordinates.items() if node in nodes}
    points = np.array(list(given.values())).reshape(-1, 2)
    if len(points) < 2 or not np.ptp(points, axis=0).any():
        return
    row = {node: i for i, node in enumerate(given)}
    spans = np.array(
        [
            (row[branch["from_node"]], row[branch["to_node"]], branch["length_km"])
            for branch in draft.all("branches")
            if branch.get("length_km") and {branch["from_node"], branch["to_node"]} <= row.keys()
        ]
    ).reshape(-1, 3)

    def stretch(km: np.ndarray) -> float:
        """The branches' total length over their total span."""
        start, end = km[spans[:, :2].astype(int).T]
        drawn = np.hypot(*(start - end).T).sum()
        return float(spans[:, 2].sum() / drawn if drawn else 4 / np.ptp(km, axis=0).max())

    readings = {"km": points, "metres": points / 1000}
    if (np.abs(points) <= (180, 90)).all():
        readings["longitude and latitude"] = _project(points)
    unit = min(readings, key=lambda name: abs(np.log(stretch(readings[name]))))
    if 0.5 < stretch(readings[unit]) < 3:
        draft.assumed.add(f"Coordinates are {unit}, which fits the branches' lengths")
        points = readings[unit]
    else:
        draft.assumed.add("Coordinates are a diagram, scaled to the branches' total length")
        points = (points - points.min(axis=0)) * stretch(points)
    for node, point in zip(given, points.round(4).tolist(), strict=True):
        nodes[node]["position"] = point


def _project(degrees: np.ndarray) -> np.ndarray:
    """East of the UTM zone's meridian and north of the equator, so that neighbours line up."""
    longitude, latitude = degrees.T
    meridian = longitude.mean() // 6 * 6 + 3
    east = (longitude - meridian) * np.cos(np.radians(latitude))
    return _KM_PER_DEGREE * np.column_stack([east, latitude])
