"""A full disk or Ctrl-C leaves no unfinished file. A limit on file size stands for a full disk."""

import re
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from iesenv.case import save_case
from tiny import spokes

resource = pytest.importorskip("resource")
minari = pytest.importorskip("minari")
pytest.importorskip("stable_baselines3")

DEMOS = ["demos", "star.yaml", "--expert", "priority", "--episodes", "2", "--dataset", "own/a-v0"]
CLONING = ["train", "star.yaml", "--algorithm", "bc", "--expert", "priority", "--episodes", 1]
CLONING += ["--epochs", 1, "--validation", 1]
PPO = ["train", "star.yaml", "--algorithm", "ppo", "--steps", 8, "--members", 4, "--rounds", 1]
PPO += ["--validation", 1]
BOARD = ["leaderboard", "--board", "board.yaml", "--page", "page.md", "--agents", "all"]
PROGRESS = re.compile(r" \d+/\d+( [-:\d]+)?$")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "datasets"))
    save_case(spokes(), "star.yaml")
    Path("board.yaml").write_text("environments: {Windstorm33: [{name: passive, episodes: 1}]}")


@contextmanager
def files_up_to(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def assert_one_error(status, stderr):
    """Progress may come before it."""
    assert status == 2
    lines = [line for line in stderr.splitlines() if not PROGRESS.search(line)]
    assert len(lines) == 1, stderr
    assert lines[0].startswith("error: ") and "File too large" in lines[0]
    assert list(Path().rglob(".*")) == []


@pytest.mark.slow
def test_demos_on_a_full_disk(cli):
    assert cli(*DEMOS[:-1], "whole-v0")[0] == 0
    size = Path("datasets/whole-v0/data/main_data.hdf5").stat().st_size
    with files_up_to(size // 2):  # in a process of its own, since HDF5 may crash it
        command = [sys.executable, "-m", "iesenv", *DEMOS]
        done = subprocess.run(command, capture_output=True, encoding="utf-8")
    assert_one_error(done.returncode, done.stderr)
    for limit in (0, 100, size - 1):
        with files_up_to(limit):
            status, _, stderr = cli(*DEMOS)
        assert_one_error(status, stderr)
    assert [path.name for path in Path("datasets").iterdir()] == ["whole-v0"]
    assert cli(*DEMOS)[0] == 0


@pytest.mark.slow
@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")
@pytest.mark.parametrize(
    "command",
    [CLONING, PPO, [*PPO, "--tensorboard", "log"], BOARD],
    ids=["cloning", "ppo", "tensorboard", "leaderboard"],
)
def test_other_commands_on_a_full_disk(cli, command):
    assert cli(*command, "--out", "whole")[0] == 0
    kept = {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
    for limit in (0, 100, 4000):
        with files_up_to(limit):
            status, _, stderr = cli(*command, "--out", "cut")
        assert_one_error(status, stderr)
    assert {path: path.read_bytes() for path in kept} == kept
    assert cli(*command, "--out", "cut")[0] == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "during",
    [
        "iesenv_agents.training.demos._buffer",
        "minari.dataset._storages.hdf5_storage._add_episode_to_group",
        "pathlib.Path.write_bytes",
        "iesenv_agents.training.demos._episodes",
    ],
    ids=["collecting", "encoding", "writing", "replaying"],
)
def test_ctrl_c_leaves_the_id_of_a_dataset_free(cli, monkeypatch, during):
    def interrupt(*args, **kwargs):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(during, interrupt)
        assert cli(*DEMOS)[0] == 130
    assert list(Path("datasets").iterdir()) == []
    assert cli(*DEMOS)[0] == 0
    assert minari.load_dataset("own/a-v0").total_episodes == 2


def test_tensorboard_reads_the_log():
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    from iesenv_agents.training.monitor import Monitor

    with Monitor(0, Path("log")) as monitor:
        monitor.progress(10, {"train/loss": 0.5, "return": -3})
        monitor.progress(20, {"train/loss": 0.25})
    log = EventAccumulator("log").Reload()
    assert [(x.step, x.value) for x in log.Scalars("train/loss")] == [(10, 0.5), (20, 0.25)]
    assert [x.value for x in log.Scalars("return")] == [-3]
