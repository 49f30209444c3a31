"""The leaderboard's two pictures: the gap against the time to decide, and the learning curves."""

from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
from matplotlib.ticker import PercentFormatter

from iesenv.analysis.batch import Runner
from iesenv.analysis.episodes import Setup, run_episode
from iesenv.analysis.evaluation import REFERENCE_NAMES, evaluate
from iesenv.files import Record, read_record, write_data
from iesenv.report.figures import PALETTE, literal, new_figure, save_figure
from iesenv_agents.catalog import load_agent
from iesenv_agents.leaderboard.board import Leaderboard, weights_of
from iesenv_agents.policy_files import load_weights
from iesenv_baselines import benchmark

#: The curves are scored on so many validation scenarios, each solved for so many seconds.
SCENARIOS = 30
_SECONDS = 5.0
#: Each picture's file, beside the page, and its description.
PICTURES = {
    "images/gap-and-time.png": "Each agent's gap against its time to decide",
    "images/learning-curves.png": "Scores during training, against the rules and the bound",
}


class Yardstick(Record):
    """Total costs of one environment's first validation scenarios."""

    inputs: str
    passive: float
    priority: float
    bound: float
    rules: dict[str, float] = {}  # noqa: RUF012
    """The costs of further rules, by name."""

    @property
    def rule_costs(self) -> dict[str, float]:
        return {"priority": self.priority} | self.rules

    def score(self, cost: Any) -> Any:
        return (self.passive - cost) / (self.passive - self.bound)


class Yardsticks(Record):
    format: Literal["iesenv-yardsticks"] = "iesenv-yardsticks"
    version: Literal[1] = 1
    command: str = "iesenv leaderboard"
    environments: dict[str, Yardstick] = {}  # noqa: RUF012


def stored_yardsticks(board: Leaderboard) -> dict[str, Yardstick]:
    """Those beside the board that are not stale."""
    path = board.path.with_suffix(".validation.json")
    found = read_record(Yardsticks, path).environments if path.exists() else {}
    return {
        env: yardstick
        for env, yardstick in found.items()
        if yardstick.inputs == Setup(env, "validation").fingerprint()
    }


def draw(board: Leaderboard, folder: Path, runner: Runner) -> None:
    """Write both pictures, after solving for any yardstick that is missing."""
    yardsticks = stored_yardsticks(board)
    for env_id in board.pictured:
        stored = yardsticks.get(env_id)
        solved = stored or _solve(env_id, runner)
        yardsticks[env_id] = _with_rule(solved, env_id, board.rule(env_id))
        if yardsticks[env_id] != stored:
            data = Yardsticks(environments=yardsticks).model_dump(mode="json")
            write_data(board.path.with_suffix(".validation.json"), data)
    rows = board.rows()
    columns = len(board.pictured)
    figures = [new_figure(4.8 * columns, 3.8) for _ in PICTURES]
    gap_panels, curve_panels = (
        figure.subplots(1, columns, squeeze=False, sharey=True)[0] for figure in figures
    )
    for env_id, gaps, curves in zip(board.pictured, gap_panels, curve_panels, strict=True):
        _draw_gaps(gaps, rows.get(env_id, []))
        _draw_curves(curves, board, env_id, yardsticks[env_id])
        for panel in (gaps, curves):
            panel.set_title(env_id.removeprefix("iesenv/"))
            panel.grid(alpha=0.25)
    gap_panels[0].set_ylabel("Gap to the proven bound, on test")
    curve_panels[0].set_ylabel(f"Score on {SCENARIOS} validation scenarios")
    curve_panels[0].legend(loc="lower right", fontsize=8)
    for figure, name in zip(figures, PICTURES, strict=True):
        save_figure(figure, folder / name)


def _solve(env_id: str, runner: Runner) -> Yardstick:
    setup = Setup(env_id, "validation")
    bounds = partial(benchmark.reference, time_limit=_SECONDS)
    found = evaluate(setup, [load_agent("priority")], range(SCENARIOS), bounds, runner)
    return Yardstick(
        inputs=setup.fingerprint(),
        passive=found.passive_cost,
        priority=found.agents["priority"].cost,
        bound=found.bound,
    )


def _with_rule(yardstick: Yardstick, env_id: str, rule: str) -> Yardstick:
    """The yardstick with this rule's cost, which needs no new bounds."""
    if rule in yardstick.rule_costs:
        return yardstick
    agent = load_agent(rule)
    env = agent.make_env(Setup(env_id, "validation"))
    cost = sum(run_episode(env, agent, number)["cost"] for number in range(SCENARIOS))
    return yardstick.replace(rules=yardstick.rules | {rule: cost})


def _draw_gaps(panel: Any, rows: list[dict[str, Any]]) -> None:
    """Entries of several seeds are left out, as are those that do no better than `passive`."""
    shown = [row for row in rows if row["score"] > 0 and len(row["seed_scores"]) == 1]
    for row in shown:
        point = (row["decision_ms"], row["gap"])
        foresees = row["name"] in REFERENCE_NAMES
        panel.plot(*point, "o", color=PALETTE[0], markerfacecolor="white" if foresees else None)
        left = row["name"] == "learned"  # it stands close to ppo
        place = {"xytext": (-6 if left else 6, -3), "ha": "right" if left else "left"}
        panel.annotate(literal(row["name"]), point, textcoords="offset points", fontsize=9, **place)
    panel.set(xscale="log", yscale="log", xlabel="ms a decision", xlim=(0.03, 2000))
    panel.set_yticks([0.001, 0.003, 0.01, 0.03, 0.1, 0.3], minor=False)
    panel.yaxis.set_major_formatter(PercentFormatter(1, 1))
    panel.tick_params(axis="y", which="minor", labelleft=False)
    panel.xaxis.set_major_formatter("{x:g}")


def _draw_curves(panel: Any, board: Leaderboard, env_id: str, yardstick: Yardstick) -> None:
    """One line for each seed of each entry that lists policy files."""
    colours = iter(PALETTE)
    for entry in board.entries[env_id]:
        paths = [weights_of(env_id, agent) for agent in entry.agents if "search" not in agent]
        headers = [load_weights(path)[1] for path in paths if path]
        headers = [
            header
            for header in headers
            if len(header.curve) > 1 and "episode_costs" in header.curve[0]
        ]
        colour = next(colours, "grey") if headers else None
        for seed, header in enumerate(header for header in headers if env_id in header.inputs):
            place = list(header.inputs).index(env_id)
            costs = np.array([sum(row["episode_costs"][place][:SCENARIOS]) for row in header.curve])
            minutes = [row["seconds"] / 60 for row in header.curve]
            label = None if seed else literal(entry.name.removesuffix(", all seeds"))
            panel.plot(minutes, yardstick.score(costs), ".-", color=colour, label=label, lw=1)
    for rule, cost in yardstick.rule_costs.items():
        style = "--" if rule == board.rule(env_id) else ":"
        panel.axhline(yardstick.score(cost), color="grey", ls=style, label=rule)
    panel.axhline(1, color="black", lw=1, label="proven bound")
    panel.set(xlabel="CPU minutes of training", xlim=(0, None))
