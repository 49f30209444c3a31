"""What offline learning libraries read from a dataset besides its episodes."""

import gymnasium as gym
import pytest

from iesenv import ENVIRONMENTS
from iesenv.case import save_case
from tiny import spokes

minari = pytest.importorskip("minari")


@pytest.fixture
def dataset(cli_json, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "datasets"))
    save_case(spokes(), "star.yaml")
    made = cli_json("demos", "star.yaml", "--expert", "passive", "--episodes", 1)
    return minari.load_dataset(made["dataset"])


@pytest.mark.slow
def test_a_time_limit_from_the_spec_changes_no_episode(dataset):
    """`d3rlpy.datasets.get_minari` wraps the environment like this."""
    recovered = dataset.recover_environment()
    limited = gym.wrappers.TimeLimit(recovered.unwrapped, recovered.spec.max_episode_steps)
    (episode,) = dataset
    for env in (recovered, limited):
        env.reset(seed=0)
        steps = [env.step(action)[1:4] for action in episode.actions]
        recorded = zip(episode.rewards, episode.terminations, episode.truncations, strict=True)
        assert steps == list(recorded)
        assert steps[-1][1:] == (True, False)
    assert {gym.spec(env_id).max_episode_steps for env_id in ENVIRONMENTS} == {None}


def test_the_stated_size_includes_the_episodes(dataset):
    megabytes = sum(path.stat().st_size for path in dataset.storage.data_path.iterdir()) / 1e6
    assert dataset.storage.metadata["dataset_size"] == round(megabytes, 1) > 0
