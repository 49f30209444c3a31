"""From a file's coordinates, whose unit it does not state, to positions in km."""

import numpy as np

from iesenv.case.importers.draft import Draft

_KM_PER_DEGREE = 111.195


def place_nodes(draft: Draft) -> None:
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
