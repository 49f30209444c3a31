"""What the studies take from the papers, and the names under which the first data stay."""

import gymnasium as gym
import numpy as np
import pytest

from iesenv import InputError
from iesenv.case import Case, load_case, variants
from iesenv.env.core import DisasterEnv
from iesenv.env.registry import full_id
from iesenv.hazards import load_hazard
from iesenv_baselines.demand import rank, schedule
from iesenv_baselines.hardening import harden
from iesenv_baselines.planning import plan
from iesenv_baselines.restoration import Uncertainty, restore
from iesenv_baselines.restoration.uncertainty import budget_used
from planning.test_planning_by_hand import QUICK, heating, offer
from tiny import battery, bus, feeder, line, load


@pytest.mark.filterwarnings("ignore:.*latest versioned")
@pytest.mark.parametrize("name", ["Restore13", "District", "Demand33", "Hubs33"])
def test_a_name_without_a_version_keeps_meaning_the_first(name):
    assert full_id(name) == gym.make(f"iesenv/{name}").spec.id == f"iesenv/{name}-v0"
    assert full_id(f"{name}-v1") == gym.make(f"iesenv/{name}-v1").spec.id == f"iesenv/{name}-v1"


def test_restore13_v0_and_its_datasets_keep_the_misread_store():
    spec = gym.spec("iesenv/Restore13-v0")
    assert spec.kwargs["case"] == "iegs-13-6"
    assert DisasterEnv(**spec.kwargs).case.storages[1].initial_mwh == pytest.approx(
        300 * 0.009886, 1e-3
    )
    assert load_case("iegs-13-6").storages[1].initial_mwh == pytest.approx(800 * 0.009886, 1e-3)


@pytest.mark.parametrize(
    ("version", "options"),
    [("v1", {}), ("v1", {"hazard": "blackout"}), ("v0", {"corrected": True})],
)
def test_elsewhere_the_name_means_the_corrected_case(version, options):
    env = gym.make(f"iesenv/Restore13-{version}", case="iegs-13-6", **options)
    assert env.unwrapped.case.storages[1].initial_mwh == pytest.approx(800 * 0.009886, 1e-3)


def test_the_turbine_restores_more_in_the_corrected_case():
    """The figures are those that the erratum of the case gives."""
    none, turbine = (
        restore("iegs-13-6", {"budget": 0}, coupling=coupling, samples=0).result.restored
        for coupling in ("none", "turbine")
    )
    assert none == pytest.approx(21_990, abs=5) and turbine / none == pytest.approx(1.19, abs=0.01)


def test_each_monte_carlo_test_draws_what_it_says():
    case, errors, rng = load_case("iegs-13-6"), Uncertainty(), np.random.default_rng(0)
    weather = errors.errors(case) < 0
    paper, outside = (
        np.array([errors.sample(case, rng, test) for _ in range(300)])
        for test in ("generators", "outside")
    )
    assert not paper[:, ~weather].any() and abs(paper[:, weather].mean()) < 0.1
    assert -1 <= paper.min() < -0.95 and 0.95 < paper.max() <= 1
    assert min(map(budget_used, outside)) > errors.budget and outside.min() < -1


def test_a_plan_without_reserve_holds_when_the_wind_errs_for_the_better():
    wind = {"id": "wind", "node": "a", "kind": "wind", "capacity_mw": 1}
    former = battery("a", capacity_mwh=0, initial_mwh=0, forms_island=True)
    case = Case(name="x", nodes=[bus("a")], loads=[load("a", 1)], sources=[wind], storages=[former])
    rates = [
        restore(case, {"budget": 0}, steps=1, samples=100, test=test).data()["success_rate"]
        for test in ("adverse", "generators")
    ]
    assert rates == [0, pytest.approx(0.5, abs=0.15)]


def tied(case):
    (pipe,) = case.branches
    return case.replace(
        branches=[pipe.replace(candidate=offer(500, 20) | {"sized_with": "boiler"})]
    )


def test_a_tied_pipe_makes_its_plant_grow_for_the_content():
    """80 MWh must come from 2 h of content at 0.9, and the boiler gives the pipe 0.8 of its MW."""
    study = plan(tied(heating()), {"heat": 11}, **QUICK)
    assert study.data()["capacities"] == pytest.approx({"pipe": 80 / 1.8, "boiler": 80 / 1.8 / 0.8})
    assert study.problem.sizing.largest.tolist() == [80, 100]


def test_a_pipe_is_sized_only_with_what_it_serves():
    case = heating()
    with pytest.raises(InputError, match=r"sized_with: 'supply' is no candidate .*boiler"):
        case.replace(
            branches=[case.branches[0].replace(candidate=offer(1) | {"sized_with": "supply"})]
        )


def test_the_reserves_shares_of_winter_heat():
    """Of 108 MWh, the walls give their 18, the pipe 80, and 10 are shed."""
    shares = plan(heating(), {"heat": 11}, shares=True, **QUICK).shares
    assert shares == pytest.approx({"disasters": 1, "pipe": 80 / 108, "inertia": 18 / 108})


@pytest.mark.slow
def test_disasters_in_which_a_neglected_part_fails_are_dropped_and_counted():
    options = {"scenarios": 4, "days": 1, "fresh": 0}
    study = plan("district-hub-v1", "relaxed", neglect=["grid-feeder"], **options)
    drawn = study.draws["planning"]
    assert study.design.status == "optimal" and drawn.dropped_for["grid-feeder"] > 0
    assert "grid-feeder" not in {hit.part for x in drawn.scenarios for hit in x.damage}
    with pytest.raises(InputError, match=r"neglect: 'grid-feder' is no part.*grid-feeder"):
        plan("district-hub-v1", "relaxed", neglect=["grid-feder"], **options)


def island(mw):
    """A turbine of 4 MW of gas and 2 MW of power, and a load that has lost the grid."""
    turbine = {"id": "turbine", "inputs": {"g": 1}, "outputs": {"b": 0.5}, "capacity_mw": 4}
    case = feeder(loads=[load("b", mw)])
    return case.replace(
        nodes=[*case.nodes, {"id": "g", "carrier": "gas"}],
        sources=[*case.sources, {"id": "well", "node": "g", "kind": "gas", "capacity_mw": 9}],
        converters=[turbine | {"forms_island": True}],
    )


@pytest.mark.parametrize(
    ("mw", "scheme", "minimum", "shed"),
    [
        (1.5, "semi-emergency", 0.25, 0),
        (1.5, "full-emergency", 0.25, 1),  # it has gas for its minimum of 0.5 MW
        (1.5, "full-emergency", 0, 1.5),
        (0.4, "semi-emergency", 0.25, 0.4),  # the island cannot take its minimum
        (0.4, "semi-emergency", 0, 0),
    ],
)
def test_a_unit_gives_its_minimum_or_nothing(mw, scheme, minimum, shed):
    day = schedule(island(mw), ["a-b"], scheme, range(2), minimum=minimum)
    assert (day.cost, day.bound, day.replay()) == pytest.approx([2000 * shed] * 3, abs=0.01)


def test_committing_first_gives_the_optimum_of_the_whole_model():
    case = load_case("ieds-33-20-v1").replace(gas_segments=3)
    day = schedule(case, ["e6-e7", "e26-e27", "g8-g9"], hours=range(1), minimum=0.2)
    assert day.cost == pytest.approx(day.models()["day"].solve(gap=1e-7).cost, rel=1e-5)


def test_relative_classes_fit_a_case_of_any_size():
    """The paper's thresholds are 52 and 26 % of its largest subsidy."""
    values = {"b": 100, "c": 53, "d": 51, "e": 25}
    case = feeder(
        nodes=[bus(n) for n in "abcde"],
        branches=[line("a", n) for n in values],
        loads=[load(n, 1, value) for n, value in values.items()],
    )
    for relative, classes in ((False, "CCCC"), (True, "AABC")):
        assert "".join(x["class"] for x in rank(case, hours=range(1), relative=relative)) == classes


@pytest.mark.parametrize("ends", ["bc", "cb"])
def test_a_store_feeds_only_its_own_and_child_nodes(ends):
    """With a-b broken, the battery at c could carry b, c and d for the hour. Now b goes dark."""
    store = battery("c", capacity_mwh=9, initial_mwh=9, power_mw=9, forms_island=True)
    case = feeder(
        nodes=[bus(n) for n in "abcd"],
        branches=[line("a", "b"), line(*ends, fragility="none"), line("c", "d", fragility="none")],
        loads=[load(n, 1) for n in "bcd"],
        storages=[store],
    )
    found = [
        harden(x, {"faults": [1]}, 0, horizon=1, event_hour=0).cost
        for x in (case, variants.stores_downstream(case))
    ]
    assert found == pytest.approx([0, 1000])


@pytest.mark.slow
def test_the_hardening_command_takes_the_papers_assumptions(cli, cli_json, tmp_path):
    options = "--faults 1 --budget 0 --tries 0 --no-generation --stores-downstream"
    found = cli_json("harden", *options.split(), "--move", "gas-store=g4", "--out", tmp_path)
    assert found["case"] == "ries-33-20-32 without pv, wind" and (tmp_path / "stores.png").exists()
    assert found["replay_cost"] == pytest.approx(found["cost"])
    status, _, err = cli("harden", "--move", "gas-store=e4")
    assert status == 2 and "'e4' is no node of that network" in err


def test_a_mixture_draws_both_kinds_and_imagines_the_warned_one():
    env = gym.make("iesenv/Demand33-v1").unwrapped
    quakes = []
    for seed in range(12):
        env.reset(seed=seed)
        quakes.append("g1-g2" in env.scenario.warning.risk)
        futures = [env.imagine(k).scenario for k in range(4)]
        assert not quakes[-1] or all(x.event_end - x.event_start <= 4 for x in futures)
        assert quakes[-1] or not any(hit.part[0] == "g" for x in futures for hit in x.damage)
    assert 0 < sum(quakes) < len(quakes)
    for hazards in (["os:Popen"], ["attack"], ["storm"]):
        with pytest.raises(InputError, match="hazards"):
            load_hazard({"kind": "mixture", "hazards": hazards})


def test_hubs33_v1_has_time_for_all_repairs_and_only_entries_that_can_matter():
    env = gym.make("iesenv/Hubs33-v1", split="test").unwrapped
    acted_on = np.array(list(env.network.asset_index))[env.view.kept["repair"]]
    assert env.action_space.shape == (33 + 37,)
    for number in range(100):
        env.reset(seed=number)
        assert {hit.part for hit in env.scenario.damage} <= {*acted_on}
        env.hold(env.view.passive, env.scenario.restore_start)
        assert not env.state.damaged.any()
