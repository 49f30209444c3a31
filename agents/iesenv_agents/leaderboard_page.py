"""The leaderboard as a Markdown page."""

from typing import Any

from iesenv_agents.leaderboard import Leaderboard
from iesenv_agents.leaderboard_pictures import PICTURES

_HEAD = """\
# Leaderboard

Written by `iesenv leaderboard` from `benchmarks/leaderboard.yaml`. [The benchmark](benchmark.md)
defines each column, and the [tutorial](tutorial.md) shows how to add an agent.

Each lead is over the environment's best hand-written rule. `ppo`, `learned`, `clone` and `search`
rest on hand-made estimates, and mostly [adjust the planner](training.md#the-shipped-agents) that
`rationing` follows.
"""


def render(board: Leaderboard) -> str:
    """One table for each environment."""
    lines = [_HEAD, *(f"![{text}]({name})\n" for name, text in PICTURES.items() if board.pictured)]
    for env_id, rows in board.rows().items():
        rule = board.rule(env_id)
        paired = any(f"over_{rule}" in row for row in rows)
        carriers = " / ".join(rows[0]["served"])
        columns = ["Agent", "Scenarios", "Score (95 %)", *[f"Over {rule} (95 %)"] * paired, "Gap"]
        columns += ["Worst tenth", f"Served, %: {carriers}", "ms per step", "Training"]
        lines += [f"## {env_id}\n", _line(columns), _line(["---"] + ["---:"] * (len(columns) - 1))]
        lines += [_line(_cells(row, paired, rule)) for row in rows] + [""]
    return "\n".join(lines)


def _line(cells: list[str]) -> str:
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def _cells(row: dict[str, Any], paired: bool, rule: str) -> list[str]:
    seeds = row["seed_scores"]
    training = row["training"] or ""
    if row["training_seconds"]:
        spread = f"{len(seeds)} seeds: {min(seeds):.3f} to {max(seeds):.3f}"
        minutes = row["training_seconds"] / 60
        about = training or (spread if len(seeds) > 1 else "1 seed")
        training = f"{minutes:.1f} CPU min; {about}"
    over = row.get(f"over_{rule}")
    lead = "{:+.3f} ({:+.3f} to {:+.3f})".format(*over) if over else ""
    return [
        row["name"],
        str(row["episodes"]),
        "{:.3f} ({:.3f} to {:.3f})".format(row["score"], *row["interval"]),
        *[lead] * paired,
        f"{row['gap']:.1%}",
        f"{row['worst_tenth_cost']:,.0f}",
        " / ".join(f"{100 * share:.1f}" for share in row["served"].values()),
        f"{row['decision_ms']:,.2f}",
        training,
    ]
