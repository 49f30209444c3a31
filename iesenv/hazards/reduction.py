"""Scenario reduction by probability distance (Dupačová, Gröwe-Kuska and Römisch, 2003).

Keeping the set K of scenarios with weights p moves the distribution by the Kantorovich distance

    D(K) = Σ_i p_i · min_{k ∈ K} d(i, k)

provided that each dropped scenario gives its weight to the nearest kept one.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from iesenv.errors import InputError
from iesenv.model import Model, relative_gap
from iesenv.model.solution import SearchStatus, search_status

#: Above this many scenarios the n² columns of the exact problem take too long.
MOST_EXACT = 200
#: A limit on the MILP's nodes, unlike one on time, gives the same set on every machine.
_MOST_NODES = 200
#: A set counts as the best within this gap, which is about the solver's own tolerance.
_PROVED_GAP = 1e-6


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
    def status(self) -> SearchStatus:
        proved = self.distance - self.bound <= _PROVED_GAP * self.distance
        return search_status(proved, timed_out=False)


def reduce_scenarios(
    distances: ArrayLike, keep: int, weights: ArrayLike | None = None, exact: bool | None = None
) -> Reduction:
    """Keep the `keep` scenarios that leave the distribution nearest to the original.

    `distances[i, k]` is the distance between two scenarios, and `weights` are equal by default.
    Forward selection and exchanges give a good set. With `exact`, the default up to `MOST_EXACT`
    scenarios, a MILP then finds the best. Fewer are kept if fewer already stand for all.
    """
    scenarios = _checked(distances, keep, weights)
    count = len(scenarios.weights)
    if exact is None:
        exact = count <= MOST_EXACT
    kept = _exchange(scenarios, _forward_selection(scenarios, keep))
    if scenarios.distance(kept) == 0:
        bound = 0.0
    elif exact:
        kept, bound = _solve_exactly(scenarios, kept)
    else:
        bound = _neighbour_bound(scenarios, keep)
    chosen = np.sort(kept)
    nearest = chosen[scenarios.distances[:, chosen].argmin(axis=1)]
    gathered = np.bincount(nearest, scenarios.weights, count)
    chosen = chosen[np.argsort(-gathered[chosen].round(12), kind="stable")]
    distance = scenarios.distance(kept)
    return Reduction(chosen, gathered[chosen], nearest, distance, min(bound, distance))


@dataclass(frozen=True)
class _Scenarios:
    """The original distribution: the distances d, and the weights p, which sum to 1."""

    distances: np.ndarray
    weights: np.ndarray

    def distance(self, kept: list[int]) -> float:
        """D(K)."""
        return float(self.weights @ self.distances[:, kept].min(axis=1))

    def best_addition(self, kept: list[int]) -> int:
        """The scenario that lowers D(K) most if it is kept too."""
        to_nearest = self.distances[:, kept].min(axis=1, initial=np.inf)
        return int((self.weights @ np.minimum(self.distances, to_nearest[:, None])).argmin())


def _checked(distances: ArrayLike, keep: int, weights: ArrayLike | None) -> _Scenarios:
    matrix = np.asarray(distances, dtype=float)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError(
            f"distances: has shape {matrix.shape}. Give one row and column a scenario."
        )
    if not np.isfinite(matrix).all() or matrix.min() < 0 or matrix.diagonal().any():
        raise InputError("distances: give finite numbers of 0 or more, with 0 on the diagonal.")
    count = len(matrix)
    if not 1 <= keep <= count:
        raise InputError(f"keep: is {keep}, with {count} scenarios. Choose from 1 to {count}.")
    given = np.ones(count) if weights is None else np.asarray(weights, dtype=float)
    if (
        given.shape != (count,)
        or not np.isfinite(given).all()
        or given.min() < 0
        or not given.any()
    ):
        raise InputError(f"weights: give {count} finite numbers of 0 or more, not all 0.")
    return _Scenarios(matrix, given / given.sum())


def _forward_selection(scenarios: _Scenarios, keep: int) -> list[int]:
    """Keep adding the scenario that lowers the distance most."""
    kept = [scenarios.best_addition([])]
    while len(kept) < keep and scenarios.distance(kept) > 0:
        kept.append(scenarios.best_addition(kept))
    return kept


def _exchange(scenarios: _Scenarios, kept: list[int]) -> list[int]:
    """Swap one kept scenario for another while that helps by more than rounding."""
    while True:
        rests = [kept[:i] + kept[i + 1 :] for i in range(len(kept))]
        swaps = [[*rest, scenarios.best_addition(rest)] for rest in rests]
        best = min(swaps, key=scenarios.distance)
        if scenarios.distance(best) >= scenarios.distance(kept) * (1 - 1e-12):
            return kept
        kept = best


def _neighbour_bound(scenarios: _Scenarios, keep: int) -> float:
    """A bound on D(K): each dropped scenario moves at least as far as its nearest neighbour."""
    count = len(scenarios.weights)
    to_others = scenarios.distances + np.diag(np.full(count, np.inf))
    moves = scenarios.weights * to_others.min(axis=1)
    return float(np.sort(moves)[: count - keep].sum())


def _solve_exactly(scenarios: _Scenarios, incumbent: list[int]) -> tuple[list[int], float]:
    """The best set that a MILP finds, and its bound.

    min Σ p_i·d_ik·move_ik,   Σ_k move_ik = 1,   move_ik ≤ kept_k,   Σ kept_k = |K|
    """
    count = len(scenarios.weights)
    known = scenarios.distance(incumbent)
    model = Model(known / count)
    numbers = range(count)
    kept = model.variables("kept", numbers, binary=True, doc="Whether a scenario is kept")
    move = model.variables(
        "move", numbers, numbers, doc="The share of a scenario's weight that goes to another"
    )
    model.require(
        "moves_somewhere", move.sum(axis=1) == 1, numbers, doc="No scenario's weight is lost"
    )
    model.require(
        "moves_to_a_kept_one", move <= kept, numbers, numbers, doc="Only a kept one takes weight"
    )
    model.require("keeps_so_many", kept.sum() == len(incumbent), doc="The number that are kept")
    model.minimise(scenarios.weights[:, None] * scenarios.distances * move)
    start = (kept.column, np.isin(kept.column, incumbent))
    found = model.solve(start=start, mip_max_nodes=_MOST_NODES)
    if found.cost < known * (1 - 1e-9):
        incumbent = np.flatnonzero(kept.value(found.x) > 0.5).tolist()
    return incumbent, max(found.bound, 0.0)
