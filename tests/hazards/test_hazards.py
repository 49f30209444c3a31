import math

import numpy as np
import pytest
from scipy import stats

from iesenv.case import load_case
from iesenv.case.fragility import BUILT_IN
from iesenv.case.network import Network
from iesenv.hazards import load_hazard
from iesenv.hazards.base import exposure, forecast_errors

NETWORK = Network(load_case("ries-33-20-32"))


def sample(count, **hazard):
    return [load_hazard(hazard).sample(NETWORK, np.random.default_rng(n)) for n in range(count)]


def hits(scenarios):
    return [hit for scenario in scenarios for hit in scenario.damage]


def test_curves_give_the_published_figures():
    line = BUILT_IN["overhead_line"]
    winds = np.array([5, 20, 31, 36, 41])
    assert line.wind.probability(winds) == pytest.approx([0.005, 0.005, 0.05, 0.1, 0.2])
    assert BUILT_IN["substation"].pga.probability(np.array(0.45)) == pytest.approx(0.5)
    states = ((0.24, 0.25), (0.33, 0.2), (0.58, 0.15), (0.89, 0.15))
    reached = [stats.lognorm(beta, scale=median).cdf(0.5) for median, beta in states]
    share = -np.diff([*reached, 0]) @ [0.04, 0.12, 0.5, 0.8]
    assert line.pga.probability(np.array(0.5)) == pytest.approx(share)
    faults = 1e-4 * 38**2.25 * 2  # 0.4 g is 38 cm/s
    chance = BUILT_IN["brittle_pipe"].pga.probability(np.array(0.4), 2)
    assert chance == pytest.approx(1 - math.exp(-faults))


def test_damage_is_drawn_at_the_curves_rate():
    exposed, rng = exposure(NETWORK, "wind"), np.random.default_rng(0)
    wind = np.full((3, len(exposed.ids)), 36.0)
    drawn = [hit for _ in range(300) for hit in exposed.strike(wind, np.arange(3), 1, rng)]
    by_step = np.bincount([hit["step"] for hit in drawn if hit["part"] != "substation"])
    assert by_step / (300 * 37) == pytest.approx([0.1, 0.09, 0.081], abs=0.008)


def test_wind_takes_lines_and_substations_and_a_quake_pipes_too():
    wind, quake = (hits(sample(60, kind=kind)) for kind in ("windstorm", "earthquake"))
    assert {NETWORK.carrier_of(hit.part) for hit in wind} == {"electricity"}
    assert "substation" in {hit.part for hit in wind}
    assert {NETWORK.carrier_of(hit.part) for hit in quake} == {"electricity", "gas", "heat"}


@pytest.mark.parametrize(
    ("kind", "key", "mild", "severe"),
    [("windstorm", "peak_ms", 28, 44), ("earthquake", "pga_g", 0.25, 0.6)],
)
def test_severity_brings_more_damage_and_longer_repairs(kind, key, mild, severe):
    few, many = (hits(sample(40, kind=kind, **{key: (x, x)})) for x in (mild, severe))
    assert len(many) > 2 * len(few)
    hours = [np.mean([hit.repair_steps for hit in found]) for found in (few, many)]
    assert hours[1] > 1.3 * hours[0]


@pytest.mark.parametrize("kind", ["windstorm", "earthquake"])
def test_a_typical_scenario_has_4_to_12_faults_at_several_steps(kind):
    scenarios = sample(100, kind=kind)
    assert np.mean([4 <= len(s.damage) <= 12 for s in scenarios]) > 0.7
    assert np.mean([len({hit.step for hit in s.damage}) for s in scenarios]) > 1.5


def test_an_earthquake_gives_no_warning_of_its_own():
    assert len({s.warning.model_dump_json() for s in sample(5, kind="earthquake")}) == 1


def test_forecast_errors_have_their_spread_and_memory():
    errors = np.array(forecast_errors({"x": 0.1}, 8000, np.random.default_rng(0))["x"])
    assert (errors.mean(), errors.std()) == pytest.approx((1, 0.1), abs=0.01)
    assert np.corrcoef(errors[1:], errors[:-1])[0, 1] == pytest.approx(0.8, abs=0.03)
