"""`iesenv assess`"""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from iesenv.cli import common
from iesenv.cli.common import Output
from iesenv.files import all_or_none

if TYPE_CHECKING:
    from iesenv.analysis.assessment import Assessment
    from iesenv.analysis.episodes import Agent


def command(
    env: common.Env = "Hubs33",
    wind: Annotated[
        str | None,
        typer.Option(
            help="m/s: 41, by hour 25,41,30, by region area-1=41,area-2=31, or a CSV file. "
            "By default, the environment's own hazard."
        ),
    ] = None,
    samples: Annotated[
        int | None, typer.Option(min=1, help="Stop after this many. By default 10,000.")
    ] = None,
    cov: Annotated[
        float | None,
        typer.Option(help="Stop at this coefficient of variation: 0.05 without --samples."),
    ] = None,
    agent: Annotated[
        str,
        typer.Option(help="random-order, a name from `iesenv list`, module:callable or a file."),
    ] = "random-order",
    crews: Annotated[
        int | None, typer.Option(min=1, help="By default 1 with --wind, else the hazard's.")
    ] = None,
    case: common.CaseOption = None,
    without: Annotated[
        str | None,
        typer.Option(help="Comma-separated kinds or ids of devices to leave out, or `drives`."),
    ] = None,
    seed: common.Seed = 0,
    out: common.Out = Path("results/assess"),
    workers: common.Workers = 1,
    scheduler: common.Scheduler = None,
) -> Output:
    """Estimate each node's resilience by Monte Carlo, through to full recovery."""
    from iesenv.analysis.assessment import assess
    from iesenv.report.resilience import save_assessment

    setup = common.make_setup(env, case, "test", default="Hubs33")
    result = assess(
        setup.env_id,
        samples,
        cov,
        common.make_runner(workers, scheduler, out),
        case=setup.options.get("case"),
        wind=wind,
        agent=_operator(agent),
        crews=crews,
        without=common.items(without),
        seed=seed,
    )
    storm = result.study.hazard.data()["kind"].replace("_", " ") if wind is None else f"wind {wind}"
    title = (
        f"{result.network.case.name}, {storm}, {result.operator}: {len(result.samples):,} samples"
    )
    with all_or_none():
        summary = result.summary() | {"files": save_assessment(result, out, title)}
    return Output(
        summary, [title, *_describe(result, summary), f"Saved tables and pictures in {out}"]
    )


def _operator(name: str) -> "Agent | None":
    from functools import partial

    from iesenv.analysis.assessment import RANDOM_ORDER
    from iesenv.analysis.episodes import Agent, following
    from iesenv_agents.catalog import load_agent
    from iesenv_baselines import hindsight, reference

    if name == RANDOM_ORDER:
        return None
    plans: dict[str, Any] = {"reference": reference, "hindsight": hindsight}
    return Agent(name, partial(following, plans[name])) if name in plans else load_agent(name)


def _describe(result: "Assessment", summary: dict[str, Any]) -> list[Any]:
    def figures(row: Any) -> list[str]:
        # Amounts keep three digits or more, whatever the case's size. The others are shares.
        decimals = max(2 - math.floor(math.log10(row.mean)), 1) if row.mean > 0 else 1
        form = f",.{decimals}f" if row.metric.islower() else ".4f"
        interval = f"{row.low:{form}} to {row.high:{form}}" if summary["intervals"] else "-"
        return [f"{row.mean:{form}}", interval]

    system = [[row.metric, row.carrier, *figures(row)] for row in result.system.itertuples()]
    worst = result.nodes.groupby("carrier", sort=False).head(3)
    nodes = [[row.node, row.metric, *figures(row)] for row in worst.itertuples()]
    if summary["cov"] is None:
        precision = "One sample gives no intervals."
    elif not summary["system"]["SEL"]:
        precision = "No sample lost any load. A rare loss may need more --samples to show."
    else:
        reason = "its target" if result.stopped_by == "cov" else "the number of samples"
        precision = f"Coefficient of variation {summary['cov']:.3f}; stopped by {reason}."
    return [
        common.table("System", ["metric", "carrier", "mean", "95 % interval"], system),
        common.table("Worst nodes", ["node", "metric", "mean", "95 % interval"], nodes),
        "E·LC, SEL, EPL: share of load lost. CR·, RR·: share lost and regained per hour.",
        precision,
    ]
