"""Playing to full recovery, and the estimates against closed forms."""

from itertools import permutations, product

import numpy as np
import pytest
from scipy import stats

from iesenv.analysis.assessment import CHUNK, Study, assess, variation
from iesenv.analysis.batch import Runner
from iesenv.analysis.episodes import Agent, Setup
from iesenv.analysis.evaluation import passive
from iesenv.analysis.recovery import play, until_recovery
from iesenv.case import Fragility
from iesenv.env.core import DisasterEnv
from iesenv.errors import InputError
from iesenv.hazards import Scenario
from iesenv.hazards.regional_wind import RegionalWind

PASSIVE = Agent("passive", passive)


def storm(*repairs, **changes):
    damage = [{"part": part, "step": 1, "repair_steps": hours} for part, hours in repairs]
    times = {"horizon": 4, "event_start": 1, "event_end": 2, "restore_start": 3, "crews": 1}
    return Scenario(**times | {"damage": damage} | changes)


def study(case, seed=0, **hazard):
    settings = {"start": 1, "duration": 2, "horizon": 4} | hazard
    return Study(
        Setup("iesenv/Hubs33-v0", options={"case": case}), RegionalWind(**settings), None, seed
    )


def test_a_disaster_is_played_past_its_horizon_to_recovery(star):
    scenario = storm(("to-a", 2), ("to-b", 3))
    course, value = play(DisasterEnv(star), scenario, PASSIVE, np.random.default_rng(0))
    assert course.lost.T.tolist() == [[0, 1, 1, 1, 1, 0, 0, 0, 0], [0, 3, 3, 3, 3, 3, 3, 3, 0]]
    assert value == pytest.approx(1000 * (4 + 21))


def test_random_order_takes_each_order_equally_often(star):
    env, rng = DisasterEnv(star), np.random.default_rng(0)
    values = [round(play(env, storm(("to-a", 2), ("to-b", 3)), None, rng)[1]) for _ in range(200)]
    assert set(values) == {25_000, 22_000}
    assert 80 < values.count(25_000) < 120


def test_late_damage_and_stepwise_energisation_are_waited_for(star):
    rng = np.random.default_rng(0)
    late = storm(horizon=9, damage=[{"part": "to-a", "step": 7, "repair_steps": 2}])
    assert play(DisasterEnv(star), late, None, rng)[0].lost[:, 0].tolist() == [0] * 7 + [1, 1, 0]
    to_a, to_b = star.branches
    chain = star.replace(branches=[to_a, to_b.replace(to_node="a")], stepwise_energisation=True)
    course, _ = play(DisasterEnv(chain), storm(("to-a", 1)), None, rng)
    assert course.lost[:, 1].tolist() == [0, 3, 3, 3, 3, 0]


def test_the_horizon_outlasts_every_order_of_repairs(star):
    network, rng = DisasterEnv(star).network, np.random.default_rng(0)
    for crews in (1, 2, 3) * 10:
        jobs = rng.integers(1, 9, size=5).tolist()
        scenario = storm(*zip("abcde", jobs, strict=True), crews=crews)
        horizon = until_recovery(scenario, network).horizon
        for order in permutations(jobs):
            free = [3] * crews
            for job in order:
                free[free.index(min(free))] += job
            assert max(free) < horizon


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (storm(("to-a", 1), crews=0), "never recovers"),
        (storm(("to-a", 9000)), "Give more --crews"),
        (storm(adaptive=True), "Give a --wind"),
    ],
)
def test_a_disaster_without_an_end_is_refused(star, scenario, message):
    with pytest.raises(InputError, match=message):
        until_recovery(scenario, DisasterEnv(star).network)


@pytest.mark.slow
def test_the_estimate_meets_the_closed_form(star):
    # At 41 m/s line a fails with 0.2 in each of two hours. Line b is made safe. Assessment takes
    # 3·U(3, 4) hours and the repair 2·U(3, 4), both rounded.
    to_a, to_b = star.branches
    case = star.replace(branches=[to_a, to_b.replace(fragility="none")])
    expected = sum(
        p * q * r * (hours + wait + repair) / (3 + wait + repair)
        for (hours, p), (wait, q), (repair, r) in product(
            {2: 0.2, 1: 0.16}.items(),
            {9: 1 / 6, 10: 1 / 3, 11: 1 / 3, 12: 1 / 6}.items(),
            {6: 1 / 4, 7: 1 / 2, 8: 1 / 4}.items(),
        )
    )
    result = assess(study(case, wind_ms=41), samples=500)
    nodes, system = result.nodes.set_index("node"), result.system.set_index("metric")
    assert nodes.low["a"] < expected < nodes.high["a"] < nodes.low["a"] + 0.09
    assert (nodes["mean"]["b"], *nodes["rank"]) == (0, 1, 2)
    for metric, exact in {"EELC": expected / 4, "CRE": 0.36 / 4 / 2, "faults": 0.36}.items():
        values = result.samples[metric]
        interval = stats.t.interval(0.95, 499, values.mean(), stats.sem(values))
        assert (system.low[metric], system.high[metric]) == pytest.approx(interval)
        assert interval[0] < exact < interval[1]
    curve = result.curves
    assert curve.low[1] < 1 - 0.2 / 4 < curve.high[1]
    assert curve.supply[5] == pytest.approx(1 - result.samples["faults"].mean() / 4)
    assert curve.phase[:4].tolist() == ["prepare", "event", "event", "degraded"]
    assert curve.iloc[-1][["phase", "supply", "recovered"]].tolist() == ["recovered", 1, 1]


@pytest.mark.slow
def test_equally_valuable_loads_share_a_shortage(star):
    fragile = Fragility(wind={"points": [(0, 1)]}, repair_hours=1)
    backup = {"id": "backup", "node": "hub", "kind": "generator", "forms_island": True}
    case = star.replace(
        fragilities={"fragile": fragile},
        branches=[line.replace(fragility="none") for line in star.branches],
        loads=[load.replace(peak_mw=1) for load in star.loads],
        sources=[star.sources[0].replace(fragility="fragile"), backup | {"capacity_mw": 1}],
    )
    first, second = assess(study(case, wind_ms=0), samples=150).nodes["mean"]
    assert 0.4 < first / (first + second) < 0.6


@pytest.mark.slow
def test_sampling_stops_at_the_first_chunk_that_meets_the_target(star):
    task = study(star, wind_ms=41)
    result = assess(task, cov=0.07)
    assert result.stopped_by == "cov"
    assert len(result.samples) > 100
    assert variation(result.samples) <= 0.07 < variation(result.samples[:-CHUNK])
    capped = assess(task, samples=110, cov=0.01)
    assert capped.stopped_by == "samples"
    assert capped.samples.equals(result.samples[:110])


@pytest.mark.slow
def test_results_depend_on_the_seed_and_not_on_the_workers():
    task = study("hubs-33-20", wind_ms=41, crews=4)
    alone, shared = (assess(task, 55, runner=Runner(workers=n)) for n in (1, 2))
    for table in ("samples", "system", "nodes", "curves"):
        assert getattr(alone, table).equals(getattr(shared, table))
    other = assess(study("hubs-33-20", seed=1, wind_ms=41, crews=4), 3)
    assert not set(other.samples["SEL"]) & set(alone.samples["SEL"])
