"""Radial networks on a map: scattering their nodes, joining them, and summing along them."""

import math
from dataclasses import dataclass
from random import Random

import numpy as np
from scipy.spatial import KDTree


@dataclass(frozen=True)
class Forest:
    """Trees whose nodes come after their parents. A root has the parent -1."""

    #: East and north, in km.
    points: np.ndarray
    parent: np.ndarray

    @property
    def edges(self) -> list[tuple[int, int]]:
        """(parent, child) pairs."""
        return [(up, node) for node, up in enumerate(self.parent.tolist()) if up >= 0]

    @property
    def lengths(self) -> np.ndarray:
        """The km from each node to its parent."""
        return distances(self.points, self.points[self.parent]) * (self.parent >= 0)

    def behind(self, values: np.ndarray) -> np.ndarray:
        """For each node, the sum over itself and all that it feeds."""
        sums = values.astype(float)
        for up, node in reversed(self.edges):
            sums[up] += sums[node]
        return sums

    def along(self, values: np.ndarray) -> np.ndarray:
        """For each node, the sum over the way from its root to itself."""
        sums = values.astype(float)
        for up, node in self.edges:
            sums[node] += sums[up]
        return sums

    def nearest(self, point: np.ndarray) -> int:
        """The node that is closest to a point."""
        return int(distances(self.points, point).argmin())


def distances(points: np.ndarray, to: np.ndarray) -> np.ndarray:
    """In km, to the millimetre, so that no platform's rounding decides between equals."""
    return np.asarray(np.sqrt(((points - to) ** 2).sum(axis=-1)).round(6))


def uniform(rng: Random, count: int, low: float = 0.0, high: float = 1.0) -> np.ndarray:
    """Draws from `Random.random`, whose sequence Python keeps the same in every release."""
    return np.array([low + (high - low) * rng.random() for _ in range(count)])


def scatter(count: int, spacing: float, rng: Random) -> np.ndarray:
    """Points around the origin, about `spacing` apart. The first is the innermost."""
    reach = range(-math.isqrt(count), math.isqrt(count) + 1)
    cells = sorted(((x, y) for x in reach for y in reach), key=lambda c: c[0] ** 2 + c[1] ** 2)
    shifts = uniform(rng, 2 * count, -0.3, 0.3).reshape(-1, 2)
    return np.asarray((np.array(cells[:count]) + shifts) * spacing)


def spread(points: np.ndarray, count: int, first: int) -> list[int]:
    """`count` of the points, each as far as can be from those before."""
    chosen = [first]
    gap = distances(points, points[first])
    while len(chosen) < count:
        chosen.append(int(gap.argmax()))
        gap = np.minimum(gap, distances(points, points[chosen[-1]]))
    return chosen[:count]


def grow(points: np.ndarray, roots: list[int]) -> Forest:
    """Join the points to the roots, trading short branches (Prim) against short ways (Dijkstra)."""
    points = points.round(3)
    cost = np.full(len(points), np.inf)
    parent = np.full(len(points), -1)
    depth = np.zeros(len(points))
    joined = np.zeros(len(points), dtype=bool)
    cost[roots] = -1
    order = []
    for _ in points:
        node = int(np.where(joined, np.inf, cost).argmin())
        order.append(node)
        joined[node] = True
        span = distances(points, points[node])
        offer = span + 0.25 * depth[node]
        better = ~joined & (offer < cost)
        cost[better] = offer[better]
        parent[better] = node
        depth[better] = depth[node] + span[better]
    rank = np.append(np.argsort(order), -1)
    return Forest(points[order], rank[parent[order]])


def shortcuts(forest: Forest, count: int, reach: float) -> list[tuple[int, int]]:
    """Up to `count` pairs within `reach` km that the trees join only by long ways, kept apart."""
    parent = forest.parent.tolist()
    points = forest.points

    def hops(pair: tuple[int, int]) -> int:
        first, second = pair
        walked = 0
        while first != second:
            # A parent has a lower number than its children, so the higher one steps up.
            first, higher = sorted((first, second))
            second = parent[higher]
            walked += 1
        return walked

    near = [pair for pair in sorted(KDTree(points).query_pairs(reach)) if hops(pair) > 2]
    pairs = np.array(near, dtype=np.intp).reshape(-1, 2)
    middles = points[pairs].mean(axis=1)
    merit = np.array([hops(pair) for pair in near], float)
    chosen: list[tuple[int, int]] = []
    while len(chosen) < min(count, len(near)):
        best = int(merit.argmax())
        chosen.append(near[best])
        merit *= np.clip(distances(middles, middles[best]) / (3 * reach), 0.1, 1)
        merit[best] = -1
    return sorted(chosen)


def rounded(value: float) -> float:
    """To four significant digits."""
    return float(f"{value:.4g}")
