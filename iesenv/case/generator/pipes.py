"""Gas and heat networks, with pipes that are sized for the peaks behind them."""

import math
from random import Random
from typing import Any

import numpy as np

from iesenv.case.generator.feeder import MARGIN
from iesenv.case.generator.forest import Forest, grow, rounded, scatter, spread, uniform

_PRESSURE_BAR = (3.7, 4.0)
_HEAT_SPACING_KM = 0.13
#: MW through a heat pipe per mm² of its diameter squared: water at 2 m/s that cools by 40 K.
_MW_PER_MM2 = 4.19 * 40 * 2 * math.pi / 4 / 1e6
#: The supply and the return pipe together are this much warmer than the ground.
_KELVIN = 80


def gas_forest(buses: np.ndarray, count: int, rng: Random) -> Forest:
    """One tree that covers the area of the buses, from a city gate at its edge."""
    near = np.tile(buses, (math.ceil(count / len(buses)), 1))
    points = near + uniform(rng, near.size, -0.15, 0.15).reshape(-1, 2)
    return grow(points[spread(points, count, int(points[:, 0].argmin()))], [0])


def shares(forest: Forest, rng: Random) -> np.ndarray:
    """How a network's load is shared: among all its ends, and half its other nodes but the root."""
    count = len(forest.parent)
    loaded = (forest.behind(np.ones(count)) == 1) | (uniform(rng, count) < 0.5) & (
        forest.parent >= 0
    )
    weights = uniform(rng, count, 0.5, 1.5) * loaded
    return np.asarray(weights / weights.sum())


def gas_parts(forest: Forest, load: np.ndarray, fuel: np.ndarray) -> dict[str, Any]:
    """The gate alone can serve the loads and the plants' fuel, within the pressure limits."""
    capacity = MARGIN * forest.behind(load + fuel)
    capacity = np.maximum(capacity, capacity[0] / len(load))
    low, high = _PRESSURE_BAR
    # Each pipe at its capacity loses the same squared pressure per km.
    drop = 0.9 * (high**2 - low**2) * forest.lengths / (forest.along(forest.lengths).max() or 1)
    parts = _network(forest, load, "gas", 0, {"pressure_bar": _PRESSURE_BAR})
    for pipe, (_, i) in zip(parts["branches"], forest.edges, strict=True):
        weymouth = capacity[i] ** 2 / max(drop[i], 1e-4)
        pipe.update(capacity_mw=rounded(capacity[i]), weymouth=rounded(weymouth), hardening_cost=3)
    gates = spread(forest.points, max(len(load) // 20, 1) + (len(load) > 1), 0)
    parts["sources"] = [
        {"id": f"gas-{i + 1}", "node": f"g{i + 1}", "kind": "gas"}
        | {"capacity_mw": rounded(capacity[0] / (len(gates) if i else 1))}
        for i in gates
    ]
    return parts


def heat_parts(plant: np.ndarray, count: int, mw: float, first: int, rng: Random) -> dict[str, Any]:
    """A district of `count` nodes around its plant, numbered from `first` + 1."""
    forest = grow(plant + scatter(count, _HEAT_SPACING_KM, rng), [0])
    load = mw * shares(forest, rng)
    # Insulation holds the losses to a tenth of the load, however thinly that is spread.
    loss = min(0.25, 0.1 * mw * 1000 / (_KELVIN * (forest.lengths.sum() or 1)))
    flow = MARGIN * forest.behind(load + loss * _KELVIN * forest.lengths / 1000)
    parts = _network(forest, load, "heat", first, {})
    for pipe, (_, i) in zip(parts["branches"], forest.edges, strict=True):
        diameter = max(10 * math.ceil(math.sqrt(flow[i] / _MW_PER_MM2) / 10), 30)
        pipe.update(capacity_mw=rounded(_MW_PER_MM2 * diameter**2), diameter_mm=diameter)
        pipe.update(loss_w_per_mk=rounded(loss), fragility="brittle_pipe", hardening_cost=2)
    return parts


def _network(
    forest: Forest, load: np.ndarray, carrier: str, first: int, limits: dict[str, Any]
) -> dict[str, Any]:
    ids = [f"{carrier[0]}{first + i + 1}" for i in range(len(load))]
    return {
        "nodes": [
            {"id": name, "carrier": carrier, "position": at} | limits
            for name, at in zip(ids, forest.points.tolist(), strict=True)
        ],
        "branches": [
            {"id": f"{ids[a]}-{ids[b]}", "from_node": ids[a], "to_node": ids[b], "kind": "pipe"}
            for a, b in forest.edges
        ],
        "loads": [
            {"id": f"load-{name}", "node": name, "peak_mw": rounded(mw), "profile": carrier}
            for name, mw in zip(ids, load, strict=True)
            if mw
        ],
    }
