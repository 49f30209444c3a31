"""The method on `district-hub`, and the stored design."""

from pathlib import Path

import numpy as np
import pytest

from iesenv.case import load_case
from iesenv.env.core import DisasterEnv
from iesenv.model import Variables
from iesenv.rules.operation import add_operation
from iesenv_baselines.planning import PlanningOptions, load_limits, plan
from iesenv_baselines.planning.days import representative_days
from iesenv_baselines.planning.disasters import Contingency, draw
from iesenv_baselines.planning.formulation import SizingMaster
from iesenv_baselines.planning.outcomes import outcome
from iesenv_baselines.planning.severity import Supply
from iesenv_baselines.planning.solve import solve
from iesenv_baselines.planning.study import inputs_fingerprint, sizing_problem
from iesenv_baselines.planning.year import model_year

REMAKE = (
    "Stale. Run: iesenv plan --curve none, copy results/plan/planned.yaml to "
    "iesenv/case/bundled/district-hub-planned.yaml, then run: iesenv benchmark District --write"
)
STRICT = load_limits("strict")


@pytest.fixture(scope="module")
def env():
    return DisasterEnv("district-hub", "shock")


def single_lp(problem):
    """All disasters in one model, each written out column by column from the case's data."""
    master = SizingMaster(problem)
    model, built = master.model, [master.capacity[i] for i in range(len(master.capacity))]
    sizing, period = problem.sizing, problem.sizing.period
    network, case = period.network, period.network.case
    size = dict(zip(sizing.ids, zip(built, sizing.largest, strict=True), strict=True))
    size |= {store.id: size[store.branch] for store in case.storages if store.branch}
    for disaster in problem.disasters:
        timeline, hours = disaster.timeline, range(disaster.scenario.horizon)
        out = {hit.part: hit.repair_steps for hit in disaster.scenario.damage}
        damaged = [np.array([t < out.get(a, 0) for a in network.asset_index]) for t in hours]
        usable = np.array([network.usable(now) for now in damaged])
        levels = [store.initial_mwh for store in case.storages]
        x = add_operation(model, timeline, hours, usable, levels, weight=0).x
        for j, part in enumerate(period.part):
            if network.ids[part] not in size:
                continue
            (capacity, largest), own = size[network.ids[part]], Variables.at(x[:, j])
            most = model.upper[x[:, j]] / largest * capacity
            if period.family[j] == "stored_before":
                model.require("first", own[0] == most[0])
                model.lower[x[0, j]] = 0
            elif period.family[j] != "spill":
                model.require("most", own <= most, hours)
        for k, load in enumerate(case.loads):
            carrier = network.carrier_of(load.id)
            limits = problem.limits.limits[carrier]
            most = limits[min(disaster.classes[carrier], len(limits) - 1)] / load.inertia_factor
            served = Variables.at(x[:, period.column("draw")[network.index[load.id]]])
            model.require("limit", served.sum() >= timeline.demand[:, k].sum() - most)
    return model.solve(simplex_dual_edge_weight_strategy=1)


@pytest.mark.slow
def test_adding_violated_scenarios_equals_the_single_lp(env):
    problem = sizing_problem(env, draw(env, 30), STRICT, PlanningOptions(days=3))
    design, whole = solve(problem), single_lp(problem)
    assert design.status == whole.status == "optimal"
    assert design.cost == pytest.approx(whole.cost, rel=1e-8)
    assert 1 < len(design.included) < 15
    assert design.cost > 1.1 * SizingMaster(problem).model.solve().cost


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "share", "infeasible"), [(0, 0.99, []), (60, 0.1, [(0, 0), (0, 1)])]
)
def test_pipe_storage_and_inertia_never_raise_the_cost(seed, share, infeasible):
    cost = {}
    for method in np.ndindex(2, 2):
        options = {"pipe_storage": method[0], "inertia": method[1], "fresh": 0, "days": 2}
        study = plan(
            "district-hub", load_limits("relaxed").times(share), scenarios=4, seed=seed, **options
        )
        cost[method] = study.design.cost
        assert study.data()["planning"].get("violated", []) == []
    # An infeasible design costs infinity, which passes every comparison below.
    assert [method for method in cost if cost[method] == np.inf] == infeasible
    slack = 1 + 1e-8
    assert cost[1, 1] <= slack * min(cost[0, 1], cost[1, 0])
    assert max(cost[0, 1], cost[1, 0]) <= slack * cost[0, 0]
    assert cost[1, 1] < 0.999 * cost[0, 0]


@pytest.mark.slow
def test_the_stored_design_is_fresh_and_keeps_its_limits(env):
    planned = DisasterEnv("district-hub-planned", "shock")
    drawn = draw(env, 500)
    assert inputs_fingerprint(env, drawn, STRICT, PlanningOptions()) in planned.case.notes[0], (
        REMAKE
    )
    # A sample, and the disasters that the planner had to add.
    added = (2, 63, 70, 99, 203, 285, 309, 340, 378, 391, 499, 514, 538, 616)
    hardest = [s for s in drawn.scenarios if s.name in {f"train-{n}" for n in added}]
    rows = [outcome(planned, s, STRICT) for s in drawn.scenarios[::25] + hardest]
    assert max(row["excess"] for row in rows) < 0.01
    assert max(row["replay_error"] for row in rows) < 1e-5
    assert max(row["carriers"]["heat"]["ens_mwh"] for row in rows) == pytest.approx(500, abs=0.01)


@pytest.mark.slow
def test_the_design_of_district_v1_is_fresh():
    env, options = (
        DisasterEnv("district-hub-v1", "shock"),
        PlanningOptions(neglect=("grid-feeder",)),
    )
    found = inputs_fingerprint(
        env, draw(env, 500, neglect=options.neglect), load_limits("relaxed"), options
    )
    assert found in load_case("district-hub-v1-planned").notes[0], (
        "Stale. See docs/explanation/planning.md."
    )


def test_the_year_is_what_the_script_makes_of_the_weather():
    """The file holds the two columns of NREL's TMY3 file 723170 that the script reads."""
    case = load_case("district-hub")
    year = model_year(Path(__file__).with_name("greensboro-tmy3.csv.gz"))
    assert year.keys() == case.profiles.keys()
    for name, values in year.items():
        np.testing.assert_allclose(case.profiles[name], values, atol=1e-9)
    assert [x.peak_mw * max(year[x.profile]) for x in case.loads] == [168, 166, 251]
    assert {round(1000 * x, 1) for x in year["tariff"]} == {381.8, 839.5, 1322.2, 1440.9}


@pytest.mark.parametrize("count", [1, 8])
def test_representative_days_keep_the_peaks_and_the_energy(env, count):
    days, year = representative_days(env.period, count), env.builder.build(8760)
    assert sorted(day for found in days for day in found.members) == list(range(365))
    assert count < len(days) <= count + 3
    peaks = np.max([day.timeline.demand for day in days], axis=(0, 1))
    assert peaks.tolist() == [168, 166, 251]
    for field in ("demand", "available"):
        energy = sum(day.weight * getattr(day.timeline, field).sum(axis=0) for day in days)
        assert energy == pytest.approx(getattr(year, field).sum(axis=0))


def test_the_shock_has_the_papers_distributions(env):
    scenarios = [env.split[n] for n in range(1000)]
    hits = [hit for scenario in scenarios for hit in scenario.damage]
    for part, chance, mean in (("boiler", 0.4, 48), ("pv", 0.4, 48), ("chp-pipe", 0.6, 24)):
        hours = [hit.repair_steps for hit in hits if hit.part == part]
        assert len(hours) / 1000 == pytest.approx(chance, abs=0.05)
        assert (np.mean(hours), np.std(hours)) == pytest.approx((mean, 4), abs=0.6)
    assert min(hit.repair_steps for hit in hits) == 12
    assert {scenario.start_hour // 730 for scenario in scenarios} == set(range(12))


@pytest.mark.parametrize(
    ("damage", "heat", "cooling", "dead"),
    [
        ("pv heat-tank", 0, 0, ""),
        ("boiler boiler-pipe electric-chiller", 0, 0, ""),
        ("boiler heat-pump-pipe", 1, 0, ""),
        ("absorption-chiller electric-chiller-pipe cold-tank", 0, 2, ""),
        ("chp boiler-pipe heat-pump electric-chiller", 2, 2, ""),
        ("chp-pipe boiler-pipe heat-pump-pipe", 2, 0, ""),
        ("chp-pipe boiler-pipe heat-pump-pipe heat-tank", 2, 0, "heat"),
        ("absorption-chiller-pipe electric-chiller-pipe cold-tank", 0, 2, "cooling"),
    ],
)
def test_classes_count_the_suppliers_lost(env, damage, heat, cooling, dead):
    hits = [{"part": part, "step": 0, "repair_steps": 2} for part in damage.split()]
    env.reset(options={"scenario": env.split[0].replace(damage=hits)})
    classes = Contingency.of(env, STRICT).classes
    assert (classes["heat"], classes["cooling"]) == (heat, cooling)
    assert Supply(env.network, damage.split()).dead_carriers() == set(dead.split())
