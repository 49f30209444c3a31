"""A study's figures: the supply of each carrier, and the ranges of subsidy."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from iesenv.case import CARRIERS
from iesenv.report.figures import PALETTE, literal, new_figure, save_figure
from iesenv_baselines.demand.rounding import money_format, mw_decimals
from iesenv_baselines.demand.study import DemandStudy
from iesenv_baselines.demand.tables import ranking_table, supply_table

_RESPONSE = PALETTE[5]
_FIXED = {"demand response": _RESPONSE, "vented or lost": "#BBBBBB"}
_COLOURS = (*PALETTE[:5], PALETTE[6], "#332288", "#999933", "#882255", "#44AA99", "#555555")
#: More branches of a carrier than this would not be legible.
_MOST_BRANCHES = 60
#: The damaged parts that fit into a title.
_MOST_LISTED = 10
#: A class limit beyond this multiple of the largest subsidy would squeeze the points together.
_FARTHEST_LIMIT = 3


def save_supply(study: DemandStudy, path: str | Path, scenario: int = 0) -> None:
    """Stacked supply, a row for each carrier: the normal day, and a kept scenario's two schemes."""
    days = {"normal day": study.normal} | {s: d[scenario] for s, d in study.schedules.items()}
    period = study.normal.env.period
    served = {study.normal.env.network.carrier_of(load.id) for load in study.case.loads}
    tables = {c: [supply_table(day, c) for day in days.values()] for c in CARRIERS if c in served}
    kinds = dict.fromkeys(kind for row in tables.values() for t in row for kind in t)
    devices = [kind for kind in kinds if kind not in _FIXED]
    colours = {kind: _COLOURS[i % len(_COLOURS)] for i, kind in enumerate(devices)} | _FIXED
    figure = new_figure(12.5, 0.8 + 2.5 * len(tables))
    grid = figure.subplots(len(tables), len(days), sharex=True, sharey="row", squeeze=False)
    for row, (carrier, supplies) in zip(grid, tables.items(), strict=True):
        legend: dict[str, Any] = {}
        for axes, table in zip(row, supplies, strict=True):
            _stack(axes, table, colours, mw_decimals(period))
            handles, labels = axes.get_legend_handles_labels()
            legend |= dict(zip(labels, handles, strict=True))
        row[0].set_ylabel(f"{carrier} (MW)")
        legend["demand"] = legend.pop("demand")
        row[-1].legend(legend.values(), legend, loc="upper left", bbox_to_anchor=(1, 1))
    money = literal(study.case.currency)
    for top, bottom, (name, day) in zip(grid[0], grid[-1], days.items(), strict=True):
        top.set_title(f"{name}: subsidy {day.subsidy:{money_format(period)}} {money}", fontsize=11)
        bottom.set_xlabel("hour")
    damaged = study.damage[study.reduction.kept[scenario]]
    listed = ", ".join(damaged[:_MOST_LISTED])
    if len(damaged) > _MOST_LISTED:
        listed += f" and {len(damaged) - _MOST_LISTED} more"
    title = f"Scenario {scenario + 1}, probability {study.reduction.weights[scenario]:.2f}."
    figure.suptitle(literal(f"{title} Damaged: {listed or 'nothing'}"))
    figure.supxlabel("Above zero: supplied. Below zero: taken by devices, or lost.", fontsize=10)
    save_figure(figure, path)


def _stack(axes: Axes, table: pd.DataFrame, colours: dict[str, str], decimals: int) -> None:
    edges = np.arange(len(table) + 1)
    axes.use_sticky_edges = False
    for sign in (1, -1):
        base = np.zeros(len(table))
        for kind in (kind for kind in colours if kind in table):
            share = sign * np.maximum(sign * table[kind].to_numpy(), 0)
            if share.round(decimals).any():
                axes.stairs(
                    base + share,
                    edges,
                    baseline=base,
                    fill=True,
                    facecolor=colours[kind],
                    edgecolor="white",
                    hatch="///" if colours[kind] == _RESPONSE else None,
                    linewidth=0,
                    label=literal(kind),
                )
                base = base + share
    demand = table.sum(axis=1).to_numpy()
    axes.stairs(demand, edges, baseline=None, color="black", linewidth=1.5, label="demand")
    axes.axhline(0, color="black", linewidth=0.5)
    axes.set_xlim(0, len(table))
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 3, 6, 10], integer=True))


def save_ranges(study: DemandStudy, path: str | Path) -> None:
    """Each branch's subsidy in the two schemes, a panel for each carrier."""
    groups = list(ranking_table(study).groupby("carrier"))
    tallest = min(max(len(group) for _, group in groups), _MOST_BRANCHES)
    figure = new_figure(max(5.5 * len(groups), 8), 1.8 + 0.2 * tallest)
    panels = figure.subplots(1, len(groups), squeeze=False)[0]
    legend: dict[str, Any] = {}
    limits = {"A": (study.class_limits[0], "--"), "B": (study.class_limits[1], ":")}
    for axes, (carrier, group) in zip(panels, groups, strict=True):
        shown = group.head(_MOST_BRANCHES)
        rows = np.arange(len(shown))
        semi = shown["semi_emergency_subsidy"]
        full = shown["full_emergency_subsidy"]
        axes.hlines(rows, semi, full, color="#BBBBBB", linewidth=3)
        axes.plot(full, rows, "s", color=_RESPONSE, markersize=7, label="full emergency")
        axes.plot(semi, rows, "o", color=PALETTE[0], markersize=5, label="semi-emergency")
        for name, (limit, style) in limits.items():
            if limit <= _FARTHEST_LIMIT * max(semi.max(), full.max()):
                axes.axvline(limit, color="black", linestyle=style, label=f"class {name} above")
        names = [f"{part}  {c}" for part, c in zip(shown["component"], shown["class"], strict=True)]
        axes.set_yticks(rows, [literal(name) for name in names], fontsize=8)
        axes.set_ylim(len(shown) - 0.3, -0.7)
        axes.xaxis.set_major_locator(MaxNLocator(5))
        axes.xaxis.set_major_formatter(f"{{x:{money_format(study.normal.env.period)}}}")
        axes.grid(alpha=0.3)
        axes.set_xlabel(literal(f"subsidy with this branch broken ({study.case.currency})"))
        axes.set_title(f"{carrier}, first {len(shown)}" if len(shown) < len(group) else carrier)
        handles, labels = axes.get_legend_handles_labels()
        legend |= dict(zip(labels, handles, strict=True))
    figure.legend(legend.values(), legend, loc="outside upper center", ncols=4)
    save_figure(figure, path)
