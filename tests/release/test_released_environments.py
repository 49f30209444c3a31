"""Every released environment id keeps its arguments, spaces, scenarios and costs."""

import gymnasium as gym
import pytest

from iesenv.case import load_case
from iesenv.case.generator import generate_case
from release import episodes
from release.episodes import TOLERANCE
from release.recorded import each
from release.values import losses, plain

every_environment = pytest.mark.parametrize(
    ("release", "env_id", "recorded"), each("environments.json")
)


@every_environment
def test_arguments_and_spaces(release, env_id, recorded):
    assert losses(recorded["interface"], episodes.describe_interface(env_id), tolerance=1e-9) == []


@every_environment
def test_every_setting_of_the_hazard_can_be_given(release, env_id, recorded):
    settings = recorded["interface"]["hazard"]
    hazard = gym.make(env_id, hazard=settings).unwrapped.hazard
    assert losses(settings, hazard.data() | plain(hazard)) == []


@every_environment
def test_scenarios_of_each_split(release, env_id, recorded):
    for split, digests in recorded["scenarios"].items():
        assert episodes.scenario_digests(env_id, split, recorded["drawn"]) == digests, split


@every_environment
@pytest.mark.parametrize("agent", ["passive", "priority"])
def test_episode_costs(release, env_id, recorded, agent):
    costs = episodes.play(env_id, agent, recorded["played"])
    assert costs == pytest.approx(recorded["costs"][agent], rel=TOLERANCE)


@every_environment
@pytest.mark.parametrize("view", episodes.VIEWS)
def test_fixed_actions_give_the_same_rewards_and_observations(release, env_id, recorded, view):
    """Set-points that compete can tie, and only the released solver breaks such ties as it did."""
    today = episodes.describe_steps(env_id, view, recorded["played"][-1], engine="highs")
    assert losses(recorded["steps"][view], today, tolerance=TOLERANCE) == []


@pytest.mark.parametrize(("release", "name", "recorded"), each("cases.json"))
def test_bundled_and_generated_cases(release, name, recorded):
    # The data of iegs-13-6 were misread and have been corrected. They live on under another name.
    name = {"iegs-13-6": "iegs-13-6-v0"}.get(name, name)
    case = generate_case(**recorded["generate"]) if "generate" in recorded else load_case(name)
    assert episodes.case_digest(case) == recorded["digest"]
