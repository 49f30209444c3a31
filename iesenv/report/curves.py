"""Resilience curves: the share of load served, hour by hour."""

from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from iesenv.analysis.evaluation import REFERENCE_NAMES, Evaluation
from iesenv.case import CARRIERS
from iesenv.env.state import Phase
from iesenv.report.figures import PALETTE, literal, new_figure, save_figure

_STYLES: dict[str, dict[str, Any]] = {
    "passive": {"color": "#777777"},
    "random": {"color": "#bbbbbb", "linewidth": 1},
    **{name: {"color": "black", "linestyle": "--", "linewidth": 1.3} for name in REFERENCE_NAMES},
}


def served_share(result: Evaluation, agent: str) -> np.ndarray:
    """The share of demand served over all episodes, by step and carrier."""
    episodes = result.agents[agent].episodes
    totals = np.zeros((2, max(len(episode.phase) for episode in episodes), len(CARRIERS)))
    for episode in episodes:
        totals[:, : len(episode.phase)] += np.array([episode.served_mwh, episode.demand_mwh])
    return np.divide(totals[0], totals[1], out=np.ones_like(totals[0]), where=totals[1] > 0)


def draw_curves(result: Evaluation) -> Figure:
    """One panel for each carrier, and one line for each agent."""
    first = next(iter(result.agents.values()))
    figure = new_figure(max(3.8 * len(first.served), 8), 4)
    panels = figure.subplots(1, len(first.served), squeeze=False)[0]
    colours = dict(zip((name for name in result.agents if name not in _STYLES), cycle(PALETTE)))
    shares = {name: 100 * served_share(result, name) for name in result.agents}
    events = [t for e in first.episodes for t, phase in enumerate(e.phase) if phase == Phase.EVENT]
    for panel, carrier in zip(panels, first.served, strict=True):
        for t, count in zip(*np.unique(events, return_counts=True), strict=True):
            shade = 0.2 * count / len(first.episodes)
            panel.axvspan(t, t + 1, color="#D55E00", alpha=shade, linewidth=0)
        for name, share in shares.items():
            score = result.score_text(name, digits=2, undefined="")
            label = literal(name) + (score and f" (score {score})")
            style: dict[str, Any] = {"linewidth": 1.8, "color": colours.get(name)}
            style |= _STYLES.get(name, {})
            panel.stairs(share[:, CARRIERS.index(carrier)], baseline=None, label=label, **style)
        panel.set(title=carrier.capitalize(), xlabel="Hour", xlim=(0, len(share)), ylim=(0, 103))
        panel.grid(alpha=0.25)
    panels[0].set_ylabel("Load served (%)")
    figure.legend(
        *panels[0].get_legend_handles_labels(),
        loc="outside lower center",
        ncols=4 if len(panels) > 2 else 2,
    )
    figure.suptitle(f"{result.env}: {len(first.episodes)} {result.split} scenarios (event shaded)")
    return figure


def save_curves(result: Evaluation, path: str | Path) -> None:
    """Draw the curves into a file."""
    save_figure(draw_curves(result), path)
