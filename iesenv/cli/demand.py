"""`iesenv demand`"""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from iesenv.cli import common
from iesenv.cli.common import Output

#: The schemes, as the heads of columns.
_SCHEMES = ("semi-emergency", "full emergency")
_ONE_CLASS = (
    "All lines are in one class. To fit the classes to this case, add --relative-classes.\n"
)


def command(
    case: common.CaseArgument = "ieds-33-20",
    disaster: Annotated[
        str, typer.Option(help="surface breaks lines, and geological pipes too.")
    ] = "surface",
    intensity: Annotated[
        str | None, typer.Option(help="Wind in m/s or shaking in g: one value, or LOW,HIGH.")
    ] = None,
    samples: Annotated[int, typer.Option(min=1, help="Monte Carlo scenarios.")] = 100,
    keep: Annotated[int, typer.Option(min=1, help="Scenarios left after reduction.")] = 5,
    distance: Annotated[
        str, typer.Option(help="Compare scenarios by peak-hour subsidy, or by damage.")
    ] = "subsidy",
    damage: Annotated[
        str | None, typer.Option(help="Comma-separated parts: schedule this damage, not samples.")
    ] = None,
    class_a: Annotated[float, typer.Option(min=0, help="Class A: subsidy above this.")] = 120_000,
    class_b: Annotated[float, typer.Option(min=0, help="Class B: subsidy above this.")] = 60_000,
    relative_classes: Annotated[
        bool, typer.Option(help="Scale both by the case's largest subsidy over the paper's.")
    ] = False,
    minimum: Annotated[
        float, typer.Option(min=0, max=1, help="A running CHP unit's least share of its capacity.")
    ] = 0.0,
    segments: Annotated[int, typer.Option(min=1, max=200, help="Pieces of Weymouth's curve.")] = 8,
    hours: Annotated[int, typer.Option(min=1, help="Hours to schedule, from midnight.")] = 24,
    time_limit: Annotated[float, typer.Option(min=0, help="Seconds for each schedule.")] = 60.0,
    seed: common.Seed = 0,
    solver: common.Solver = None,
    export: common.Export = None,
    out: common.Out = Path("results/demand"),
    workers: common.Workers = 1,
    scheduler: common.Scheduler = None,
) -> Output:
    """Rank lines and pipes by subsidy, and schedule demand response for a disaster."""
    from iesenv.files import all_or_none, write_data
    from iesenv.report.tables import write_csv
    from iesenv_baselines.demand import SCHEMES, run_study
    from iesenv_baselines.demand.figures import save_ranges, save_supply
    from iesenv_baselines.demand.rounding import money_decimals, money_format
    from iesenv_baselines.demand.tables import ranking_table, responses_table

    ends = common.items(intensity) or None
    if ends and len(ends) == 1:
        ends = [ends[0], ends[0]]
    options: dict[str, Any] = {
        "disaster": disaster,
        "intensity": ends,
        "samples": samples,
        "keep": keep,
        "distance": distance,
        "damage": None if damage is None else common.items(damage),
        "class_a": class_a,
        "class_b": class_b,
        "relative_classes": relative_classes,
        "minimum": minimum,
        "segments": segments,
        "hours": hours,
        "time_limit": time_limit,
        "seed": seed,
        "solver": solver,
    }
    study = run_study(case, runner=common.make_runner(workers, scheduler, out), **options)
    data = study.data()
    files = {
        "result": out / "demand.json",
        "ranking": out / "ranking.csv",
        **{scheme: out / f"response-{scheme}.csv" for scheme in SCHEMES},
        "supply": out / "supply.png",
        "ranges": out / "subsidy-ranges.png",
    }
    with all_or_none():
        write_data(files["result"], data)
        write_csv(files["ranking"], ranking_table(study))
        for scheme in SCHEMES:
            write_csv(files[scheme], responses_table(study, scheme))
        save_supply(study, files["supply"])
        save_ranges(study, files["ranges"])
        models = common.export_models(study, export)
    saved = f"Saved in {out}: {', '.join(path.name for path in files.values())}"
    period = study.normal.env.period
    shown = [*_show(data, money_format(period), money_decimals(period)), saved]
    if models:
        shown.append(f"Models: {', '.join(models.values())}")
    return Output(data | {"files": {k: str(v) for k, v in files.items()} | models}, shown)


def _show(data: dict[str, Any], form: str, decimals: int) -> Iterator[Any]:
    """The study's tables and sentences. `form` is the format of an amount of money."""
    money = data["currency"]
    ranking = data["ranking"]

    ranked = [[row["component"], row["class"], *_subsidies(row, form)] for row in ranking]
    yield common.table(f"Subsidy with one fault ({money})", ["branch", "class", *_SCHEMES], ranked)
    line_classes = {row["class"] for row in ranking if row["carrier"] == "electricity"}
    if len(line_classes) == 1 and not data["settings"]["relative_classes"]:
        yield _ONE_CLASS

    kept = [
        [number, f"{row['probability']:.3f}", len(row["damaged"]), *_subsidies(row, form)]
        for number, row in enumerate(data["scenarios"], 1)
    ]
    columns = ["scenario", "probability", "faults", *_SCHEMES]
    yield common.table(f"Subsidy in the kept scenarios ({money})", columns, kept)

    yield _cost_table(data, form)
    if data["settings"]["damage"] is None:
        yield (
            f"All {len(data['samples'])} scenarios: expected cost "
            f"{data['all_samples']['cost']:{form}} {money}. "
            f"The reduced set's error is {data['reduction']['cost_error']:+z.2%}."
        )
    yield _proofs(data, decimals)


def _subsidies(result: dict[str, Any], form: str) -> list[str]:
    """A result's subsidy in each scheme."""
    return [f"{day['subsidy']:{form}}" for day in (result, result["full_emergency"])]


def _cost_table(data: dict[str, Any], form: str) -> Any:
    expected = data["expected"]
    days = [data["normal"], expected, expected["full_emergency"]]
    rows = [
        [term.replace("_", " "), *(f"{day['terms'][term]:z{form}}" for day in days)]
        for term in expected["terms"]
    ]
    rows.append(["total", *(f"{day['cost']:{form}}" for day in days)])
    columns = ["term", "normal day", *_SCHEMES]
    return common.table(f"Expected cost ({data['currency']})", columns, rows)


def _proofs(data: dict[str, Any], decimals: int) -> str:
    """How many of the study's schedules are optimal, and how closely the kept ones replay."""
    paired = [*data["ranking"], *data["scenarios"]]
    kept_samples = {row["sample"] for row in data["scenarios"]}
    others = [day for i, day in enumerate(data["samples"]) if i not in kept_samples]
    days = [*paired, *(row["full_emergency"] for row in paired), *others, data["normal"]]
    proved = sum(day["status"] == "optimal" for day in days)
    drift = max(abs(day["replay_cost"] - day["cost"]) for day in days if "replay_cost" in day)
    return (
        f"{proved} of {len(days)} schedules are proved optimal. "
        f"The kept ones replay to within {drift:.{max(decimals, 0)}f} {data['currency']}."
    )
