"""The agents' public functions and commands refuse a bad argument by name, before any work."""

import inspect
import math
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import iesenv_agents
from iesenv import InputError
from iesenv.analysis.batch import Runner
from iesenv.case import save_case
from iesenv.env.core import DisasterEnv
from iesenv_agents import load_agent, sb3
from tiny import spokes

pytest.importorskip("sb3_contrib")
pytest.importorskip("minari")

NO_COUNTS = [-1, 1.5, math.nan, math.inf, "2", [2]]
#: By public name and argument, the values that are refused.
REFUSED = {
    "load_agent": {"name": [None, 3, b"priority", ["priority"], load_agent]},
    "make_vec_env": {
        "id": [None, 3, ["Windstorm33"]],
        "n_envs": [*NO_COUNTS, 0, None, 10**12],
        "seed": NO_COUNTS,
        "peers": [*NO_COUNTS, 0, None, 3],
        "workers": [0, 1.5],
        "split": ["tests"],
        "actions": ["boxes"],
        "observations": ["graphs"],
        "observation": ["graph"],
        "num_envs": [2],
        "autoreset_mode": ["NextStep"],
    },
    "CompareWithPeers": {"verbose": NO_COUNTS},
    "GraphPolicy": {
        "observation_space": [None, gym.spaces.Box(0, 1, (3,))],
        "action_space": [None, gym.spaces.Discrete(3), gym.spaces.Dict()],
        "lr_schedule": [None, 1e-3],
        "use_sde": [True, "no"],
        "hidden": [*NO_COUNTS, 0, None, 10**6],
        "layers": [*NO_COUNTS, None, 10**9],
        "log_std_init": [math.nan, math.inf, -math.inf, 1e3, "0", None],
        "optimizer_class": [None, "adam"],
        "optimizer_kwargs": [3, "eps"],
    },
}
LONG = "x" * 300
#: A command line, and what its error must begin with.
REFUSED_FLAGS = [
    ("demos --expert priorty", "expert: unknown 'priorty'. Did you mean 'priority'?"),
    ("demos --expert absent:agent", "expert:"),
    ("demos --expert absent.npz", "agents: absent.npz does not exist"),
    ("demos --actions boxes", "actions:"),
    ("demos --actions guided", "actions:"),
    ("demos --split tests", "split:"),
    ("demos --task-timeout 0", "timeout:"),
    ("demos --dataset no-version", "dataset:"),
    ("demos --dataset ../outside-v0", "dataset:"),
    ("demos --dataset /outside/a-v0", "dataset:"),
    ("demos --dataset taken/a-v0", "dataset:"),
    (f"demos --dataset {LONG}-v0", "dataset:"),
    ("demos --out file", "out:"),
    ("demos --out file/below", "out:"),
    ("train --algorithm sac", "algorithm:"),
    ("train --expert priorty", "expert:"),
    ("train --expert trial", "expert: unknown 'trial'. Did you mean 'trials'?"),
    ("train --expert trials", "expert: trials needs --network graph"),
    ("train --expert trials --network graph --actions discrete", "expert: trials needs --actions"),
    ("train --expert prices --network graph", "expert: prices needs --network parts"),
    ("train --dataset absent-v0", "dataset:"),
    ("train --dataset a-v0,b-v0", "dataset: give one for each"),
    ("train --init absent.npz", "absent.npz:"),
    ("train --learning-rate inf", "learning-rate:"),
    ("train --episodes 1000000000000", "episodes:"),
    ("train --validation 1000000000000", "validation:"),
    ("train --network graphs", "network:"),
    ("train --network graph --actions box", "actions:"),
    ("train --network graph --observations flat", "observations:"),
    ("train --network graph --systems 1000000000000", "systems:"),
    ("train --algorithm ppo --members 1000000000000", "members:"),
    ("train --algorithm ppo --members 6", "peers:"),
    ("train --algorithm ppo --entropy inf", "entropy:"),
    ("train --algorithm ppo --network parts --seed 42950", "seed:"),
    ("train --out file", "out:"),
    ("train --demonstrations file", "demonstrations:"),
    ("train --tensorboard file/log", "tensorboard:"),
    ("leaderboard --board absent.yaml", "absent.yaml:"),
    ("leaderboard --board typo.yaml", "typo.yaml: agents: unknown 'priorty'"),
    ("leaderboard --board board.yaml --env Windstorm", "Unknown environment"),
    ("leaderboard --board board.yaml --env Windstorm33,Winter33", "env:"),
    ("leaderboard --board board.yaml --agents pasive", "agents: unknown 'pasive'"),
    ("leaderboard --board board.yaml --page datasets", "page:"),
    ("leaderboard --board board.yaml --page file/page.md", "page:"),
    ("leaderboard --board board.yaml --out file", "out:"),
]


@pytest.fixture
def no_work(monkeypatch):
    def work(*args, **kwargs):
        pytest.fail("The work has begun.")

    monkeypatch.setattr(DisasterEnv, "reset", work)
    monkeypatch.setattr(Runner, "map", work)


@pytest.fixture(scope="module")
def usable():
    """By public name, arguments that work."""
    env = DisasterEnv(spokes(), observations="graph", actions="guided")
    return {
        "load_agent": {"name": "priority"},
        "make_vec_env": {"id": "Windstorm33", "n_envs": 2},
        "CompareWithPeers": {},
        "GraphPolicy": {
            "observation_space": env.observation_space,
            "action_space": env.action_space,
            "lr_schedule": lambda left: 1e-3,
        },
    }


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "datasets"))
    save_case(spokes(), "star.yaml")
    Path("file").touch()
    Path("datasets").mkdir()
    Path("datasets/taken").touch()
    entries = "{name: passive, episodes: 1}, {name: 'idle, twice', agents: [passive], episodes: 1}"
    Path("board.yaml").write_text(f"environments: {{Windstorm33: [{entries}]}}")
    Path("typo.yaml").write_text("environments: {Windstorm33: [{name: passive}, {name: priorty}]}")
    return tmp_path


def public(name):
    return getattr(iesenv_agents if name in iesenv_agents.__all__ else sb3, name)


def test_the_table_has_every_public_argument():
    assert set(REFUSED) == {*iesenv_agents.__all__, *sb3.__all__}
    for name, refused in REFUSED.items():
        assert set(inspect.signature(public(name)).parameters) - {"kwargs"} <= set(refused)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "argument"), [(name, argument) for name in REFUSED for argument in REFUSED[name]]
)
def test_a_bad_argument_is_refused_by_name(usable, no_work, name, argument):
    for value in REFUSED[name][argument]:
        with pytest.raises(InputError, match=argument):
            public(name)(**usable[name] | {argument: value})


@pytest.mark.slow
def test_numpy_numbers_and_paths_are_taken(usable):
    from iesenv_agents.saved import WEIGHTS

    assert load_agent(WEIGHTS / "ppo.npz").name.endswith("ppo.npz")
    two = np.int64(2)
    assert sb3.make_vec_env("Windstorm33", two, two, peers=two, workers=1).num_envs == 2
    assert sb3.CompareWithPeers(verbose=True).verbose == 1
    sizes = {"hidden": np.int32(8), "layers": 0, "log_std_init": np.float32(-1)}
    assert sb3.GraphPolicy(**usable["GraphPolicy"], **sizes).network.hidden == 8


@pytest.mark.slow
@pytest.mark.parametrize(("line", "error"), REFUSED_FLAGS, ids=[x[:70] for x, _ in REFUSED_FLAGS])
def test_a_bad_flag_is_refused_and_nothing_is_written(cli, folder, no_work, line, error):
    command, *flags = line.split()
    case = [] if command == "leaderboard" else ["star.yaml"]
    before = sorted(folder.rglob("*"))
    status, _, stderr = cli(command, *case, *flags)
    assert status == 2
    assert stderr.startswith(f"error: {error}")
    assert sorted(folder.rglob("*")) == before


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "flag"),
    [
        ("demos", "time-limit"),
        *(("train", flag) for flag in ("label-share", "time-limit", "learning-rate", "entropy")),
        *(("train", flag) for flag in ("gamma", "gae-lambda", "decay")),
    ],
)
def test_nan_is_refused(cli, folder, no_work, command, flag):
    """Newer releases of Typer refuse it themselves, in words of their own."""
    status, _, stderr = cli(command, "star.yaml", f"--{flag}", "nan")
    assert status == 2
    assert flag in stderr


@pytest.mark.slow
def test_an_entry_whose_name_holds_a_comma_can_be_played_again(cli, folder):
    options = ["leaderboard", "--board", "board.yaml", "--page", "page.md"]
    assert cli(*options)[0] == 0
    assert "idle, twice" not in cli(*options)[2]
    assert "idle, twice" in cli(*options, "--agents", "passive,idle, twice")[2]
