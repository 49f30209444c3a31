"""`iesenv plan`"""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from iesenv.cli import common
from iesenv.cli.common import Output
from iesenv.errors import InputError

_SHOWN = 10


def command(
    case: common.CaseArgument = "district-hub",
    scenarios: Annotated[int, typer.Option(min=1, help="Disasters to plan for.")] = 500,
    limits: Annotated[str, typer.Option(help="strict, relaxed, power or a file.")] = "strict",
    relaxed: Annotated[bool, typer.Option("--relaxed", help="Use the relaxed limits.")] = False,
    classes: Annotated[bool, typer.Option(help="Limits by severity, or the loosest.")] = True,
    pipe_storage: Annotated[bool, typer.Option(help="Count on the content of pipes.")] = True,
    inertia: Annotated[bool, typer.Option(help="Count on the inertia of buildings.")] = True,
    hazard: Annotated[str, typer.Option(help="A hazard's name, or a file of settings.")] = "shock",
    profiles: Annotated[Path | None, typer.Option(help="Your own year, as a CSV file.")] = None,
    days: Annotated[int, typer.Option(min=1, help="Representative days, besides peaks.")] = 8,
    interest: Annotated[float, typer.Option(min=0, max=1, help="The yearly rate.")] = 0.06,
    fresh: Annotated[
        int | None, typer.Option(min=0, help="Unseen disasters to try. By default --scenarios.")
    ] = None,
    curve: Annotated[
        str, typer.Option(help="Also plan with the limits times each of these, or 'none'.")
    ] = "10,100",
    seed: common.Seed = 0,
    out: common.Out = Path("results/plan"),
    workers: common.Workers = 1,
    scheduler: common.Scheduler = None,
) -> Output:
    """Size a system at the least annual cost, so that it rides through disasters."""
    from iesenv.case import load_case
    from iesenv.files import read_data
    from iesenv.hazards import load_hazard
    from iesenv_baselines.planning import load_limits, plan
    from iesenv_baselines.planning.days import with_profiles
    from iesenv_baselines.planning.results import save_study

    if relaxed and limits not in ("strict", "relaxed"):
        raise InputError(f"--relaxed: conflicts with the limits '{limits}'. Give one of the two.")
    limits = "relaxed" if relaxed else limits
    study = plan(
        with_profiles(load_case(case), profiles) if profiles else case,
        limits if classes else load_limits(limits).without_classes(),
        load_hazard(read_data(hazard) if Path(hazard).suffix else hazard),
        common.make_runner(workers, scheduler, out),
        scenarios=scenarios,
        seed=seed,
        pipe_storage=pipe_storage,
        inertia=inertia,
        days=days,
        interest=interest,
        fresh=fresh,
        curve=[] if curve == "none" else common.items(curve),
    )
    data: dict[str, Any] = study.data() | {"files": save_study(study, out)}
    drawn = data["planning"]
    causes = ", ".join(f"{carrier} in {count}" for carrier, count in drawn["dropped_for"].items())
    shown = [
        f"{drawn['scenarios']} disasters kept, and {drawn['dropped']} dropped because a carrier "
        f"had no supply at all{f' ({causes})' if causes else ''}.",
        *(_design(data) if study.case else _diagnosis(data, study.problem.limits.unit)),
        *([_curve(data)] if study.curve else []),
        f"Saved in {out}: {', '.join(Path(path).name for path in data['files'].values())}",
    ]
    return Output(data, shown)


def _design(data: dict[str, Any]) -> Iterator[Any]:
    rows = [[name, f"{x:,.2f}", data["units"][name]] for name, x in data["capacities"].items()]
    yield common.table("Capacities", ["part", "capacity", "unit"], rows)
    yield (
        f"Annual cost {data['annual_cost']:,.0f} {data['currency']}: {data['investment']:,.0f} "
        f"investment and {data['operation']:,.0f} operation. Optimal (gap {data['gap']:.0e}) after "
        f"{data['rounds']} rounds, which added {len(data['included'])} disasters.\n"
    )
    columns = {
        "eens_mwh": "EENS, MWh",
        "worst_ens_mwh": "worst, MWh",
        "peak_shedding_mw": "peak shed, MW",
        "shortage_hours": "shortage, h",
    }
    for name in ("planning", "fresh"):
        if found := data.get(name):
            kept = found["scenarios"] - len(found["violated"])
            yield common.table(
                f"Replay of {found['scenarios']} {name} disasters: {kept} within the limits",
                ["carrier", *columns.values()],
                [[c, *(f"{x[k]:,.2f}" for k in columns)] for c, x in found["carriers"].items()],
            )


def _diagnosis(data: dict[str, Any], unit: str) -> Iterator[Any]:
    days, causes, raises = (data["infeasible"][key] for key in ("days", "causes", "relaxation"))
    yield "Infeasible, with any capacities that the case allows.\n"
    if days:
        rows = [[x["day"], x["load"], f"{x['short_mwh']:,.3f}"] for x in days[:_SHOWN]]
        yield common.table("Short on normal days", ["day", "load", "short, MWh"], rows)
        yield "No limit cures that. Raise the capacities of supplies or candidates in the case.\n"
    if causes:
        yield common.table(
            f"{len({x['scenario'] for x in causes})} disasters pass a limit; the worst",
            ["scenario", "load", "class", f"limit, {unit}", "excess"],
            [
                [x["scenario"], x["load"], x["class"], f"{x['limit']:g}", f"{x['excess']:,.3f}"]
                for x in causes[:_SHOWN]
            ],
        )
        yield common.table(
            "The least relaxation",
            ["load", "class", f"limit, {unit}", "needed"],
            [[x["load"], x["class"], f"{x['limit']:g}", f"{x['needed']:,.3f}"] for x in raises],
        )
        yield f"To plan with it, pass --limits {data['files']['limits']}\n"
    if not days and not causes:
        yield "The stores that the disasters need lose more than normal days can refill.\n"


def _curve(data: dict[str, Any]) -> Any:
    rows = [
        [f"{x['factor']:g}", "infeasible", "-", "-"]
        if x["status"] != "optimal"
        else [
            f"{x['factor']:g}",
            f"{x['annual_cost']:,.0f}",
            f"{sum(x['eens_mwh'].values()):,.2f}",
            f"{x['within_limits']:.1%}",
        ]
        for x in data["curve"]
    ]
    columns = ["limits times", "annual cost", "EENS, MWh", "within limits"]
    return common.table("Cost against resilience", columns, rows)
