"""Every built-in agent keeps its name and its costs, and every score keeps what it rests on."""

import math

import pytest

import iesenv
from release import episodes
from release.episodes import TOLERANCE
from release.plays import describe_benchmark
from release.recorded import LAST_BITS, each, each_once


@pytest.mark.slow
@pytest.mark.parametrize(("release", "name", "recorded"), each("agents.json"))
def test_an_agent_plays_as_it_did(release, name, recorded, stored_files):
    options = recorded["options"]
    costs = episodes.play(recorded["env"], recorded["agent"], recorded["played"], **options)
    assert all(0 < cost < math.inf for cost in costs)
    if "costs" in recorded:
        assert costs == pytest.approx(recorded["costs"], rel=TOLERANCE)


@pytest.mark.parametrize("name", ["reference", "hindsight"])
def test_the_stored_plan_plays_under_both_of_its_names(name):
    result = iesenv.evaluate("Windstorm33", name, episodes=1)
    assert result.agents[name].cost == pytest.approx(result.references[0]["cost"])


@pytest.mark.parametrize(("release", "env_id", "recorded"), each_once("benchmark.json"))
def test_results_stay_comparable(release, env_id, recorded):
    """A stored plan and its bound may become better, but must stay within the released ones."""
    today = describe_benchmark(env_id, recorded["played"])
    assert today["fingerprint"] == recorded["fingerprint"]
    assert today["bound"] >= recorded["bound"] * (1 - TOLERANCE)
    assert today["bound"] <= today["cost"] * (1 + LAST_BITS)
    assert today["cost"] <= recorded["cost"] * (1 + TOLERANCE)
