"""`iesenv restore`"""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from iesenv import arguments
from iesenv.cli import common
from iesenv.cli.common import Output
from iesenv.report.numbers import amount, percent

_RULES = ("forest", "traditional")
#: What can change at a step, in the order of the switching table's columns.
_CHANGES = ("close", "open", "start", "pick_up", "shed")


def command(
    case: Annotated[str, typer.Argument(help="A bundled case or a case file.")] = "iegs-13-6",
    scenario: Annotated[
        str | None,
        Option(help="paper, line-fault, supplies-lost, or a file. By default the first that fits."),
    ] = None,
    damage: Annotated[
        str | None, Option(help="Break these parts instead, comma-separated, supplies included.")
    ] = None,
    hour: Annotated[int | None, Option(min=0, help="The hour at which the fault comes.")] = None,
    steps: Annotated[int | None, Option(min=1, help="Hours to plan for.")] = None,
    coupling: Annotated[str, Option(help="none, turbine (gas to power only) or both.")] = "both",
    radiality: Annotated[
        str, Option(help="forest, or traditional: no load is shed at a live bus.")
    ] = "forest",
    hold: Annotated[bool, Option(help="Loads stay on, and switches stay closed.")] = True,
    renewables: Annotated[float, Option(min=0, help="Scales wind and PV capacity.")] = 1.0,
    budget: Annotated[
        float, Option(min=0, help="How many forecasts may be fully wrong. 0 is deterministic.")
    ] = 3.0,
    load_error: Annotated[float, Option(min=0, max=1, help="How far a load may rise.")] = 0.1,
    renewable_error: Annotated[
        float, Option(min=0, max=1, help="How far wind and PV may fall.")
    ] = 0.2,
    samples: Annotated[int, Option(min=0, help="Outcomes to try the plan in.")] = 2000,
    sample_budget: Annotated[
        float | None, Option(min=0, help="Their budget. By default --budget, or 3 if that is 0.")
    ] = None,
    test: Annotated[
        str, Option(help="The samples' errors: adverse, generators (the paper's) or outside.")
    ] = "adverse",
    time_limit: Annotated[float, Option(min=0, help="Seconds for planning.")] = 120.0,
    gap: Annotated[
        float | None, Option(min=0, max=1, help="By default 0.001, or 1e-6 at budget 0.")
    ] = None,
    solver: common.Solver = None,
    export: common.Export = None,
    seed: common.Seed = 0,
    out: common.Out = Path("results/restore"),
    workers: common.Workers = 1,
    scheduler: common.Scheduler = None,
) -> Output:
    """Plan a robust step-by-step restoration after a blackout (Chen et al.)."""
    from iesenv.files import all_or_none, parse
    from iesenv_baselines.restoration import Uncertainty, figures, restore

    arguments.choice("radiality", radiality, _RULES)
    errors = {"budget": budget, "load_error": load_error, "renewable_error": renewable_error}
    study = restore(
        case,
        parse(Uncertainty, errors, "options"),
        scenario=scenario,
        damage=None if damage is None else common.items(damage),
        hour=hour,
        steps=steps,
        coupling=coupling,
        renewables=renewables,
        hold=hold,
        traditional=radiality == "traditional",
        time_limit=time_limit,
        gap=gap,
        solver=solver,
        samples=samples,
        sample_budget=sample_budget,
        seed=seed,
        test=test,
        runner=common.make_runner(workers, scheduler, out),
    )
    with all_or_none():
        files = [str(path) for path in figures.save(study, out)]
        files += common.export_models(study, export).values()
    data = study.data()
    shown = [*_tables(data), *_summary(data, study.env.case.currency, hold), f"Saved in {out}"]
    return Output(data | {"coupling": coupling, "radiality": radiality, "files": files}, shown)


def _tables(data: dict[str, Any]) -> list[Any]:
    steps = data["steps"]
    kinds = [kind for kind in _CHANGES if any(step[kind] for step in steps)]
    switching = [
        [step["step"], f"{step['hour']}:00", *(" ".join(step[kind]) or "-" for kind in kinds)]
        for step in steps
    ]
    bounds = [
        [
            number,
            row["outcomes"],
            amount(row["restored"]),
            amount(row["bound"]),
            f"{row['seconds']:.1f}",
        ]
        for number, row in enumerate(data["iterations"], 1)
    ]
    broken = ", ".join(d["part"] for d in data["scenario"].get("damage", ())) or "nothing"
    return [
        f"{data['case']}, with {broken} out of service",
        common.table(
            "Switching", ["step", "hour", *(k.replace("_", " ") for k in kinds)], switching
        ),
        common.table("Bounds", ["iteration", "outcomes", "restored", "bound", "seconds"], bounds),
    ]


def _summary(data: dict[str, Any], currency: str, hold: bool) -> list[str]:
    parts = ", ".join(f"{name} {amount(value)}" for name, value in data["by_carrier"].items())
    restriction = " that only adds load" if hold else ""
    lines = [
        f"Restored {amount(data['restored'])} of {amount(data['demanded'])} {currency} ({parts}).",
        f"Replayed in the environment: {amount(data['replay_restored'])}.",
        f"No plan for budget {data['uncertainty']['budget']:g}{restriction} "
        f"restores more than {amount(data['bound'])} "
        f"(gap {percent(data['gap'], 2)}, {data['status']}).",
    ]
    if data["samples"]:
        lines.append(_trials(data))
    return lines


def _trials(data: dict[str, Any]) -> str:
    """In how many of the sampled outcomes the plan dropped load."""
    drawn = {
        "adverse": f"within budget {data['sample_budget']:g}",
        "generators": "in which wind and PV err either way",
        "outside": f"outside the set of budget {data['sample_budget']:g}",
    }
    outcomes = f"{data['samples']:,} outcomes {drawn[data['test']]}"
    failures = round((1 - data["success_rate"]) * data["samples"])
    if not failures:
        return f"No load was dropped in any of {outcomes}."
    return f"Load was dropped in {failures:,} of {outcomes}."
