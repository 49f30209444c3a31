"""Small studies whose answers are worked out by hand."""

import numpy as np
import pytest

from iesenv import InputError
from iesenv.case import Case
from iesenv.env.core import DisasterEnv
from iesenv_baselines.planning import Limits, expert, plan
from iesenv_baselines.planning.disasters import Contingency
from iesenv_baselines.planning.problem import SizingProblem
from iesenv_baselines.planning.sizing import Sizing, annuity
from iesenv_baselines.planning.subproblem import least_excess
from tiny import battery, bus, feeder, grid, line, load, start

DOOMED = {"doomed": {"pga": {"points": [[0, 1]]}, "repair_hours": 12}}
QUICK = {"hazard": {"kind": "shock", "downtime_sd_hours": 0}, "scenarios": 1, "fresh": 0}


def offer(price, years=10):
    return {"cost_per_unit": price, "lifetime_years": years}


def heating(gas_mw=100, pipe_fragility=None):
    """Gas, a boiler that always fails for 12 h, a pipe with 2 h of content, and 9 MW of heat."""
    pipe = {"id": "pipe", "kind": "feeder", "from_node": "plant", "to_node": "town"}
    pipe |= {"capacity_mw": 100, "efficiency": 0.9, "candidate": offer(500, 20)}
    boiler = {"id": "boiler", "inputs": {"gas": 1}, "outputs": {"plant": 0.8}, "capacity_mw": 100}
    content = {"id": "content", "kind": "pipe", "branch": "pipe", "discharge_efficiency": 0.9}
    content |= {"capacity_mwh": 200, "initial_mwh": 200, "power_mw": 90}
    walls = {"id": "walls", "kind": "inertia", "capacity_mwh": 18, "initial_mwh": 18, "power_mw": 9}
    supply = {"id": "supply", "kind": "gas", "node": "gas", "capacity_mw": gas_mw}
    carriers = {"gas": "gas", "plant": "heat", "town": "heat"}
    return Case(
        name="heating",
        fragilities=DOOMED,
        nodes=[{"id": name, "carrier": carrier} for name, carrier in carriers.items()],
        branches=[pipe | {"fragility": pipe_fragility}],
        loads=[load("town", 9, 5000, inertia_factor=1.1)],
        sources=[supply | {"price_per_mwh": 300}],
        converters=[boiler | {"fragility": "doomed", "candidate": offer(1000)}],
        storages=[content | {"node": "town"}, walls | {"node": "town"}],
    )


@pytest.mark.parametrize(
    ("measure", "limit", "inertia", "from_pipe", "ens"),
    [
        ("energy", 11, True, 108 - 18 - 10, 11),  # 11 MWh allow 10 to be shed
        ("energy", 11, False, 108 - 10, 11),
        ("power", 3, True, 12 * 6 - 18, 1.1 * 36),
    ],
)
def test_the_pipe_is_sized_for_its_content(measure, limit, inertia, from_pipe, ens):
    limits = Limits(measure=measure, limits={"heat": [0, 0, limit]})
    data = plan(heating(), limits, inertia=inertia, interest=0.1, **QUICK).data()
    pipe, boiler = from_pipe / (2 * 0.9), 9 / 0.9 / 0.8
    assert data["capacities"] == pytest.approx({"pipe": pipe, "boiler": boiler})
    investment = pipe * 500 * 0.117459625 + boiler * 1000 * 0.162745395  # from interest tables
    assert data["investment"] == pytest.approx(investment)
    assert data["operation"] == pytest.approx(boiler * 300 * 8760)
    assert data["annual_cost"] == pytest.approx(investment + boiler * 300 * 8760, rel=1e-9)
    assert data["status"] == "optimal" and 0 <= data["gap"] < 1e-9
    assert data["planning"]["carriers"]["heat"]["eens_mwh"] == pytest.approx(ens, abs=1e-3)
    if measure == "power":
        assert data["planning"]["carriers"]["heat"]["peak_shedding_mw"] == pytest.approx(3, 1e-4)
        assert data["planning"]["carriers"]["heat"]["shortage_hours"] == 12


@pytest.mark.parametrize(("interest", "years"), [(0, 7), (1e-12, 7), (0.06, 30)])
def test_the_annuity_repays_the_investment(interest, years):
    worth = sum(annuity(interest, years) / (1 + interest) ** n for n in range(1, years + 1))
    assert worth == pytest.approx(1)


def test_an_infeasible_study_names_its_cause_and_the_least_relaxation():
    options = {"pipe_storage": False, **QUICK}
    study = plan(heating(), Limits(limits={"load-town": [1, 2, 11]}), **options)
    data, needed = study.data(), 1.1 * (108 - 18)
    assert (data["status"], data["annual_cost"], data["capacities"]) == ("infeasible", None, {})
    cause = {"scenario": "train-0", "load": "load-town", "class": "III", "limit": 11}
    cause |= {"excess": pytest.approx(needed - 11), "damaged": ["boiler"]}
    assert data["infeasible"]["causes"] == [cause]
    assert study.diagnosis.relaxed.limits == {"load-town": pytest.approx((1, 2, needed))}
    assert plan(heating(), study.diagnosis.relaxed, **options).design.status == "optimal"
    assert plan(heating(), study.diagnosis.relaxed.times(0.9999), **options).case is None


def test_a_normal_day_that_cannot_be_served_is_named():
    found = plan(heating(gas_mw=10), Limits(limits={"heat": [500]}), **QUICK).data()["infeasible"]
    short = pytest.approx(24 * (9 - 10 * 0.8 * 0.9))
    assert found["days"] == [{"day": 1, "load": "load-town", "short_mwh": short}]
    assert found["causes"] == found["relaxation"] == []


def test_a_failed_pipe_loses_its_content_for_good():
    """The pipe is back after an hour, but empty, so only the inertia is left."""
    env = start(heating(), [("boiler", 0, 12), ("pipe", 0, 1)], 12)
    limits, sizing = Limits(limits={"heat": [0]}), Sizing(env.period)
    problem = SizingProblem(sizing, [], [Contingency.of(env, limits)], limits, 0)
    over = least_excess(problem, 0, sizing.largest)
    assert over == pytest.approx([1.1 * (108 - 18)])
    assert expert(env, limits=limits).cost == pytest.approx(5000 * 1.1 * (108 - 18), rel=1e-5)


def test_a_case_that_is_always_wiped_out_is_refused():
    with pytest.raises(InputError, match="nearly every disaster leaves heat with no supply"):
        plan(heating(pipe_fragility="doomed"), "strict", **QUICK)


@pytest.mark.parametrize(("price", "size"), [(100_000, 24), (150_000, 0)])
def test_a_battery_is_built_if_the_tariff_pays_for_it(price, size):
    """Half of it is a reserve. Each MWh moves 0.5 MWh a day and so earns 14,600 a year."""
    store = battery("b", capacity_mwh=100, power_mw=50, initial_mwh=50, candidate=offer(price))
    case = feeder(
        profiles={"tariff": [0.2] * 12 + [1] * 12},
        sources=[grid(price_per_mwh=100, price_profile="tariff", fragility="none")],
        branches=[line("a", "b", fragility="none")],
        storages=[store],
    )
    design = plan(case, "strict", interest=0, **QUICK).design
    assert design.capacities == pytest.approx([size])
    assert design.cost == pytest.approx(365 * 12 * 120 + size * (price / 10 - 14_600))


def test_pv_is_sized_against_its_curtailment_penalty():
    """Its second MW would save 12 h × 0.5 × 100 a day, and be fined 12 h × 1 × 60."""
    pv = {"id": "pv", "kind": "pv", "node": "b", "capacity_mw": 10, "profile": "sun"}
    case = feeder(
        profiles={"sun": [1] * 12 + [0.5] * 12},
        sources=[
            grid(price_per_mwh=100, fragility="none"),
            pv | {"curtailment_per_mwh": 60, "candidate": offer(1000)},
        ],
        branches=[line("a", "b", fragility="none", capacity_mw=0.5)],
        loads=[load("b", 1)],
    )
    design = plan(case, "strict", interest=0, **QUICK).design
    assert design.capacities == pytest.approx([1])
    assert design.cost == pytest.approx(100 + 365 * 12 * 0.5 * 100)


def test_a_feeder_with_voltages_gets_a_line_and_a_generator_for_its_island():
    """The line runs against its direction, and its reactive flow decides its size."""
    unit = {"id": "unit", "kind": "generator", "node": "b", "capacity_mw": 10, "capacity_mvar": 30}
    unit |= {"forms_island": True, "price_per_mwh": 500, "candidate": offer(9000)}
    case = feeder(
        fragilities=DOOMED,
        nodes=[bus("a"), bus("b")],
        branches=[line("b", "a", fragility="doomed", candidate=offer(10), capacity_mvar=1)],
        loads=[load("b", 1, peak_mvar=2.5)],
        sources=[grid(fragility="none"), unit],
    )
    data = plan(case, Limits(limits={"electricity": [3]}), **QUICK).data()
    assert data["capacities"] == pytest.approx({"b-a": 5 * (2.5 - 3 * 0.75), "unit": 0.75})
    assert data["planning"]["violated"] == []
    assert data["planning"]["carriers"]["electricity"]["eens_mwh"] == pytest.approx(3, abs=1e-3)


def test_the_expert_keeps_a_limit_that_costs_money():
    """1 MW serves the dear electric load or the heat pump. The limit on heat takes half of it."""
    pump = {"id": "pump", "inputs": {"b": 1}, "outputs": {"h": 2}, "capacity_mw": 1}
    case = feeder(
        nodes=[bus("a"), bus("b"), {"id": "h", "carrier": "heat"}],
        loads=[load("b", 1, 1000), load("h", 2, 100)],
        sources=[grid(capacity_mw=1)],
        converters=[pump],
    )
    env = DisasterEnv(case, {"kind": "shock", "horizon": 4, "intensity": 0})
    env.reset(seed=0)
    found = expert(env, limits=Limits(limits={"heat": [4]}))
    assert (found.status, found.bound) == ("feasible", pytest.approx(8 * 100))
    infos = [env.step(action)[4] for action in found.actions]
    costs = [found.objective, found.cost, sum(info["cost"] for info in infos)]
    assert costs == pytest.approx(3 * [4 * 100 + 2 * 1000], rel=1e-4)
    served = np.sum([info["served_mwh"] for info in infos], axis=0)
    assert served[2] == pytest.approx(4, abs=1e-3)
