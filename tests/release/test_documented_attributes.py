"""The attributes and calls that the manual of 782b508 names, on the objects that users get."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from iesenv.case.importers import import_network

from iesenv.analysis.assessment import Study, assess
from iesenv.analysis.audit import record
from iesenv.analysis.episodes import Setup
from iesenv.hazards.regional_wind import RegionalWind
from iesenv.physics.audit import Snapshot, audit_states
from iesenv_agents import load_agent
from iesenv_baselines import hindsight, reference
from iesenv_baselines.demand import schedule
from iesenv_baselines.hardening import harden
from iesenv_baselines.planning import plan
from iesenv_baselines.restoration.setting import black_start, start
from iesenv_baselines.restoration.study import restore
from iesenv_baselines.restoration.uncertainty import Uncertainty
from release.documented import require, village
from release.recorded import HERE

pytestmark = pytest.mark.usefixtures("stored_files")


@pytest.fixture
def release():
    return HERE / "782b508"


def test_the_environment():
    env = village(actions="discrete")
    inner = env.unwrapped
    require(inner, "case scenario.damage timeline cost_scale observation_layout")
    require(inner.state, "t phase stored damaged hardened budget_left usable layout x served")
    require(inner.state, "waiting repair_steps jobs")
    assert list(inner.view.layout) == ["switching", "storage", "coupling", "repair"]
    assert "e1-e2" in inner.network.asset_index
    assert "damaged/e2-e3" in inner.observation_names
    assert len(env.get_wrapper_attr("action_masks")()) == env.action_space.nvec.sum()


def test_copies_continue_alike():
    env = village()
    twins = [env.unwrapped.fork(), copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    action = np.zeros(env.action_space.shape)
    assert [twin.step(action)[1] for twin in twins] == 3 * [env.step(action)[1]]


def test_rendering():
    assert isinstance(village(render_mode="ansi").render(), str)
    assert village(render_mode="rgb_array").render().ndim == 3


def test_the_vector_environment():
    envs = gym.make_vec(
        "iesenv:iesenv/Windstorm33-v0",
        num_envs=2,
        workers=1,
        autoreset_mode=gym.vector.AutoresetMode.SAME_STEP,
        context="spawn",
        actions="discrete",
    )
    envs.reset(seed=0)
    assert len(envs.step(envs.action_space.sample())[1]) == len(envs.call("action_masks")) == 2
    envs.close()


def test_plans():
    for found in (
        hindsight(village(), time_limit=20, gap=1e-3),
        reference(village(), time_limit=20),
    ):
        require(found, "status cost bound objective actions commands")
        require(found.commands[0], "switching storage coupling repair hardening pickup")


def test_the_audit():
    env = village()
    states = record(env, load_agent("passive"), seed=7)
    findings = audit_states(env.unwrapped.case, [states[0], Snapshot.of(env.unwrapped)])
    require(findings, "violations")
    assert findings.largest("voltage_error_pu") >= 0


def test_an_assessment():
    setup = Setup("iesenv/Hubs33-v0", options={"case": "village.yaml"})
    assert len(assess(Study(setup, RegionalWind(wind_ms=35)), samples=2).nodes.head())


def test_a_demand_schedule():
    day = schedule("village.yaml", ["e1-e2"])
    require(day, "subsidy actions env")
    assert day.replay() == pytest.approx(day.cost)


def test_a_hardening_result():
    result = harden("village.yaml", {"faults": [1]}, budget=1, horizon=3, event_hour=1, tries=2)
    require(result, "hardened attack cost bound")


def test_a_planning_study_with_every_option():
    options = {"scenarios": 1, "seed": 1, "days": 1, "interest": 0.05, "fresh": 1, "curve": [2]}
    hazard = {"kind": "shock", "horizon": 6, "shortest_downtime_hours": 3, "downtime_sd_hours": 0}
    study = plan("hub.yaml", "limits.yaml", hazard, pipe_storage=False, inertia=False, **options)
    assert study.case.name and study.draws["planning"].scenarios[0].damage


def test_a_restoration_study():
    study = restore(
        start(black_start("iegs-13-6"), "paper", steps=2), Uncertainty(budget=0), samples=1
    )
    require(study, "result.restored result.bound")
    assert "close" in study.steps()[1]


def test_an_imported_network_with_the_options_for_profiles():
    options = {"sheet": None, "encoding": "utf-8", "decimal": ",", "step_minutes": None}
    case, assumed, dropped = import_network("feeder.m", profiles="meters.csv", **options)
    assert case.loads and isinstance(assumed, list) and isinstance(dropped, list)
