"""Table 1, equation 5 and N-K."""

import math
from itertools import combinations

import numpy as np
import pytest

from hardening.small_systems import small_case
from iesenv import InputError
from iesenv.attacker.sets import INTENSITIES
from iesenv.case import load_case
from iesenv.case.network import Network
from iesenv_baselines.hardening import Threat

SMALL, RIES = Network(small_case(0)), Network(load_case("ries-33-20-32"))
SUBSETS = [s for size in range(9) for s in combinations(range(8), size)]


def members(attacks):
    return {subset for subset in SUBSETS if subset in attacks}


def mix(lines, gas, heat):
    return (*range(lines), *range(37, 37 + gas), *range(56, 56 + heat))


def test_the_five_thresholds_round_to_table_1():
    printed = [2e-3, 3.6e-4, 4.6e-5, 6.6e-6, 1.4e-5]
    assert [float(f"{row.threshold:.1e}") for row in INTENSITIES.values()] == printed


@pytest.mark.parametrize("level", INTENSITIES)
def test_an_intensity_admits_its_own_mix_and_not_a_line_more(level):
    attacks = Threat(intensity=level).attacks(RIES)
    lines, gas, heat = INTENSITIES[level].faults
    assert mix(lines, gas, heat) in attacks
    assert mix(lines + 1, gas, heat) not in attacks


def test_level_3_admits_ten_lines():
    attacks = Threat(intensity=3).attacks(RIES)
    assert mix(10, 0, 0) in attacks and mix(11, 0, 0) not in attacks
    assert attacks.largest == 10


@pytest.mark.parametrize(("chance", "faults"), [(0.1, 3), (0.3, 2), (0.7, 5)])
def test_equal_probabilities_give_n_minus_k(chance, faults):
    equal = members(Threat(probability=chance, threshold=chance**faults).attacks(SMALL))
    assert equal == members(Threat(faults=[faults]).attacks(SMALL))
    assert equal == {subset for subset in SUBSETS if len(subset) <= faults}


def test_n_minus_k_by_network():
    found = members(Threat(faults=[2, 0, 1]).attacks(SMALL))
    assert len(found) == (1 + 4 + 6) * (1 + 2)


@pytest.mark.parametrize("seed", range(6))
def test_own_probabilities_and_their_mixes_hold_the_attacks_of_equation_5(seed):
    rng = np.random.default_rng(seed)
    chances = rng.choice([0, 1, *rng.uniform(0.05, 0.7, 1 + seed)], 8).tolist()
    given = dict(zip(SMALL.ids[SMALL.branches], chances, strict=True))
    attacks = Threat(probabilities=given, threshold=0.02).attacks(SMALL)
    expected = {s for s in SUBSETS if math.prod(chances[b] for b in s) >= 0.02}
    assert members(attacks) == expected
    assert set().union(*map(members, attacks.mixes())) == expected
    assert attacks.largest == max(map(len, expected))
    assert all(attacks.draw(rng) in expected for _ in range(20))


def test_the_more_specific_probability_holds():
    threat = Threat(probability=0.5, probabilities={"g1-g2": 0.125, "gas": 0.25})
    assert threat.attacks(SMALL).weights[0].tolist() == [1, 1, 1, 1, 2, 3, 1, 1]


def test_an_unknown_branch_is_refused():
    with pytest.raises(InputError, match=r"probabilities: 'e0-e9' is no branch. Did you mean"):
        Threat(probabilities={"e0-e9": 0.5}).attacks(SMALL)


@pytest.mark.parametrize("threshold", [1, 0.5, 0.1])
def test_mixes_and_the_listing_hold_any_number_of_sure_failures(threshold):
    chances = {"electricity": 1, "gas": 0.5, "heat": 0.3}
    attacks = Threat(probabilities=chances, threshold=threshold).attacks(SMALL)
    assert (0, 1, 2, 3) in (expected := members(attacks))
    assert set().union(*map(members, attacks.mixes())) == expected
    assert sorted(attacks) == sorted(expected)
