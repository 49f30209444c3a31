"""`iesenv evaluate`"""

import warnings
from pathlib import Path
from typing import Annotated

import typer

from iesenv.cli import common
from iesenv.cli.common import Output
from iesenv.errors import ScoreWarning


def command(
    env: common.Env = "Windstorm33",
    agents: Annotated[
        str | None,
        typer.Option(
            help="Comma-separated: names from `iesenv list`, module:callable, or files. Give an "
            "SB3 model with its VecNormalize statistics as MODEL.zip+STATISTICS.pkl."
        ),
    ] = None,
    episodes: Annotated[int, typer.Option(min=1, help="The benchmark has 100.")] = 5,
    split: common.Split = "test",
    case: common.CaseOption = None,
    time_limit: Annotated[
        float | None, typer.Option(min=0, help="Seconds for each bound that is not stored.")
    ] = None,
    seed: common.Seed = 0,
    out: common.Out = Path("results/evaluate"),
    workers: common.Workers = 1,
    scheduler: common.Scheduler = None,
    solver: common.Solver = None,
    engine: Annotated[
        str | None,
        typer.Option(help="compiled or highs. By default, a policy file's own or else compiled."),
    ] = None,
) -> Output:
    """Score agents between the passive operator (0) and the proven bound (1)."""
    from iesenv import ENVIRONMENTS, evaluate
    from iesenv.analysis.evaluation import RANGES
    from iesenv.files import all_or_none, write_data
    from iesenv.physics import compile_period, relative_gap
    from iesenv.report.curves import save_curves

    with warnings.catch_warnings(action="ignore", category=ScoreWarning):  # they are shown below
        result = evaluate(
            env,
            common.items(agents),
            episodes,
            split=split,
            seed=seed,
            time_limit=time_limit,
            solver=solver,
            runner=common.make_runner(workers, scheduler, out),
            case=case or None,
            engine=engine,
        )
    doubts = result.warnings()
    files = {"result": str(out / "evaluation.json"), "picture": str(out / "resilience.png")}
    with all_or_none():
        write_data(files["result"], result.data())
        save_curves(result, files["picture"])

    carriers = list(next(iter(result.agents.values())).served)
    # Where the reference is another baseline's plan, the table does not call it hindsight.
    shown = {"hindsight": "reference"} if "reference" in ENVIRONMENTS[result.env] else {}
    rows = [
        [
            shown.get(name, name),
            result.score_text(name),
            f"{r.gap:.1%}",
            f"{r.cost:,.0f}",
        ]
        + [f"{r.served[carrier]:.1%}" for carrier in carriers]
        + [f"{r.decision_ms:.2f}"]
        for name, r in result.agents.items()
    ]
    title = f"{result.env}, {episodes} {split} scenarios of {result.case.name}"
    proved = sum(r["status"] == "optimal" for r in result.references)
    best = sum(r["cost"] for r in result.references)
    gap = relative_gap(best, result.bound, compile_period(result.case).cost_floor)
    return Output(
        result.summary() | {"files": files, "warnings": doubts},
        [
            common.table(title, ["agent", "score", "gap", "cost", *carriers, "ms/step"], rows),
            *(f"Warning: {doubt}" for doubt in doubts),
            f"No agent can cost less than {result.bound:,.0f} {result.case.currency}. The "
            f"reference plans are within {gap:z.1%} of that "
            f"({proved} of {episodes} proved optimal).",
            "Score: 0 is passive, 1 is that bound. Carriers: share of load served.",
            *[RANGES] * any(map(result.score_range, result.agents)),
            f"Saved {files['result']} and {files['picture']}",
        ],
    )
