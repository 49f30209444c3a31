"""Every released environment id keeps its arguments, spaces, scenarios and costs."""

import gymnasium as gym
import pytest

from iesenv.case import load_case
from iesenv.case.generator import generate_case
from release import episodes
from release.episodes import TOLERANCE
from release.forms import describe_form
from release.recorded import each, each_once
from release.values import losses, plain


def every_environment(*keys):
    """Each environment's recordings, but only one of those that agree in these keys."""
    found = each_once("environments.json", lambda entry: [entry[key] for key in keys])
    return pytest.mark.parametrize(("release", "env_id", "recorded"), found)


@every_environment("interface")
def test_arguments_and_spaces(release, env_id, recorded):
    assert losses(recorded["interface"], episodes.describe_interface(env_id), tolerance=1e-9) == []


@pytest.mark.slow
@every_environment("interface")
def test_every_setting_of_the_hazard_can_be_given(release, env_id, recorded):
    settings = recorded["interface"]["hazard"]
    hazard = gym.make(env_id, hazard=settings).unwrapped.hazard
    assert losses(settings, hazard.data() | plain(hazard)) == []


@pytest.mark.slow
@every_environment("drawn", "scenarios")
def test_scenarios_of_each_split(release, env_id, recorded):
    for split, digests in recorded["scenarios"].items():
        assert episodes.scenario_digests(env_id, split, recorded["drawn"]) == digests, split


@pytest.mark.slow
@every_environment("played", "costs")
@pytest.mark.parametrize("agent", ["passive", "priority"])
def test_episode_costs(release, env_id, recorded, agent):
    costs = episodes.play(env_id, agent, recorded["played"])
    assert costs == pytest.approx(recorded["costs"][agent], rel=TOLERANCE)


@pytest.mark.slow
@every_environment("played", "steps")
@pytest.mark.parametrize("view", episodes.VIEWS)
def test_fixed_actions_give_the_same_rewards_and_observations(release, env_id, recorded, view):
    """Set-points that compete can tie, and only the released solver breaks such ties as it did."""
    today = episodes.describe_steps(env_id, view, recorded["played"][-1], engine="highs")
    assert losses(recorded["steps"][view], today, tolerance=TOLERANCE) == []


@pytest.mark.slow
@pytest.mark.parametrize(("release", "name", "recorded"), each("forms.json"))
def test_each_form_of_action_and_observation(release, name, recorded, stored_files):
    today = describe_form(recorded["env"], recorded["options"], recorded["played"])
    assert losses(recorded["found"], today, tolerance=TOLERANCE) == []


@pytest.mark.parametrize(("release", "name", "recorded"), each_once("cases.json"))
def test_bundled_and_generated_cases(release, name, recorded):
    # The data of iegs-13-6 were misread and have been corrected. They live on under another name.
    if release.name == "782b508" and name == "iegs-13-6":
        name = "iegs-13-6-v0"
    case = generate_case(**recorded["generate"]) if "generate" in recorded else load_case(name)
    assert episodes.case_digest(case) == recorded["digest"]
