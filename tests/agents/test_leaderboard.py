import re
from pathlib import Path

import pytest

from iesenv.analysis.episodes import Setup, run_episode
from iesenv_agents import load_agent
from iesenv_agents.leaderboard.board import Leaderboard
from iesenv_agents.leaderboard.page import render
from iesenv_agents.leaderboard.pictures import stored_yardsticks

ROOT = Path(__file__).parents[2]
#: The built-in agents that are written by hand, and neither learn nor solve a MILP.
RULES = ("priority", "rationing", "sequence", "scheduled", "greedy", "random-order")


@pytest.fixture
def board(monkeypatch):
    monkeypatch.chdir(ROOT)
    return Leaderboard(Path("benchmarks/leaderboard.yaml"))


@pytest.mark.slow
def test_the_page_is_current(board):
    stale = [
        (env, agent)
        for env, entry, agent in board.runs()
        if not board.is_current(env, entry, agent)
    ]
    assert stale == [], "Run: iesenv leaderboard"
    assert (ROOT / "docs/leaderboard.md").read_text(encoding="utf-8") == render(board)
    assert list(stored_yardsticks(board)) == board.pictured, "Run: iesenv leaderboard"


@pytest.mark.slow
def test_the_rows_of_an_environment_have_the_same_scenarios(board):
    assert {row["episodes"] for rows in board.rows().values() for row in rows} == {100}


@pytest.mark.slow
@pytest.mark.parametrize("agent", ["passive", "priority", "rationing", "ppo", "learned", "search"])
@pytest.mark.parametrize("env_id", ["iesenv/Windstorm33-v0", "iesenv/Earthquake33-v0"])
def test_recorded_costs_are_what_the_agents_cost_now(board, env_id, agent):
    player, recorded = load_agent(agent), board.played[f"{env_id} {agent}"].costs[:3]
    env = player.make_env(Setup(env_id))
    costs = [run_episode(env, player, number)["cost"] for number in range(3)]
    assert costs == pytest.approx(recorded, rel=0.01), f"Run: iesenv leaderboard --agents {agent}"


@pytest.mark.slow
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


@pytest.mark.slow
def test_each_environment_is_compared_with_its_best_rule(board):
    for env_id, rows in board.rows().items():
        scores = {row["name"]: row["score"] for row in rows if row["name"] in RULES}
        assert {"priority", "rationing"} <= set(scores), env_id
        assert board.rule(env_id) == max(scores, key=scores.get), env_id


@pytest.mark.slow
def test_a_lead_is_the_difference_of_two_scores(board):
    for env_id, rows in board.rows().items():
        scores = {row["name"]: row["score"] for row in rows}
        for rule in (board.rule(env_id), "priority"):
            for row in (row for row in rows if row["name"] != rule):
                lead = row[f"over_{rule}"][0]
                assert lead == pytest.approx(row["score"] - scores[rule], abs=1e-6)


@pytest.mark.slow
def test_a_board_without_the_best_rule_compares_with_priority(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    entries = "{name: passive, episodes: 1}, {name: priority, episodes: 1}"
    Path("board.yaml").write_text(f"environments: {{Windstorm33: [{entries}]}}")
    assert cli("leaderboard", "--board", "board.yaml", "--page", "page.md")[0] == 0
    assert "| Over priority (95 %) |" in Path("page.md").read_text()


@pytest.mark.slow
def test_the_readme_has_the_leaderboards_figures(board):
    rows = board.rows()
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    table = re.findall(r"^\| `(\w+)`, [^|]*\|(.*)\|$", readme, re.MULTILINE)
    assert len(table) == 7
    for agent, cells in table:
        expected = []
        for name in ("Winter33", "Windstorm33", "Earthquake33"):
            (row,) = (row for row in rows[f"iesenv/{name}-v0"] if row["name"] == agent)
            lead = f"{row['over_rationing'][0]:+.3f}" if "over_rationing" in row else "0"
            expected += [f"{row['score']:.3f}", lead, f"{100 * row['gap']:.1f} %"]
        assert [cell.strip() for cell in cells.replace("−", "-").split("|")] == expected
