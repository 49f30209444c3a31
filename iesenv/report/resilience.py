"""The files of an assessment: tidy tables, supply curves, a nodal heat map and a ranking."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from iesenv.analysis.assessment import Assessment
from iesenv.case import CARRIERS
from iesenv.files import write_data
from iesenv.report.figures import CARRIER_COLOURS, literal, new_figure, save_figure
from iesenv.report.tables import write_csv

_PHASES = {
    "prepare": "#FFFFFF",
    "event": "#F6D5C0",
    "degraded": "#E4E4E4",
    "restore": "#E6F1F8",
    "recovered": "#FFFFFF",
}
#: The ranking shows this many nodes of each carrier, and the map names this many.
_NAMED = 40


def save_assessment(result: Assessment, folder: Path, title: str) -> dict[str, str]:
    """Write every table and picture, and return their paths by name."""
    files = {"result": folder / "assessment.json"}
    write_data(files["result"], result.summary())
    for name in ("system", "nodes", "curves", "samples"):
        files[name] = folder / f"{name}.csv"
        write_csv(files[name], getattr(result, name))
    for name, draw in (("supply", draw_supply), ("map", draw_heat_map), ("ranking", draw_ranking)):
        figure = draw(result)
        files[name] = folder / f"{name}.png"
        figure.suptitle(literal(title), wrap=True)
        save_figure(figure, files[name])
    return {name: str(path) for name, path in files.items()}


def draw_supply(result: Assessment) -> Figure:
    """Each carrier's mean supply. Restoration, which takes far longest, has its own time scale."""
    figure = new_figure(10, 4.4)
    curves = result.curves
    panels = figure.subplots(1, 2, sharey=True, width_ratios=(2, 3))
    spans = {phase: (h.min(), h.max() + 1) for phase, h in curves.groupby("phase")["hour"]}
    end = curves["hour"].max() + 1
    cut = spans.get("restore", spans["recovered"])[0] or 0.5
    for panel, (left, right) in zip(panels, ((0, cut), (cut, end)), strict=True):
        for phase, (start, stop) in spans.items():
            panel.axvspan(start, stop, color=_PHASES[phase], linewidth=0)
            middle = (start + stop) / 2
            if left < middle < right:
                narrow = stop - start < 0.17 * (right - left)
                rotation = 90 if narrow else 0
                panel.text(middle, 2, phase, ha="center", va="bottom", rotation=rotation)
        for carrier, rows in curves.groupby("carrier", sort=False):
            edges = np.arange(end + 1)
            colour = CARRIER_COLOURS[carrier]
            mean, low, high = 100 * rows[["supply", "low", "high"]].to_numpy().T
            if len(result.samples) > 1:
                panel.stairs(high, edges, baseline=low, fill=True, color=colour, alpha=0.25)
            panel.stairs(mean, edges, baseline=None, color=colour, linewidth=1.8, label=carrier)
        panel.set(xlim=(left, right), ylim=(0, 103))
        panel.grid(alpha=0.25)
    panels[0].set(xlabel="Hour", ylabel="Load served (%), mean and 95 % interval")
    panels[1].set_xlabel("Hour (phases of the median sample)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def draw_heat_map(result: Assessment) -> Figure:
    """Each network with its load nodes coloured by their expected curtailment. Ties are dotted."""
    network = result.network
    groups = _by_carrier(result)
    at = network.positions
    closed = network.normally_closed
    figure = new_figure(max(5.2 * len(groups), 8), 4.8)
    panels = figure.subplots(1, len(groups), squeeze=False, sharex=True, sharey=True)[0]
    scale = Normalize(0, 100 * result.nodes["mean"].max() or 1)
    for panel, (carrier, rows) in zip(panels, groups, strict=True):
        own = network.carrier[network.branches] == CARRIERS.index(carrier)
        for drawn, style in ((own & closed, "-"), (own & ~closed, ":")):
            lines = list(at[network.ends[drawn]])
            panel.add_collection(LineCollection(lines, color="#AAAAAA", linestyle=style))
        places = at[[network.index[name] for name in rows["node"]]]
        dots = panel.scatter(
            *places[::-1].T,
            c=100 * rows["mean"].to_numpy()[::-1],
            s=230 if len(rows) <= _NAMED else 40,
            cmap="YlOrRd",
            norm=scale,
            edgecolors="#444444",
            linewidths=0.6,
            zorder=3,
        )
        if len(rows) <= _NAMED:
            for name, loss, place in zip(rows["node"], 100 * rows["mean"], places, strict=True):
                ink = "white" if scale(loss) > 0.6 else "black"
                figures = f"{loss:.1f}" if loss < 9.95 else f"{loss:.0f}"
                panel.text(*place, figures, ha="center", va="center", size=7, color=ink)
                below = {"textcoords": "offset points", "ha": "center", "size": 6.5}
                panel.annotate(literal(name), place, (0, -15), color="#444444", **below)
        panel.set(title=f"{carrier.capitalize()}: {rows['metric'].iloc[0]}", xticks=[], yticks=[])
        panel.margins(0.06, 0.1)
    figure.colorbar(dots, ax=panels, label="Expected share of energy lost (%)", pad=0.01)
    return figure


def draw_ranking(result: Assessment) -> Figure:
    """The nodes that lose most, the worst on top. Each carrier has its own scale."""
    groups = _by_carrier(result)
    longest = min(max(len(rows) for _, rows in groups), _NAMED)
    figure = new_figure(max(3.6 * len(groups), 8), 2.2 + 0.16 * longest)
    panels = figure.subplots(1, len(groups), squeeze=False)[0]
    for panel, (carrier, every) in zip(panels, groups, strict=True):
        rows = every[:_NAMED]
        mean, low, high = 100 * rows[["mean", "low", "high"]].to_numpy().T
        panel.barh(
            range(len(rows)),
            mean,
            xerr=np.nan_to_num([mean - low, high - mean]),
            tick_label=[literal(name) for name in rows["node"]],
            color=CARRIER_COLOURS[carrier],
        )
        more = f", worst {_NAMED} of {len(every)}" if len(every) > _NAMED else ""
        panel.set(title=carrier.capitalize() + more, ylim=(longest - 0.3, -0.7))
        panel.set_xlabel(f"{rows['metric'].iloc[0]} (%), with 95 % interval")
        panel.tick_params(axis="y", labelsize=8)
        panel.grid(axis="x", alpha=0.25)
        panel.set_xlim(0, None if mean.any() else 1)
        if not mean.any():
            panel.text(0.5, 0.5, "no loss in any sample", ha="center", transform=panel.transAxes)
    return figure


def _by_carrier(result: Assessment) -> list[tuple[str, pd.DataFrame]]:
    return list(result.nodes.groupby("carrier", sort=False))
