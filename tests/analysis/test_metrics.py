"""Every metric, on a course worked out by hand."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from iesenv.analysis.assessment import variation
from iesenv.analysis.resilience import LoadRecord

# Two buses of 1 and 3 MW, a gas node of 4 MW and a heat node of 2 MW. The event takes hours 1-2,
# assessment hour 3 and restoration hours 4-7. Hour 8 is the first after recovery.
LOST = np.array(
    [
        [0, 1, 1, 1, 1, 1, 1, 1, 0],  # 7 MWh
        [0, 0, 2, 2, 2, 0, 0, 0, 0],  # 6 MWh
        [0, 0, 1, 1, 1, 1, 0, 0, 0],  # 4 MWh
        [0, 0, 1, 1, 0, 0, 0, 0, 0],  # 2 MWh
    ],
    dtype=float,
).T
COURSE = LoadRecord(np.tile([1.0, 3, 4, 2], (9, 1)), LOST, np.array([0, 0, 1, 2]), 1, 3, 4)


@pytest.mark.parametrize(
    ("metric", "expected"),
    [
        ("EELC", 13 / 32),
        ("EGLC", 4 / 32),
        ("EHLC", 2 / 16),
        ("SEL", 19 / 80),
        ("EPL", (0 + 0.1 + 0.5 + 0.5 + 0.4 + 0.2 + 0.1 + 0.1) / 8),
        ("CRE", 0.75 / 2),
        ("CRG", 0.25 / 2),
        ("CRH", 0.5 / 2),
        ("RRE", 0.75 / 4),
        ("RRG", 0.25 / 4),
        ("RRH", 0.5 / 4),
        ("ECLC", 0),
        ("CRC", 0),
        ("RRC", 0),
    ],
)
def test_system_metric(metric, expected):
    assert COURSE.metrics()[metric] == pytest.approx(expected)


def test_nodal_curtailment_and_supply():
    assert COURSE.nodal_curtailment() == pytest.approx([7 / 8, 6 / 24, 4 / 32, 2 / 16])
    assert COURSE.supply()[:, 0] == pytest.approx([1, 0.75, 0.25, 0.25, 0.25, 0.75, 0.75, 0.75, 1])


def test_cooling_has_its_own_metrics():
    found = replace(COURSE, carrier=np.array([0, 0, 1, 3])).metrics()
    assert [found[m] for m in ("ECLC", "CRC", "RRC", "EHLC")] == [0.125, 0.25, 0.125, 0]


def test_epl_weighs_hours_where_sel_weighs_energy():
    demand, lost = np.array([[1.0], [9], [0], [1]]), np.array([[1.0], [0], [0], [0]])
    found = LoadRecord(demand, lost, np.array([0]), 0, 1, 1).metrics()
    assert (found["EPL"], found["SEL"]) == pytest.approx((1 / 3, 1 / 10))
    assert (found["CRE"], found["RRE"]) == pytest.approx((1, 1 / 2))


def test_a_standing_shortage_is_neither_collapse_nor_recovery():
    found = LoadRecord(np.full((5, 1), 4.0), np.ones((5, 1)), np.array([0]), 1, 2, 3).metrics()
    assert (found["EELC"], found["CRE"], found["RRE"]) == (0.25, 0, 0)


def test_phases_of_no_length_give_zeros():
    found = LoadRecord(np.ones((1, 1)), np.zeros((1, 1)), np.array([0]), 0, 0, 0).metrics()
    assert set(found.values()) == {0}


def test_variation_is_that_of_the_mean_of_the_least_certain_carrier():
    samples = pd.DataFrame({"EELC": [4, 4, 6, 6], "EGLC": [0, 0, 0, 4], "EHLC": 0, "ECLC": 0})
    # Gas: mean 1, variance (1 + 1 + 1 + 9) / 3 = 4, standard error √(4 / 4).
    assert variation(samples) == pytest.approx(1)
    assert variation(samples.assign(EGLC=0)) == pytest.approx(math.sqrt(1 / 3) / 5)
    assert variation(samples[:1]) == math.inf
