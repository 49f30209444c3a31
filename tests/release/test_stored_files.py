"""What users stored with a release opens whole, and works as it did."""

import json
import re
import shutil
from pathlib import Path

import gymnasium as gym
import minari
import pytest

from iesenv.analysis.batch import Runner
from iesenv.analysis.episodes import Setup
from release import episodes, readers
from release.commands import run
from release.episodes import TOLERANCE
from release.recorded import HERE, RELEASES, each, entries, read_json
from release.signatures import find
from release.values import key_paths, losses

#: Formats that no recorded release has. Once one has, give it a file in `sample_files.py`.
NEWER_FORMATS = set()


def files_of(format_name):
    found = each("files.json", lambda entry: entry["format"] == format_name)
    return pytest.mark.parametrize(("release", "name", "recorded"), found)


def test_every_format_has_a_stored_file_or_is_listed_as_newer():
    root = HERE.parents[1]
    sources = [x for top in ("iesenv", "baselines", "agents") for x in (root / top).rglob("*.py")]
    text = "".join(path.read_text("utf-8") for path in sources)
    in_source = set(re.findall(r'"(iesenv-[a-z][a-z0-9-]*)"', text))
    stored = {x["format"] for path in RELEASES for x in read_json(path / "files.json").values()}
    assert in_source - stored - NEWER_FORMATS == set(), "Add the new format to NEWER_FORMATS."
    assert stored - in_source == set(), "A released format is gone from the source."
    assert stored & NEWER_FORMATS == set(), "Remove the recorded format from NEWER_FORMATS."


@pytest.mark.parametrize(
    ("release", "name", "recorded"), each("files.json", lambda entry: "opened" in entry)
)
def test_a_file_opens_with_every_value(release, name, recorded, stored_files):
    """Defaults count too: a file leaves them out, so a new default would change its meaning."""
    assert losses(recorded["opened"], readers.opened(recorded["format"], name)) == []


@pytest.mark.slow
@pytest.mark.parametrize(("release", "name", "recorded"), each("policies.json"))
def test_a_policy_plays_as_it_did(release, name, recorded, stored_files):
    costs = episodes.play(recorded["env"], recorded["file"], recorded["played"])
    assert costs == pytest.approx(recorded["costs"], rel=TOLERANCE)


def test_a_policy_of_each_version_is_played():
    versions = set()
    for release, _, play in entries("policies.json"):
        files = read_json(release / "files.json")
        if play["file"] in files:
            versions.add(files[play["file"]]["opened"]["version"])
    assert versions >= {1, 2, 3}


@files_of("iesenv-demonstrations")
def test_a_dataset_replays_to_its_rewards(release, name, recorded, stored_files):
    dataset = minari.load_dataset(Path(name).name)
    assert dataset.storage.metadata["iesenv"]["format"] == recorded["format"]
    spec = json.loads(dataset.storage.metadata["env_spec"])
    env = dataset.recover_environment()
    assert isinstance(env.unwrapped, find(spec["entry_point"]))
    if spec.get("vector_entry_point"):
        assert callable(find(spec["vector_entry_point"]))
    assert env.action_space == dataset.action_space
    assert env.observation_space == dataset.observation_space
    (episode,), (about,) = dataset.iterate_episodes(), dataset.storage.get_episode_metadata([0])
    env.reset(options={"scenario": json.loads(about["scenario"])})
    steps = [env.step(action) for action in episode.actions]
    assert [step[1] for step in steps] == pytest.approx(episode.rewards, rel=TOLERANCE, abs=1e-6)
    assert sum(step[4]["cost"] for step in steps) == pytest.approx(about["cost"], rel=TOLERANCE)
    assert readers.replay_error(dataset.id) < TOLERANCE


@files_of("iesenv-scenarios")
def test_each_scenario_of_a_set_starts_an_episode(release, name, recorded, stored_files):
    env = gym.make("iesenv/District-v0", case="hub.yaml")
    for scenario in read_json(name)["scenarios"]:
        env.reset(options={"scenario": scenario})
        assert losses(scenario, env.unwrapped.scenario.model_dump(mode="json")) == []


@files_of("iesenv-references")
def test_a_stored_plan_replays_at_its_cost(release, name, recorded, stored_files):
    env = gym.make("iesenv/Windstorm33-v0", split="test")
    env.reset(seed=0)
    (stored,) = readers.read(recorded["format"], name).plans
    cost = sum(env.step(x)[4]["cost"] for x in readers.unpack(env.unwrapped, stored).actions)
    assert cost == pytest.approx(recorded["opened"]["plans"][0]["cost"], rel=TOLERANCE)


@files_of("iesenv-leaderboard-results")
def test_a_leaderboard_keeps_its_stored_results(release, name, recorded, stored_files):
    """They are shown and not played again, which would need the agents and overwrite the file."""
    rows = run("leaderboard --board board.yaml --page page.md --out out")["environments"]
    shown = [row["decision_ms"] for row in rows["iesenv/Windstorm33-v0"]]
    assert shown == [played["decision_ms"] for played in recorded["opened"]["played"].values()]
    assert losses(read_json(release / "files" / name), read_json(name)) == []


@files_of("iesenv-yardsticks")
def test_a_leaderboard_finds_its_yardsticks_current(release, name, recorded):
    """Otherwise it would solve for them again, and overwrite the file."""
    for env_id, yardstick in recorded["opened"]["environments"].items():
        assert Setup(env_id, "validation").fingerprint() == yardstick["inputs"]


@files_of("iesenv-task")
def test_a_finished_task_is_read(release, name, recorded, stored_files):
    """Its folder is named by the code that ran it, so it is put in place of one of today's."""
    stored, runner = read_json(name), Runner(store=Path("batch"))
    assert runner.map(hex, [stored["item"]], "task", "inputs") != [stored["result"]]
    (written,) = Path("batch").rglob("*.json")
    assert set(key_paths(stored)) <= set(key_paths(read_json(written)))
    shutil.copy(name, written)
    assert runner.map(hex, [stored["item"]], "task", "inputs") == [stored["result"]]
