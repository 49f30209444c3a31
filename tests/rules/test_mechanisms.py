"""Each option of a case with states, on a case that is worked out by hand."""

import numpy as np
import pytest

from iesenv import InputError
from iesenv.env.actions import Command
from iesenv_baselines import hindsight, replay
from iesenv_baselines.hindsight.formulation import formulate
from iesenv_baselines.hindsight.problem import foreseen
from shortages import crew, gas_area, plant, two_sites, with_generator
from tiny import bus, feeder, load, start

ENGINES = pytest.mark.parametrize("engine", ["compiled", "highs"])


def step(env, **entries):
    """The cost of one hour under these entries of the command."""
    command = Command.passive(env.network)
    for control, wanted in entries.items():
        getattr(command, control)[:] = wanted
    return env.step(env.view.encode(command))[4]["cost"]


def assert_best(env, cost):
    """The search, its bound and the stated model all arrive at this cost, and the plan replays."""
    plan = hindsight(env, gap=1e-6)
    stated = formulate(foreseen(env)).model.solve().cost
    found = [plan.cost, plan.bound, stated, replay(env, plan.actions)]
    assert found == pytest.approx([cost] * 4, rel=1e-5, abs=0.01)
    return plan


@ENGINES
def test_line_pack_is_spent_on_any_load_unless_that_is_rationed(engine):
    case = gas_area(supply=(0, 0, 1, 1))
    env = start(case, env={"engine": engine})
    assert list(env.view.layout) == ["rationing"]
    assert_best(env, 200)
    assert [step(env), step(env)] == pytest.approx([0, 1100])
    env = start(case, env={"engine": engine})
    assert [step(env, rationing=[1, 0]), step(env, rationing=[1, 0])] == pytest.approx([100, 100])


def test_line_pack_refills_to_its_capacity_from_what_rationing_frees():
    env = start(gas_area(storages=[gas_area().storages[0].replace(initial_mwh=0)]))
    costs = [step(env, rationing=[0.75, 0]) for _ in range(3)]
    assert costs == pytest.approx([75] * 3) and env.state.stored == pytest.approx([2])


def test_a_set_point_has_no_hold_on_line_pack():
    env = start(gas_area(supply=(0,)))
    command = Command.passive(env.network)
    command.storage[:] = 0
    assert env.apply(command)["cost"] == 0


def test_a_buildings_heat_is_saved_by_running_the_boiler():
    """The boiler could serve the load alone, so only its set-point fills the building."""
    building = {"id": "house", "node": "h", "kind": "building", "capacity_mwh": 1, "power_mw": 1}
    case = feeder(
        nodes=[bus("a"), bus("b"), {"id": "h", "carrier": "heat"}],
        loads=[load("h", 1)],
        converters=[{"id": "boiler", "inputs": {"b": 1}, "outputs": {"h": 1}, "capacity_mw": 2}],
        storages=[building | {"initial_mwh": 1}],
    )
    env = start(case, [("a-b", 1, 1)], horizon=3, event_start=1, event_end=1, restore_start=1)
    assert_best(env, 0)
    assert [step(env, coupling=0), step(env)] == pytest.approx([0, 1000])


def test_any_cut_leaves_a_whole_load_off():
    env = start(feeder(rationing=True, whole_loads=True))
    assert step(env, rationing=0.1) == 1000


@ENGINES
def test_an_area_that_loses_pressure_stays_dark_until_a_crew_has_relit_it(engine):
    case = gas_area(supply=(0.5, 1, 1, 1, 1), relight=2, storages=[])
    env = start(case, horizon=5, env={"engine": engine})
    assert_best(env, 100)
    assert [step(env) for _ in range(5)] == pytest.approx([100, 100, 100, 0, 0])
    env = start(case, horizon=5, env={"engine": engine})
    step(env)
    assert env.state.waiting == [0] and env.state.repair_steps == {0: 2}
    assert_best(env, 200)
    assert env.imagine(0).state.repair_steps == {0: 2}


@pytest.mark.parametrize(("cut", "dark"), [(0, True), (0.3, True), (0.5, False), (1, False)])
def test_an_area_keeps_its_pressure_with_half_of_what_it_is_offered(cut, dark):
    env = start(gas_area(supply=(0.65,), relight=2, storages=[]))
    assert step(env, rationing=[cut, 0]) == pytest.approx(100 * max(0.7, cut))
    assert env.state.damaged.any() == dark


@ENGINES
def test_a_unit_needs_its_start_up_and_then_ramps(engine):
    """Without it 1.5 MW are lost. It starts at its minimum of 2 MW of gas, and adds 0.4 an hour."""
    case = plant(running=False, start_hours=2, minimum=0.5, ramp_per_h=0.1)
    env = start(case, horizon=6, env={"engine": engine})
    costs = [1500, 1500, 500, 300, 100, 0]
    assert_best(env, sum(costs))
    assert [step(env) for _ in costs] == pytest.approx(costs, abs=1e-6)


def test_a_set_point_of_zero_stops_a_unit_and_breaks_off_its_start_up():
    env = start(plant(start_hours=2), horizon=7)
    shares = [0, np.nan, 0, 1, 1, 1]
    assert [step(env, coupling=share) for share in shares] == pytest.approx([1500] * 5 + [0])


@ENGINES
def test_a_unit_that_lacks_the_fuel_for_its_minimum_trips(engine):
    """It gives 0.5 MW for an hour, and then starts up for one."""
    env = start(plant(gas_mw=1, minimum=0.5), horizon=4, env={"engine": engine})
    assert_best(env, 5000)
    assert [step(env) for _ in range(4)] == pytest.approx([1000, 1500, 1000, 1500])


def test_a_unit_that_falls_faster_than_its_ramp_trips():
    env = start(plant(ramp_per_h=0.25))
    for share, runs in ((1, True), (0.75, True), (0.4, False)):
        step(env, coupling=share)
        assert env.state.running.tolist() == [runs]


def test_an_automatic_unit_holds_its_minimum_at_the_cost_of_other_loads():
    """At its minimum it burns the gas of a load worth 9,000, to make power worth 1,000."""
    case = plant(gas_mw=2, minimum=0.5)
    env = start(case.replace(loads=[*case.loads, load("g", 2, 9000)]), horizon=2)
    assert_best(env, 3000)
    assert step(env) == pytest.approx(18_500)


@pytest.mark.parametrize(("black_start", "dark_hours"), [(True, 1), (False, 4)])
def test_only_a_black_start_unit_starts_in_a_dead_island(black_start, dark_hours):
    """The line is back after three hours, and gives 0.5 MW while the other unit starts up."""
    env = start(plant(running=False, black_start=black_start), [("a-b", 0, 3)], horizon=6)
    cost = 2000 * dark_hours - 500 * (not black_start)
    assert_best(env, cost)
    assert sum(step(env) for _ in range(6)) == pytest.approx(cost)


def test_a_unit_forms_an_island_only_while_it_runs():
    case = plant()
    sun = {"id": "pv", "node": "b", "kind": "pv", "capacity_mw": 2}
    env = start(case.replace(sources=[*case.sources, sun]), [("a-b", 0, 3)])
    assert [step(env, coupling=0.01), step(env, coupling=0)] == pytest.approx([0, 2000], abs=1e-6)


def test_a_crew_drives_from_its_depot_and_then_from_job_to_job():
    """The lines' middles lie 1 and 3 hours from the depot, and 2 hours apart."""
    env = start(two_sites(crews=[crew("line")]), [("a-b", 0, 1), ("a-c", 0, 1)], horizon=9)
    assert_best(env, 7 * 100 + 4 * 1000)
    observed = dict(zip(env.observation_names, 48 * env.flat_observation(), strict=True))
    assert [observed[f"travel_hours/a-{n}"] for n in "bc"] == pytest.approx([1, 3])
    assert sum(step(env) for _ in range(9)) == pytest.approx(2 * 100 + 5 * 1000)


def test_each_trade_mends_only_its_own_and_the_nearest_crew_goes():
    crews = [crew("line"), crew("line", 2, depot=(30, 0)), crew("heat")]
    env = start(two_sites(crews=crews), [("g-h", 0, 1), ("a-c", 0, 2)], horizon=5)
    assert_best(env, 5 * 10 + 2 * 1000)
    assert [step(env) for _ in range(5)] == pytest.approx([1010, 1010, 10, 10, 10])
    assert env.state.roster.free_at.tolist() == [0, 2, 0]


@ENGINES
def test_a_mobile_generator_serves_where_it_is_parked_while_its_fuel_lasts(engine):
    """From the depot b is 1 hour away and c is 3, and from b to c it is 2."""
    damage = [("a-b", 0, 9), ("a-c", 0, 9)]
    env = start(with_generator(fuel=3), damage, horizon=8, env={"engine": engine})
    assert_best(env, 8 * 1100 - 3 * 1000)
    orders = [[1, 0], [0, 0], [0, 1], [1, 0], [0, 0], [0, 0], [0, 0]]
    costs = [step(env, fleet=order) for order in orders]
    assert costs == pytest.approx([1100, 1000, 1100, 1100, 100, 100, 1100])


def test_with_fuel_to_spare_the_best_plan_serves_on_its_way():
    damage = [("a-b", 0, 9), ("a-c", 4, 9)]
    assert_best(start(with_generator(fuel=9), damage, horizon=7), 700 + 3000 - 100 - 3000)


def test_without_its_control_a_generator_stays_at_the_depot():
    env = start(with_generator(fuel=3), [("a-b", 0, 9)], env={"controls": ["storage"]})
    assert_best(env, 400)


def test_the_discrete_view_sends_a_generator_by_the_number_of_its_hookup():
    env = start(with_generator(fuel=3), env={"actions": "discrete", "controls": ["fleet"]})
    assert env.action_space.nvec.tolist() == [3] and env.action_masks().all()
    env.step([2])
    assert env.state.sent_to.tolist() == [1] and env.action_masks().tolist() == [True, False, False]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda c: {"branches": c.branches[:3]}, "has no hook-up"),
        (lambda c: {"storages": []}, "has no mobile generator"),
        (lambda c: {"loads": [*c.loads, load("m", 1)]}, "own bus of 'mobile'"),
        (lambda c: {"loads": [load("b", 1, relight_hours=1)]}, "only a gas load"),
        (lambda c: {"loads": [load("h", 1, relight_hours=1, repair_hours=1)]}, "no hazard breaks"),
        (lambda c: {"crews": [crew("line"), crew("line")]}, "already used"),
    ],
)
def test_a_wrong_option_names_its_fix(change, message):
    case = with_generator(fuel=1)
    with pytest.raises(InputError, match=message):
        case.replace(**change(case))


def test_a_scenario_cannot_break_an_area_that_needs_relighting():
    with pytest.raises(InputError, match="only by losing its gas pressure"):
        start(gas_area(relight=1), [("cheap", 0, 1)])


def test_the_studies_refuse_what_they_cannot_model():
    from iesenv.analysis.assessment import assess
    from iesenv_baselines import demand, hardening, planning, restoration

    for study in (assess, hardening.harden, restoration.restore, planning.plan, demand.run_study):
        with pytest.raises(InputError, match=r"has converters with a unit, which .* cannot model"):
            study(plant())
