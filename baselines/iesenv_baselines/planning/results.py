"""The files of a planning study."""

from pathlib import Path
from typing import Any

import pandas as pd

from iesenv.case import save_case
from iesenv.files import write_data
from iesenv.hazards.splits import ScenarioSet
from iesenv.report.figures import PALETTE, literal, new_figure, save_figure
from iesenv.report.tables import write_csv
from iesenv_baselines.planning.study import PlanningStudy
from iesenv_baselines.planning.tolerances import shown


def save_study(study: PlanningStudy, out: Path) -> dict[str, str]:
    """Write a study into a folder, and return the path of each file."""
    data = study.data()
    files: dict[str, str] = {}

    def path(key: str, name: str) -> str:
        return files.setdefault(key, str(out / name))

    write_data(path("result", "plan.json"), {"format": "iesenv-plan", "version": 1} | data)
    drawn = ScenarioSet(command="iesenv plan", scenarios=tuple(study.draws["planning"].scenarios))
    write_data(path("scenarios", "scenarios.json"), drawn.data())
    if study.case:
        save_case(study.case, path("case", "planned.yaml"))
        rows = [{"set": name} | row for name, found in study.outcomes.items() for row in found]
        table = pd.json_normalize(rows).rename(columns=lambda c: c.removeprefix("carriers."))
        write_csv(path("outcomes", "outcomes.csv"), table)
        _save_capacities(data, path("picture", "capacities.png"))
    if study.diagnosis and study.diagnosis.relaxation:
        write_data(path("limits", "least-relaxed.yaml"), study.diagnosis.relaxed.data())
    if any(point["status"] != "infeasible" for point in study.curve):
        _save_curve(data, path("curve", "curve.png"))
    return files


def _save_capacities(data: dict[str, Any], path: str) -> None:
    groups: dict[str, dict[str, float]] = {}
    for name, capacity in data["capacities"].items():
        groups.setdefault(data["units"][name], {})[literal(name)] = capacity
    heights = [len(group) + 0.5 for group in groups.values()]
    figure = new_figure(7, min(1.4 + 0.27 * sum(heights), 60))
    panels = figure.subplots(len(groups), squeeze=False, height_ratios=heights)[:, 0]
    for axes, (unit, group), colour in zip(panels, groups.items(), PALETTE, strict=False):
        bars = axes.barh(list(group), list(group.values()), color=colour)
        axes.bar_label(bars, [shown(x) for x in group.values()], padding=3)
        axes.set(xlabel=f"Capacity, {unit}", ylim=(len(group) - 0.4, -0.6))
        axes.set_xlim(0, 1.13 * max(group.values()) or 1)
    figure.suptitle(literal(f"{shown(data['annual_cost'])} {data['currency']} a year"))
    save_figure(figure, path)


def _save_curve(data: dict[str, Any], path: str) -> None:
    points = [point for point in data["curve"] if point["status"] != "infeasible"]
    eens = [sum(point["eens_mwh"].values()) for point in points]
    costs = [point["annual_cost"] for point in points]
    figure = new_figure(7, 4)
    axes = figure.subplots()
    axes.plot(eens, costs, "o-", color=PALETTE[0])
    for point, x, y in zip(points, eens, costs, strict=True):
        label = f"limits × {point['factor']:g}"
        axes.annotate(label, (x, y), xytext=(7, 5), textcoords="offset points")
    seen = "fresh" if "fresh" in data else "planning"
    axes.set(
        title="Cost against resilience",
        xlabel=f"Expected energy not served in a disaster, MWh ({seen} scenarios, all carriers)",
        ylabel=literal(f"Annual cost, {data['currency']}"),
    )
    axes.margins(0.3, 0.12)
    axes.set_xlim(left=max(axes.get_xlim()[0], 0))
    axes.yaxis.set_major_formatter(lambda cost, _: shown(cost, 5))
    axes.grid(alpha=0.3)
    save_figure(figure, path)
