from pathlib import Path

import pytest

from iesenv.analysis.episodes import Setup, run_episode
from iesenv_agents import load_agent
from iesenv_agents.leaderboard import Leaderboard
from iesenv_agents.leaderboard_page import render
from iesenv_agents.leaderboard_pictures import stored_yardsticks

ROOT = Path(__file__).parents[2]


@pytest.fixture
def board(monkeypatch):
    monkeypatch.chdir(ROOT)
    return Leaderboard(Path("benchmarks/leaderboard.yaml"))


def test_the_page_is_current(board):
    stale = [
        (env, agent)
        for env, entry, agent in board.runs()
        if not board.is_current(env, entry, agent)
    ]
    assert stale == [], "Run: iesenv leaderboard"
    assert (ROOT / "docs/leaderboard.md").read_text(encoding="utf-8") == render(board)
    assert list(stored_yardsticks(board)) == board.pictured, "Run: iesenv leaderboard"


def test_the_rows_of_an_environment_have_the_same_scenarios(board):
    assert {row["episodes"] for rows in board.rows().values() for row in rows} == {100}


@pytest.mark.parametrize("agent", ["passive", "priority", "ppo", "learned", "search"])
@pytest.mark.parametrize("env_id", ["iesenv/Windstorm33-v0", "iesenv/Earthquake33-v0"])
def test_recorded_costs_are_what_the_agents_cost_now(board, env_id, agent):
    player, recorded = load_agent(agent), board.played[f"{env_id} {agent}"].costs[:3]
    env = player.make_env(Setup(env_id))
    costs = [run_episode(env, player, number)["cost"] for number in range(3)]
    assert costs == pytest.approx(recorded, rel=0.01), f"Run: iesenv leaderboard --agents {agent}"


def test_a_new_entry_gets_the_figures_that_evaluate_gives(cli_json, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("board.yaml").write_text("environments: {Windstorm33: [{name: priority, episodes: 3}]}")
    rows = cli_json("leaderboard", "--board", "board.yaml", "--page", "page.md")["environments"]
    (row,) = rows["iesenv/Windstorm33-v0"]
    scored = cli_json("evaluate", "--agents", "priority", "--episodes", 3)["agents"]["priority"]
    for key in ("score", "gap", "worst_tenth_cost", "served"):
        assert row[key] == pytest.approx(scored[key], rel=1e-5)
    assert f"| priority | 3 | {scored['score']:.3f}" in Path("page.md").read_text()


def test_verification_notices_a_wrong_bound(cli, monkeypatch):
    from iesenv_baselines import benchmark

    stored = benchmark.stored_plans("iesenv/Windstorm33-v0")
    assert cli("benchmark", "Windstorm33", "--episodes", 1)[0] == 0
    wrong = stored.plans[0].replace(bound=stored.plans[0].cost + 1)
    monkeypatch.setattr(benchmark, "stored_plans", lambda _: stored.replace(plans=(wrong,)))
    status, out, _ = cli("benchmark", "Windstorm33", "--episodes", 1)
    assert status == 1 and "above its cost" in " ".join(out.split())
