"""The electric network: a published feeder or a random one, with ratings that fit its load."""

import math
from pathlib import Path
from random import Random
from typing import Any, Literal

import numpy as np

from iesenv.case.generator.forest import Forest, grow, rounded, scatter, shortcuts, spread, uniform
from iesenv.errors import InputError, suggest
from iesenv.files import Record, read_record

#: Every capacity is at least this many times the peak that it serves.
MARGIN = 1.3
_SPACING_KM = 0.3
_BUSES_PER_SUBSTATION = 60
#: The fall in squared per-unit voltage that a random feeder may have at peak.
_MOST_DROP = 0.14
_SUBSTATION_PU = 1.04


class Feeder(Record):
    """The numbers that a publication gives for a distribution network, and positions."""

    format: Literal["iesenv-feeder"] = "iesenv-feeder"
    version: Literal[1] = 1
    source: str = ""
    base_kv: float
    buses: tuple[tuple[int, float, float, float, float, float, float], ...]
    """From bus 1: the bus that feeds it or 0, that line's R and X, kW, kvar, km east and north."""
    ties: tuple[tuple[int, int, float, float], ...]

    @property
    def forest(self) -> Forest:
        table = np.array(self.buses)
        return Forest(table[:, 5:], table[:, 0].astype(np.intp) - 1)

    @property
    def peak(self) -> np.ndarray:
        """MW and Mvar at each bus."""
        return np.array(self.buses)[:, 3:5] / 1000


def published_feeder(name: str) -> Feeder:
    """A feeder that ships with the generator."""
    paths = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.yaml"))}
    if name not in paths:
        raise InputError(f"buses: '{name}' is no number and no feeder. {suggest(name, paths)}")
    return read_record(Feeder, paths[name])


def random_feeder(count: int, rng: Random) -> Feeder:
    """A network with the 33-bus feeder's mean load, and its five ties to 33 buses."""
    points = scatter(count, _SPACING_KM, rng)
    substations = spread(points, math.ceil(count / _BUSES_PER_SUBSTATION), count - 1)
    forest = grow(points, substations)
    base_kv = 12.66
    kw = (45 + 280 * uniform(rng, count) ** 3) * (forest.parent >= 0)
    kvar = kw * uniform(rng, count, 0.35, 0.7)
    mw = forest.behind(kw) / 1000
    mvar = forest.behind(kvar) / 1000
    r = forest.lengths * np.clip(2.5 / np.maximum(mw, 1e-3), 0.4, 2.5)  # thinner towards the ends
    x = r * uniform(rng, count, 0.5, 1.0)
    drop = forest.along(2 * (r * mw + x * mvar) / base_kv**2).max()
    columns = np.column_stack([np.column_stack([r, x]) * min(_MOST_DROP / drop, 1), kw, kvar])
    rows = zip(forest.parent.tolist(), columns, forest.points.tolist(), strict=True)
    buses: Any = [(up + 1, *map(rounded, row), *point) for up, row, point in rows]
    return Feeder(
        base_kv=base_kv,
        buses=buses,
        ties=tuple(
            (a + 1, b + 1, 1.0, 1.0)
            for a, b in shortcuts(forest, round(count * 5 / 33), 1.5 * _SPACING_KM)
        ),
    )


def voltage_limits(feeder: Feeder, plants: list[tuple[int, float]]) -> tuple[float, float]:
    """±5 %, with the lower limit eased if the feeder cannot hold it at a tenth above its peak.

    Each of the `zones` in `plants` is relieved by as much as its CHP unit can surely give.
    """
    forest = feeder.forest
    net = 1.1 * feeder.peak
    for bus, zone_mw in plants:
        net[bus] -= 0.45 * zone_mw * np.array([1, 0.6])
    r, x = np.array(feeder.buses)[:, 1:3].T
    drop = forest.along(r * forest.behind(net[:, 0]) + x * forest.behind(net[:, 1])).max()
    lowest = math.sqrt(_SUBSTATION_PU**2 - 2 * drop / feeder.base_kv**2)
    return min(math.floor(100 * lowest) / 100, 0.95), 1.05


def electric_parts(
    feeder: Feeder, voltage_pu: tuple[float, float], loss_margin: float
) -> dict[str, list[dict[str, Any]]]:
    """Buses, lines, loads and substations. Lines keep room for what ties may bring them."""
    forest = feeder.forest
    peak = feeder.peak
    mw, mvar = (MARGIN / (1 - loss_margin) * forest.behind(column) for column in peak.T)
    mean = peak[:, 0].mean()

    def line(
        start: int, end: int, r_ohm: float, x_ohm: float, need_mw: float, need_mvar: float = 0
    ) -> dict[str, Any]:
        """A line whose ratings are what it needs, rounded up to 0.5 MW and to 0.1 Mvar."""
        capacity_mw = math.ceil(2 * need_mw) / 2
        capacity_mvar = math.ceil(10 * max(need_mvar, 0.6 * need_mw)) / 10
        return {
            "id": f"e{start}-e{end}",
            "from_node": f"e{start}",
            "to_node": f"e{end}",
            "kind": "line",
            "capacity_mw": capacity_mw,
            "capacity_mvar": capacity_mvar,
            "r_ohm": r_ohm,
            "x_ohm": x_ohm,
            "switchable": True,
        }

    return {
        "nodes": [
            {"id": f"e{i}", "carrier": "electricity", "position": at, "base_kv": feeder.base_kv}
            | {"voltage_pu": voltage_pu}
            for i, at in enumerate(forest.points.tolist(), 1)
        ],
        "branches": [
            line(up + 1, i + 1, *feeder.buses[i][1:3], max(mw[i], 16 * mean), mvar[i])
            for up, i in forest.edges
        ]
        + [line(*tie, 9 * mean) | {"normally_open": True} for tie in feeder.ties],
        "loads": [
            {"id": f"load-e{i}", "node": f"e{i}", "peak_mw": p, "peak_mvar": q}
            | {"profile": "electricity"}
            for i, (p, q) in enumerate(peak.round(7).tolist(), 1)
            if p
        ],
        "sources": [
            {"id": f"substation-{i + 1}", "node": f"e{i + 1}", "kind": "grid"}
            | {"voltage_pu": _SUBSTATION_PU}
            | {"capacity_mw": math.ceil(mw[i]), "capacity_mvar": math.ceil(mvar[i])}
            for i in np.flatnonzero(forest.parent < 0).tolist()
        ],
    }


def zones(feeder: Feeder, count: int) -> list[tuple[int, float]]:
    """(load centre, peak MW) of up to `count` disjoint parts of the network with similar loads."""
    forest = feeder.forest
    left = feeder.peak[:, 0]
    found = []
    for remaining in range(count, 0, -1):
        behind = forest.behind(left)
        wanted = 0.75 * left.sum() / remaining
        miss = np.where(left > 0, np.abs(behind - wanted), np.inf)
        head = int(miss.round(6).argmin())
        if left[head]:
            inside = forest.along(np.arange(len(left)) == head) > 0
            centre = np.flatnonzero(inside & (behind > 0.5001 * behind[head]))[-1]
            found.append((int(centre), float(behind[head])))
            left = left * ~inside
    return found
