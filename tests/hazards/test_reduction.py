from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import wasserstein_distance

from iesenv.errors import InputError
from iesenv.hazards.reduction import reduce_scenarios


def random_set(seed):
    """Points in a plane, or sets of faults, which have many equal distances."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(6, 13))
    points = rng.random((count, 2)) if seed % 2 else rng.integers(2, size=(count, 8))
    return cdist(points, points, "cityblock"), rng.dirichlet(np.ones(count)), 1 + seed % 5


@pytest.mark.slow
def test_the_choice_is_the_best_of_all_and_the_heuristic_is_bounded():
    missed = 0
    for seed in range(80):
        d, p, keep = random_set(seed)
        best = min(p @ d[:, kept].min(axis=1) for kept in combinations(range(len(p)), keep))
        exact, quick = (reduce_scenarios(d, keep, p, exact) for exact in (None, False))
        assert (exact.status, exact.distance) == ("optimal", pytest.approx(best))
        assert quick.bound - 1e-12 <= best <= quick.distance + 1e-12
        if quick.distance > best + 1e-9:
            assert quick.status == "feasible" and quick.gap > 0
            missed += 1
        for found in (exact, quick):
            assert found.weights.sum() == pytest.approx(1, abs=1e-12)
            assert len(set(found.kept)) == keep and set(found.nearest) == set(found.kept)
            assert p @ d[range(len(p)), found.nearest] == pytest.approx(found.distance)
    assert 0 < missed < 16


def test_weights_go_to_the_nearest_kept_scenario():
    points = np.array([[0], [1], [2], [10], [12]])
    found = reduce_scenarios(cdist(points, points), 2, [1, 1, 1, 5, 2])
    assert found.kept.tolist() == [3, 1]
    assert found.weights == pytest.approx([0.7, 0.3])
    assert found.nearest.tolist() == [1, 1, 1, 3, 3]
    assert found.distance == pytest.approx(0.1 + 0.1 + 0.2 * 2)


@pytest.mark.parametrize("count", [40, 500])
def test_the_distance_is_the_cost_of_optimal_transport(count):
    values = np.random.default_rng(0).lognormal(size=count)
    found = reduce_scenarios(np.abs(values[:, None] - values), 5)
    moved = wasserstein_distance(values, values[found.kept], v_weights=found.weights)
    assert found.distance == pytest.approx(moved)
    assert abs(found.weights @ values[found.kept] - values.mean()) <= found.distance


def test_repeated_scenarios_are_merged():
    points = np.array([[0], [5], [0], [0]])
    found = reduce_scenarios(cdist(points, points), 3)
    assert (found.kept.tolist(), found.weights.tolist()) == ([0, 1], [0.75, 0.25])
    assert (found.status, found.distance) == ("optimal", 0)


@pytest.mark.parametrize(
    ("distances", "keep", "weights", "place"),
    [
        ([[0, 1]], 1, None, "distances"),
        ([[0, -1], [-1, 0]], 1, None, "distances"),
        ([[0, np.nan], [1, 0]], 1, None, "distances"),
        ([[1, 1], [1, 1]], 1, None, "distances"),
        ([[0, 1], [1, 0]], 3, None, "keep"),
        ([[0, 1], [1, 0]], 0, None, "keep"),
        ([[0, 1], [1, 0]], 1, [1], "weights"),
        ([[0, 1], [1, 0]], 1, [0, 0], "weights"),
    ],
)
def test_bad_input_is_named(distances, keep, weights, place):
    with pytest.raises(InputError, match=place):
        reduce_scenarios(distances, keep, weights)
