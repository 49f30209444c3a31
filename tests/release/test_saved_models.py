"""A model that Stable-Baselines3 saved with `GraphPolicy` opens without our loader too.

`test_stored_files.py` plays it through `load_agent`.
"""

import pytest
from stable_baselines3 import PPO

from iesenv_agents.sb3 import GraphPolicy, make_vec_env
from release.episodes import TOLERANCE
from release.recorded import each, read_json
from release.sb3_models import ENV_ID, GRAPH_FORM, paths_in, play_loaded

pytestmark = [
    pytest.mark.parametrize(
        ("release", "name", "recorded"),
        each("policies.json", lambda entry: entry["file"] == "graph-model.zip"),
    ),
    pytest.mark.usefixtures("stored_files"),
    # SB3 only warns if a class that the file names has gone.
    pytest.mark.filterwarnings("error:Could not deserialize"),
]


def test_the_paths_in_the_file_are_held_as_released_names(release, name, recorded):
    paths = paths_in(recorded["file"])
    assert "iesenv_agents.graph.policy:GraphPolicy" in paths
    assert set(paths) <= set(read_json(release / "names.json"))


def test_it_plays_at_the_same_costs(release, name, recorded):
    model = PPO.load(recorded["file"], device="cpu")
    assert isinstance(model.policy, GraphPolicy)
    assert play_loaded(model, recorded["played"]) == pytest.approx(recorded["costs"], rel=TOLERANCE)


def test_it_can_be_trained_further(release, name, recorded):
    model = PPO.load(recorded["file"], make_vec_env(ENV_ID, 2, seed=0, **GRAPH_FORM), device="cpu")
    before = model.policy.parameters_to_vector()
    model.learn(1, reset_num_timesteps=False)
    assert (model.policy.parameters_to_vector() != before).any()
