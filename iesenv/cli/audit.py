"""`iesenv audit`"""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from iesenv import arguments
from iesenv.cli import common
from iesenv.cli.common import Output

_SHOWN_VIOLATIONS = 10
#: The readings of every hour of every episode are held in memory.
_MAX_EPISODES = 10**6


def command(
    env: common.Env = "Windstorm33",
    agents: Annotated[
        str, typer.Option(help="Whose episodes to audit, comma-separated as for evaluate.")
    ] = "hindsight,priority",
    episodes: Annotated[int, typer.Option(min=1, help="Scenarios for each agent.")] = 3,
    split: common.Split = "test",
    case: common.CaseOption = None,
    gas_segments: Annotated[
        int | None, typer.Option(min=1, max=200, help="Pieces of the Weymouth curve to use.")
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(min=0, help="Seconds for each plan that is not stored.")
    ] = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 1 on a violation or a missed target.")
    ] = False,
    seed: common.Seed = 0,
    out: common.Out = Path("results/audit"),
    workers: common.Workers = 1,
    scheduler: common.Scheduler = None,
) -> Output:
    """Measure the linear model's error against AC flow, pandapipes and exact Weymouth."""
    from iesenv.analysis.audit import audit
    from iesenv.analysis.evaluation import REFERENCE_NAMES
    from iesenv.env.core import unwrap
    from iesenv.files import all_or_none, write_data
    from iesenv.report.tables import write_csv
    from iesenv_agents.catalog import load_agent
    from iesenv_baselines import reference

    arguments.count("episodes", episodes, 1, _MAX_EPISODES)
    setup = common.make_setup(env, case, split)
    if gas_segments:
        finer = unwrap(setup.make()).case.replace(gas_segments=gas_segments)
        setup = replace(setup, options=setup.options | {"case": finer})
    names = dict.fromkeys(common.items(agents))
    limits: dict[str, Any] = {} if time_limit is None else {"time_limit": time_limit}
    result = audit(
        setup,
        [name if name in REFERENCE_NAMES else load_agent(name) for name in names],
        range(seed, seed + episodes),
        partial(reference, **limits),
        common.make_runner(workers, scheduler, out),
    )
    summary = result.summary()
    files = {
        "result": str(out / "audit.json"),
        "readings": str(out / "readings.csv"),
        "breaches": str(out / "breaches.csv"),
    }
    with all_or_none():
        write_data(files["result"], summary)
        write_csv(files["readings"], result.readings)
        write_csv(files["breaches"], result.breaches)
    title = f"{setup.env_id}, {result.states} hours of {' and '.join(names)}"
    shown = [*_tables(title, summary), f"Saved {', '.join(files.values())}"]
    return Output(summary | {"files": files}, shown, int(strict and not summary["passed"]))


def _tables(title: str, summary: dict[str, Any]) -> list[Any]:
    targets = summary["targets"]
    violations = summary["violations"]
    rows = [
        [name, *(f"{q[key]:.4f}" for key in ("mean", "p99", "max")), targets.get(name, "")]
        for name, q in sorted(summary["quantities"].items(), key=lambda q: q[0] not in targets)
    ]
    shown: list[Any] = [common.table(title, ["quantity", "mean", "99 %", "max", "target"], rows)]
    rows = [
        [kind, x["exceeded"], f"{x['largest_excess']:.4f}", f"{x['tolerance']:g}", x["violations"]]
        for kind, x in summary["limits"].items()
    ]
    if rows:
        columns = ["limit", "times", "largest excess", "tolerance", "violations"]
        shown.append(common.table("Limits that the exact states exceed", columns, rows))
    if violations:
        columns = ["kind", "agent", "scenario", "step", "part", "value", "limit"]
        rows = [
            [f"{x[key]:.4g}" if isinstance(x[key], float) else x[key] for key in columns]
            for x in violations[:_SHOWN_VIOLATIONS]
        ]
        shown.append(common.table("The largest violations", columns, rows))
    return [*shown, f"{_verdict(summary)} Violations: {len(violations)}."]


def _verdict(summary: dict[str, Any]) -> str:
    measured = [name for name in summary["targets"] if summary[name] is not None]
    missed = [name for name in measured if summary[name] > summary["targets"][name]]
    if missed:
        return f"Above target: {', '.join(missed)}."
    if not measured:
        return "No error that has a target could be measured."
    return "Every error is within target."
