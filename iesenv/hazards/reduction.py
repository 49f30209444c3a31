"""Scenario reduction by probability distance (Dupačová, Gröwe-Kuska and Römisch, 2003).

Keeping the set K of scenarios with weights p moves the distribution by the Kantorovich distance

    D(K) = Σ_i p_i · min_{k ∈ K} d(i, k)

provided that each dropped scenario gives its weight to the nearest kept one.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from iesenv.errors import InputError
from iesenv.model import Model, relative_gap

#: Above this many scenarios the n² columns of the exact problem take too long.
MOST_EXACT = 200


@dataclass(frozen=True)
class Reduction:
    """The kept scenarios, the most probable first."""

    kept: np.ndarray
    weights: np.ndarray
    #: For each original scenario, the kept one that stands for it.
    nearest: np.ndarray
    #: D(K), and a distance that no choice of as many scenarios can go below.
    distance: float
    bound: float

    @property
    def gap(self) -> float:
        return relative_gap(self.distance, self.bound, float(np.finfo(float).tiny))

    @property
    def status(self) -> Literal["optimal", "feasible"]:
        return "optimal" if self.distance - self.bound <= 1e-6 * self.distance else "feasible"


def reduce_scenarios(
    distances: ArrayLike, keep: int, weights: ArrayLike | None = None, exact: bool | None = None
) -> Reduction:
    """Keep the `keep` scenarios that leave the distribution nearest to the original.

    `distances[i, k]` is the distance between two scenarios, and `weights` are equal by default.
    Forward selection and exchanges give a good set. With `exact`, the default up to `MOST_EXACT`
    scenarios, a MILP then finds the best. Fewer are kept if fewer already stand for all.
    """
    d, p = _checked(distances, keep, weights)
    kept = _exchange(d, p, _forward(d, p, keep))
    if _distance(d, p, kept) == 0:
        bound = 0.0
    elif len(p) <= MOST_EXACT if exact is None else exact:
        kept, bound = _best(d, p, kept)
    else:  # each dropped scenario moves at least as far as its nearest neighbour
        moves = p * (d + np.diag(np.full(len(p), np.inf))).min(axis=1)
        bound = float(np.sort(moves)[: len(p) - keep].sum())
    chosen = np.sort(kept)
    nearest = chosen[d[:, chosen].argmin(axis=1)]
    gathered = np.bincount(nearest, p, len(p))
    chosen = chosen[np.argsort(-gathered[chosen].round(12), kind="stable")]
    distance = _distance(d, p, kept)
    return Reduction(chosen, gathered[chosen], nearest, distance, min(bound, distance))


def _checked(
    distances: ArrayLike, keep: int, weights: ArrayLike | None
) -> tuple[np.ndarray, np.ndarray]:
    d = np.asarray(distances, dtype=float)
    if d.ndim != 2 or d.shape[0] != d.shape[1] or not d.size:
        raise InputError(f"distances: has shape {d.shape}. Give one row and column a scenario.")
    if not np.isfinite(d).all() or d.min() < 0 or d.diagonal().any():
        raise InputError("distances: give finite numbers of 0 or more, with 0 on the diagonal.")
    if not 1 <= keep <= len(d):
        raise InputError(f"keep: is {keep}, with {len(d)} scenarios. Choose from 1 to {len(d)}.")
    p = np.ones(len(d)) if weights is None else np.asarray(weights, dtype=float)
    if p.shape != (len(d),) or not np.isfinite(p).all() or p.min() < 0 or not p.any():
        raise InputError(f"weights: give {len(d)} finite numbers of 0 or more, not all 0.")
    return d, p / p.sum()


def _distance(d: np.ndarray, p: np.ndarray, kept: list[int]) -> float:
    return float(p @ d[:, kept].min(axis=1))


def _best_addition(d: np.ndarray, p: np.ndarray, kept: list[int]) -> int:
    reach = d[:, kept].min(axis=1, initial=np.inf)
    return int((p @ np.minimum(d, reach[:, None])).argmin())


def _forward(d: np.ndarray, p: np.ndarray, keep: int) -> list[int]:
    """Forward selection: keep adding the scenario that lowers the distance most."""
    kept = [_best_addition(d, p, [])]
    while len(kept) < keep and _distance(d, p, kept) > 0:
        kept.append(_best_addition(d, p, kept))
    return kept


def _exchange(d: np.ndarray, p: np.ndarray, kept: list[int]) -> list[int]:
    """Swap one kept scenario for another while that helps."""
    while True:
        rests = [kept[:i] + kept[i + 1 :] for i in range(len(kept))]
        swaps = [[*rest, _best_addition(d, p, rest)] for rest in rests]
        best = min(swaps, key=lambda swap: _distance(d, p, swap))
        if _distance(d, p, best) >= _distance(d, p, kept) * (1 - 1e-12):
            return kept
        kept = best


def _best(d: np.ndarray, p: np.ndarray, start: list[int]) -> tuple[list[int], float]:
    """min Σ p_i·d_ik·move_ik,   Σ_k move_ik = 1,   move_ik ≤ kept_k,   Σ kept_k = |K|"""
    count = len(p)
    known = _distance(d, p, start)
    model = Model(known / count)
    scenarios = range(count)
    kept = model.variables("kept", scenarios, binary=True)
    move = model.variables("move", scenarios, scenarios)
    model.require("moves_somewhere", move.sum(axis=1) == 1, scenarios)
    model.require("moves_to_a_kept_one", move <= kept, scenarios, scenarios)
    model.require("keeps_so_many", kept.sum() == len(start))
    model.minimise(p[:, None] * d * move)
    # A limit on nodes, unlike one on time, gives the same set on every machine.
    found = model.solve(start=(kept.column, np.isin(kept.column, start)), mip_max_nodes=200)
    if found.cost < known * (1 - 1e-9):
        start = np.flatnonzero(kept.value(found.x) > 0.5).tolist()
    return start, max(found.bound, 0.0)
