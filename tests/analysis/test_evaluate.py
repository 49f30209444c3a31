import os
import subprocess
import sys

import numpy as np
import pytest

from iesenv.analysis.evaluation import load_evaluation, ratio_interval
from iesenv.case import save_case
from tiny import feeder, three_carriers

OWN_AGENTS = """
import numpy as np

def plain(observation):
    return np.zeros(142)

def with_env(observation, env):
    return np.zeros(env.action_space.shape)

class Factory:
    actions, controls = "discrete", ["repair"]

    def __init__(self, env):
        self.size = env.action_space.shape

    def __call__(self, observation):
        return np.zeros(self.size, int)

def cheat(env):
    env.unwrapped.state.hardened[:] = True
    return plain
"""


@pytest.mark.slow
def test_list_names_environments_cases_and_agents(cli_json):
    found = cli_json("list")
    assert "iesenv/Windstorm33-v0" in found["environments"] and "ries-33-20-32" in found["cases"]
    assert {"passive", "random", "priority", "hindsight"} <= set(found["agents"])


@pytest.mark.slow
def test_without_arguments_it_prints_scores_and_saves_a_picture_without_torch(tmp_path):
    code = (
        "import sys; sys.modules['torch'] = None; from iesenv.cli import main; main(['evaluate'])"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert all(word in done.stdout for word in ("priority", "score", "gap", "heat", "ms/step"))
    assert (tmp_path / "results/evaluate/resilience.png").read_bytes()[1:4] == b"PNG"
    result = load_evaluation(tmp_path / "results/evaluate/evaluation.json")
    cost = {name: sum(e.cost for e in agent.episodes) for name, agent in result.agents.items()}
    assert cost["random"] > cost["passive"] > cost["priority"] > cost["hindsight"] >= result.bound
    for name, agent in result.agents.items():
        expected = (cost["passive"] - cost[name]) / (cost["passive"] - result.bound)
        assert agent.score == pytest.approx(expected)
        assert agent.gap == pytest.approx(1 - result.bound / cost[name])


@pytest.fixture
def own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "my_agents.py").write_text(OWN_AGENTS)


@pytest.mark.slow
def test_a_users_agent_may_be_a_function_or_a_factory(cli_json, own):
    names = "my_agents:plain,my_agents:with_env,my_agents:Factory"
    result = cli_json("evaluate", "--agents", names, "--episodes", 2)
    assert [agent["score"] for agent in result["agents"].values()] == [0, 0, 0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--agents", "prority"], "Did you mean 'priority'"),
        (["--agents", "my_agents:plan"], "Did you mean 'plain'"),
        (["--agents", "absent:policy"], "cannot import 'absent'"),
        (["--agents", "my_agents:cheat"], "changed its environment's state"),
        (["Windstrom33"], "Did you mean 'iesenv/Windstorm33-v0'"),
    ],
)
def test_mistakes_end_with_a_message(cli, own, arguments, message):
    status, out, err = cli("evaluate", "--episodes", 2, *arguments)
    assert (status, out) == (2, "") and message in err


@pytest.mark.slow
def test_a_case_file_and_a_config_with_several_runs(cli_json, cli, own, tmp_path):
    save_case(three_carriers(0), "mine.yaml")
    config = "command: evaluate\noptions: {env: mine.yaml, agents: priority, episodes: 9}\n"
    (tmp_path / "study.yaml").write_text(config + "runs: {a: {seed: 1}, b: {seed: 2}}")
    runs = cli_json("evaluate", "--config", "study.yaml", "--episodes", 1)["runs"]
    assert [[r["scenario"] for r in run["references"]] for run in runs.values()] == [[1], [2]]
    assert load_evaluation("results/evaluate/b/evaluation.json").case == three_carriers(0)
    (tmp_path / "study.yaml").write_text(config + "runs: {a: {sed: 1}}")
    message = cli("evaluate", "--config", "study.yaml")[2]
    assert "study.yaml: runs.a: unknown option 'sed'. Did you mean 'seed'?" in message


def test_the_bootstrap_interval_matches_the_normal_one():
    top = np.random.default_rng(0).normal(0.5, 0.1, 400)
    half = 1.96 * top.std() / 20
    expected = (top.mean() - half, top.mean() + half)
    assert ratio_interval(top, np.ones(400)) == pytest.approx(expected, abs=0.1 * half)


@pytest.mark.slow
def test_a_name_that_the_terminal_cannot_show_is_escaped(tmp_path):
    save_case(feeder(name="Zoë"), tmp_path / "case.yaml")
    command = [sys.executable, "-m", "iesenv", "check", str(tmp_path / "case.yaml")]
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run(command, env=ascii_only, capture_output=True, text=True, check=True)
    assert done.stdout.startswith(r"Zo\xeb")


@pytest.mark.slow
def test_learned_needs_no_torch():
    code = (
        "import sys; sys.modules['torch'] = None; import gymnasium as gym, iesenv_agents as a;"
        "env = gym.make('iesenv/Windstorm33-v0'); seen = env.reset(seed=0)[0];"
        "print(a.load_agent('learned').start(env)(seen) in env.action_space)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout.strip() == "True", done.stderr
