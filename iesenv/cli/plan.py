"""`iesenv plan`"""

import math
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from iesenv.cli import common
from iesenv.cli.common import Output
from iesenv.errors import InputError
from iesenv.files import all_or_none
from iesenv.report.numbers import percent

#: The most rows of a diagnosis that are printed. The JSON has them all.
_SHOWN = 10
_STATUS = {"optimal": "Optimal", "feasible": "Feasible", "time_limit": "Stopped at the time limit"}


def _if_given(ctx: typer.Context, limits: str) -> str | None:
    """None for limits that were left at their default, about which `plan` may have to warn."""
    source = ctx.get_parameter_source("limits")
    return None if source and source.name == "DEFAULT" else limits


def command(
    case: common.CaseArgument = "district-hub",
    scenarios: Annotated[int, typer.Option(min=1, help="Disasters to plan for.")] = 500,
    limits: Annotated[
        str | None, typer.Option(help="strict, relaxed, power or a file.", callback=_if_given)
    ] = "strict",
    relaxed: Annotated[bool, typer.Option("--relaxed", help="Use the relaxed limits.")] = False,
    classes: Annotated[bool, typer.Option(help="Limits by severity, or the loosest.")] = True,
    pipe_storage: Annotated[bool, typer.Option(help="Count on the content of pipes.")] = True,
    inertia: Annotated[bool, typer.Option(help="Count on the inertia of buildings.")] = True,
    neglect: Annotated[
        str, typer.Option(help="Drop the disasters in which these parts fail; comma-separated.")
    ] = "",
    shares: Annotated[bool, typer.Option(help="Find the reserves' shares of winter heat.")] = False,
    hazard: Annotated[
        str, typer.Option(help="A hazard's name, module:Class, or a file of settings.")
    ] = "shock",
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
    time_limit: Annotated[
        float, typer.Option(min=0, help="Seconds for each model that needs binaries.")
    ] = 60.0,
    solver: common.Solver = None,
    export: common.Export = None,
    out: common.Out = Path("results/plan"),
    workers: common.Workers = 1,
    scheduler: common.Scheduler = None,
) -> Output:
    """Size a system at the least annual cost, so that it rides through disasters."""
    from iesenv.case import load_case
    from iesenv_baselines.planning import LimitsWarning, plan
    from iesenv_baselines.planning.days import with_profiles
    from iesenv_baselines.planning.results import save_study
    from iesenv_baselines.planning.tolerances import magnitude

    if relaxed and limits not in (None, "strict", "relaxed"):
        raise InputError(f"--relaxed: conflicts with the limits '{limits}'. Give one of the two.")
    limits = "relaxed" if relaxed else limits
    given: dict[str, Any] = {} if limits is None else {"limits": limits}
    with warnings.catch_warnings():
        warnings.simplefilter("always", LimitsWarning)
        warnings.showwarning = _show_warning
        study = plan(
            with_profiles(load_case(case), profiles) if profiles else case,
            hazard=hazard,
            runner=common.make_runner(workers, scheduler, out),
            scenarios=scenarios,
            seed=seed,
            classes=classes,
            pipe_storage=pipe_storage,
            inertia=inertia,
            neglect=common.items(neglect),
            shares=shares,
            days=days,
            interest=interest,
            fresh=fresh,
            curve=[] if curve == "none" else common.items(curve),
            solver=solver,
            time_limit=time_limit,
            **given,
        )
    with all_or_none():
        saved = save_study(study, out)
        models = common.export_models(study, export)
    data: dict[str, Any] = study.data() | {"files": saved | models}
    # Two decimals for loads of some hundred MW, and more for smaller ones.
    decimals = max(4 - round(math.log10(magnitude(study.problem.period))), 0)
    unit = study.problem.limits.unit
    shown: list[Any] = [_drawn(data["planning"], bool(neglect))]
    if study.case:
        shown.extend(_design(data, decimals))
    else:
        shown.extend(_diagnosis(data, unit, decimals + 1))
    if study.curve:
        shown.append(_curve(data, decimals))
    shown.append(f"Saved in {out}: {', '.join(Path(path).name for path in saved.values())}")
    if models:
        shown.append(f"Models: {', '.join(models.values())}")
    shown.extend(f"Warning: {text}" for text in study.warnings)
    return Output(data, shown)


def _drawn(drawn: dict[str, Any], neglecting: bool) -> str:
    kept = f"{drawn['scenarios']} disasters kept"
    if not drawn["dropped"]:
        return f"{kept}, and none dropped."
    reason = "a carrier had no supply at all"
    if neglecting:
        reason = f"a neglected part failed or {reason}"
    causes = ", ".join(f"{cause} in {count}" for cause, count in drawn["dropped_for"].items())
    return f"{kept}, and {drawn['dropped']} dropped because {reason} ({causes})."


def _shares(shares: dict[str, float]) -> str:
    if not shares["disasters"]:
        return "No disaster with a heat demand came in winter, so the reserves have no shares.\n"
    return (
        f"In {shares['disasters']} winter disasters, pipe content gives {percent(shares['pipe'])} "
        f"of the heat demand, and inertia {percent(shares['inertia'])}.\n"
    )


def _show_warning(message: Warning | str, *where: Any, **details: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


def _money(amount: float) -> str:
    from iesenv_baselines.planning.tolerances import shown

    return shown(amount)


def _design(data: dict[str, Any], decimals: int) -> Iterator[Any]:
    form = f",.{decimals}f"
    rows = [[name, f"{x:{form}}", data["units"][name]] for name, x in data["capacities"].items()]
    yield common.table("Capacities", ["part", "capacity", "unit"], rows)
    yield (
        f"Annual cost {_money(data['annual_cost'])} {data['currency']}: "
        f"{_money(data['investment'])} investment and {_money(data['operation'])} operation. "
        f"{_STATUS[data['status']]} (gap {data['gap']:.0e}) after {data['rounds']} rounds, which "
        f"added {len(data['included'])} disasters.\n"
    )
    if data["shares"]:
        yield _shares(data["shares"])
    columns = {
        "eens_mwh": "EENS, MWh",
        "worst_ens_mwh": "worst, MWh",
        "peak_shedding_mw": "peak shed, MW",
        "shortage_hours": "shortage, h",
    }
    forms = dict.fromkeys(columns, form) | {"shortage_hours": ",.2f"}
    for name in ("planning", "fresh"):
        found = data.get(name)
        if not found:
            continue
        kept = found["scenarios"] - len(found["violated"])
        rows = [
            [carrier, *(f"{indices[key]:{forms[key]}}" for key in columns)]
            for carrier, indices in found["carriers"].items()
        ]
        yield common.table(
            f"Replay of {found['scenarios']} {name} disasters: {kept} within the limits",
            ["carrier", *columns.values()],
            rows,
        )


def _diagnosis(data: dict[str, Any], unit: str, decimals: int) -> Iterator[Any]:
    form = f",.{decimals}f"
    days, causes, raises = (data["infeasible"][key] for key in ("days", "causes", "relaxation"))
    yield "Infeasible, with any capacities that the case allows.\n"
    if days:
        rows = [[row["day"], row["load"], f"{row['short_mwh']:{form}}"] for row in days[:_SHOWN]]
        yield common.table("Short on normal days", ["day", "load", "short, MWh"], rows)
        yield "No limit cures that. Raise the capacities of supplies or candidates in the case.\n"
    if causes:
        yield common.table(
            f"{len({row['scenario'] for row in causes})} disasters pass a limit; the worst",
            ["scenario", "load", "class", f"limit, {unit}", "excess"],
            [
                [
                    row["scenario"],
                    row["load"],
                    row["class"],
                    f"{row['limit']:g}",
                    f"{row['excess']:{form}}",
                ]
                for row in causes[:_SHOWN]
            ],
        )
        yield common.table(
            "The least relaxation",
            ["load", "class", f"limit, {unit}", "needed"],
            [
                [row["load"], row["class"], f"{row['limit']:g}", f"{row['needed']:{form}}"]
                for row in raises
            ],
        )
        yield f"To plan with it, pass --limits {data['files']['limits']}\n"
    if not days and not causes:
        yield "The stores that the disasters need lose more than normal days can refill.\n"


def _curve(data: dict[str, Any], decimals: int) -> Any:
    form = f",.{decimals}f"
    rows = []
    for point in data["curve"]:
        factor = f"{point['factor']:g}"
        if point["status"] == "infeasible":
            rows.append([factor, "infeasible", "-", "-"])
            continue
        cost = _money(point["annual_cost"])
        if point["status"] != "optimal":
            cost += " (not proved)"
        eens = f"{sum(point['eens_mwh'].values()):{form}}"
        rows.append([factor, cost, eens, percent(point["within_limits"])])
    columns = ["limits times", "annual cost", "EENS, MWh", "within limits"]
    return common.table("Cost against resilience", columns, rows)
