"""The attributes and calls that the manual of b86b17d names, beyond those of 782b508."""

from functools import partial

import gymnasium as gym
import numpy as np
import pyomo.environ as pyo
import pytest

import iesenv
from iesenv.case import load_case
from iesenv.case.network import Network
from iesenv.env.wrappers import ShareScenarios
from iesenv.hazards import load_hazard
from iesenv_baselines import build_model, hindsight, plan_from
from iesenv_baselines.demand import run_study, schedule
from iesenv_baselines.hardening import harden
from iesenv_baselines.planning import LimitsWarning, plan
from iesenv_baselines.restoration import restore
from release.documented import require, village
from release.recorded import HERE

pytestmark = pytest.mark.usefixtures("stored_files")

SHOCK = {"kind": "shock", "horizon": 6, "shortest_downtime_hours": 3, "downtime_sd_hours": 0}


@pytest.fixture
def release():
    return HERE / "b86b17d"


def shortage(**arguments):
    env = gym.make("iesenv/Winter33-v0", case="shortage.yaml", **arguments)
    damage = [{"part": "e2-e3", "step": 0, "repair_steps": 1}]
    times = {"horizon": 6, "event_start": 0, "event_end": 0, "restore_start": 0}
    env.reset(options={"scenario": times | {"damage": damage}})
    return env


def test_the_environment():
    env = shortage(actions="guided", observations="graph").unwrapped
    require(env, "free_crews controls present.columns period.cost_floor period.units")
    require(env.state, "steps_by_highs running warm_hours last_mw sent_to arrives_at had agreed")
    require(env.state, "roster.place roster.free_at")
    require(env.scenario, "name horizon start_hour updates")
    require(env.view.passive, "switching storage coupling repair rationing fleet agreement")
    assert len(env.flat_observation()) == len(env.observation_names)
    assert "cost" in env.apply(env.decode(np.zeros(env.action_space.shape, dtype=int)))
    assert Network(load_case("shortage.yaml")).ids == env.network.ids


def test_a_name_without_a_version_means_the_first():
    assert iesenv.evaluate("Restore13", "passive", episodes=1).env == "iesenv/Restore13-v0"


def test_a_stock_hazard_by_its_module_and_class():
    hazard = load_hazard({"kind": "iesenv.hazards.windstorm:Windstorm", "crews": 3})
    assert hazard == load_hazard({"kind": "windstorm", "crews": 3})


def test_the_vector_environment():
    envs = gym.make_vec("iesenv/Windstorm33-v0", 2, max_episode_steps=1, actions="discrete")
    envs.reset(seed=0)
    assert len(envs.action_masks()) == 2
    assert envs.step(envs.action_space.sample())[3].all()
    envs.close()


def test_members_that_share_scenarios():
    wrappers = [partial(ShareScenarios, num_envs=2)]
    envs = gym.make_vec("iesenv/Windstorm33-v0", 2, "sync", wrappers=wrappers, split="test")
    envs.reset(seed=0)
    envs.reset()
    assert [scenario.name for scenario in envs.get_attr("scenario")] == ["test-2", "test-3"]


def test_an_evaluation_of_every_kind_of_agent():
    def with_env(seen, world):
        return np.zeros(world.action_space.shape, dtype=int)

    with_env.agent_kind = "policy_with_env"
    with_env.actions = "guided"
    with_env.observations = "summary"
    with_env.controls = ["switching"]

    def factory(env):
        return lambda observation: np.zeros(env.action_space.shape)

    result = iesenv.evaluate("Windstorm33", {"own": with_env, "made": factory}, episodes=1)
    require(result, "fingerprint versions bound passive_cost")
    for agent in result.agents.values():
        require(agent, "gap cost episodes")
        assert agent.score == pytest.approx(0, abs=1e-6)


def test_a_plan_with_states():
    found = hindsight(shortage(), time_limit=0)
    require(found, "status cost bound gap objective actions")
    require(found.commands[0], "rationing fleet agreement")


def test_an_assessment():
    result = iesenv.assess("village.yaml", wind=35, crews=2, without=["battery"], samples=2)
    assert len(result.samples) == 2
    assert {"mean", "low", "high"} <= set(result.system.columns)
    assert len(result.nodes)


def test_the_names_in_a_model():
    model = build_model(village())
    require(model, "cost flow reactive_flow draw output throughput voltage pressure")
    require(model, "charge discharge stored_before stored charging closed live begun")
    require(model, "balance voltage_law weymouth storage_balance lower_limit upper_limit")
    require(model, "stays_begun enough_crews no_crew_idles")
    require(model, "level_carries_over charges_if_chosen discharges_if_not")
    assert ("e1-e2", 5) in model.flow


def test_the_names_in_a_model_with_states():
    model = build_model(shortage())
    require(model, "running_unit comes_on parked drives sets_out gone")
    require(model, "comes_on_to_run holds_its_minimum parks_or_drives sets_out_once")
    require(model, "stays_gone begins_on_arrival")


def test_the_names_in_a_model_of_a_black_start():
    env = gym.make("iesenv/Restore13-v1", hazard={"kind": "blackout", "horizon": 6, "crews": 1})
    env.reset(seed=0)
    require(build_model(env), "picked_up serves_what_is_picked_up")


def replayed(env, model):
    pyo.SolverFactory("appsi_highs").solve(model)
    return plan_from(env, model).cost


def test_a_restoration_study():
    study = restore("iegs-13-6", {"budget": 0}, scenario="paper", steps=2, samples=1)
    require(study, "task uncertainty cpu_seconds forecast tried worst samples test")
    require(study.result, "status restored bound gap")
    require(build_model(study, "master"), "closed picked_up cost")
    cost = replayed(study.env, build_model(study, "operator"))
    assert cost == pytest.approx(study.data()["replay_cost"], rel=1e-4)


def test_a_hardening_result():
    result = harden("village.yaml", {"faults": [1]}, budget=1, horizon=3, event_hour=1, tries=0)
    assert result.hardened[0] in build_model(result, "master").hardened
    cost = replayed(result.env, build_model(result, "operator"))
    assert cost == pytest.approx(result.cost, rel=1e-4)


def test_a_planning_study():
    with pytest.warns(LimitsWarning):
        study = plan("hub.yaml", hazard=SHOCK, scenarios=1, days=1, fresh=1)
    require(study, "problem diagnosis curve warnings shares env")
    require(study.design, "status cost bound gap")
    assert set(study.draws) == set(study.outcomes) == {"planning", "fresh"}
    assert "battery" in study.data()["capacities"]
    assert "battery" in build_model(study, "master").capacity
    require(build_model(study, "operator"), "draw cost")


def test_a_demand_study():
    study = run_study("village.yaml", damage=["e1-e2"], hours=1)
    require(study, "case settings normal damage sampled reduction schedules replayed")
    assert {"component", "carrier", "class", "full_emergency", "number"} <= set(study.ranking[0])
    assert list(study.models()) == ["semi-emergency", "full-emergency"]
    day = schedule("village.yaml", ["e1-e2"], hours=range(2))
    require(day, "scheme status bound gap x course minimum terms")
    assert replayed(day.env, build_model(day, "day")) == pytest.approx(day.cost, rel=1e-4)
