"""The leaderboard as a Markdown page."""

from typing import Any

from iesenv_agents.leaderboard.board import Leaderboard
from iesenv_agents.leaderboard.pictures import PICTURES

_HEAD = """\
# Leaderboard

Written by `iesenv leaderboard` from `benchmarks/leaderboard.yaml`. [The benchmark](benchmark.md)
defines each column, and the [tutorial](tutorial.md) shows how to add an agent.

Each lead is over the environment's best hand-written rule. `ppo`, `learned`, `clone` and `search`
rest on hand-made estimates, and mostly [adjust the planner](training.md#the-shipped-agents) that
`rationing` follows.
"""


def render(board: Leaderboard) -> str:
    """The pictures, and one table for each environment."""
    lines = [_HEAD]
    if board.pictured:
        lines += [f"![{text}]({name})\n" for name, text in PICTURES.items()]
    for env_id, rows in board.rows().items():
        lines += [f"## {env_id}\n", *_table(rows, board.rule(env_id)), ""]
    return "\n".join(lines)


def _table(rows: list[dict[str, Any]], rule: str) -> list[str]:
    has_leads = any(f"over_{rule}" in row for row in rows)
    carriers = " / ".join(rows[0]["served"])
    columns = ["Agent", "Scenarios", "Score (95 %)"]
    if has_leads:
        columns.append(f"Over {rule} (95 %)")
    columns += ["Gap", "Worst tenth", f"Served, %: {carriers}", "ms per step", "Training"]
    alignments = ["---"] + ["---:"] * (len(columns) - 1)
    body = [_cells(row, has_leads, rule) for row in rows]
    return [_line(cells) for cells in (columns, alignments, *body)]


def _line(cells: list[str]) -> str:
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def _cells(row: dict[str, Any], has_leads: bool, rule: str) -> list[str]:
    score = "{:.3f} ({:.3f} to {:.3f})".format(row["score"], *row["interval"])
    cells = [row["name"], str(row["episodes"]), score]
    if has_leads:
        lead = row.get(f"over_{rule}")
        cells.append("{:+.3f} ({:+.3f} to {:+.3f})".format(*lead) if lead else "")
    return [
        *cells,
        f"{row['gap']:.1%}",
        f"{row['worst_tenth_cost']:,.0f}",
        " / ".join(f"{100 * share:.1f}" for share in row["served"].values()),
        f"{row['decision_ms']:,.2f}",
        _training(row),
    ]


def _training(row: dict[str, Any]) -> str:
    """The CPU time of training, with the entry's remark or else the spread over its seeds."""
    remark = row["training"] or ""
    if not row["training_seconds"]:
        return remark
    scores = row["seed_scores"]
    spread = "1 seed"
    if len(scores) > 1:
        spread = f"{len(scores)} seeds: {min(scores):.3f} to {max(scores):.3f}"
    return f"{row['training_seconds'] / 60:.1f} CPU min; {remark or spread}"
