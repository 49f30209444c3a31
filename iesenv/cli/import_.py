"""`iesenv import`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from iesenv.cli.common import Output
from iesenv.errors import InputError

if TYPE_CHECKING:
    from iesenv.analysis.intact import Intact

#: How an importer's note begins if the case may differ from the file.
_WARNING = "Warning: "


def _option(help: str) -> typer.models.OptionInfo:
    return typer.Option(help=help, rich_help_panel="For profiles that are ambiguous")


def command(
    file: Annotated[
        Path, typer.Argument(help="pandapower or pandapipes JSON, MATPOWER .m, or OpenDSS .dss.")
    ],
    out: Annotated[
        Path | None, typer.Option(help="The case to write. By default the file's name with .yaml.")
    ] = None,
    profiles: Annotated[
        Path | None, typer.Option(help="A CSV or Excel file of load, PV and wind over time.")
    ] = None,
    power_flow: Annotated[
        str | None,
        typer.Option(help="lindistflow, dc or transport. By default dc if there are closed loops."),
    ] = None,
    keep_limits: Annotated[
        bool,
        typer.Option("--keep-limits", help="Widen no limit, even if load is then shed undamaged."),
    ] = False,
    sheet: Annotated[str | None, _option("The Excel sheet.")] = None,
    encoding: Annotated[str | None, _option("The code page, such as cp1252.")] = None,
    decimal: Annotated[str | None, _option("The decimal mark: . or ,")] = None,
    step_minutes: Annotated[float | None, _option("The step of a file without times.")] = None,
    time_column: Annotated[str | None, _option("The clock that counts, of several.")] = None,
) -> Output:
    """Convert a network to a case, and list what was assumed and what was dropped."""
    from iesenv.analysis.intact import check_intact, describe, shortfall, summary
    from iesenv.case import save_case
    from iesenv.importers import import_network

    target = out or Path(f"{file.stem}.yaml")
    if target.resolve() in [source.resolve() for source in (file, profiles) if source]:
        raise InputError(f"--out: {target} is an input. Choose another name, such as case.yaml.")
    if out is None and target.exists():
        raise InputError(
            f"{target}: exists, and may hold your edits. To replace it: --out {target}"
        )
    options = {"sheet": sheet, "encoding": encoding, "decimal": decimal, "time_column": time_column}
    case, assumed, dropped = import_network(
        file, power_flow, profiles, keep_limits=keep_limits, step_minutes=step_minutes, **options
    )
    intact = check_intact(case, peak_only=True)
    if keep_limits:
        assumed.append(_shedding(intact))
        case = case.replace(notes=[*case.notes, f"Assumed: {assumed[-1]}"])
    save_case(case, target)
    warnings = [line.removeprefix(_WARNING) for line in assumed if line.startswith(_WARNING)]
    assumed = [line for line in assumed if not line.startswith(_WARNING)]
    if intact.unserved_mw:
        warnings.append(shortfall(intact))
    shown = describe(case)
    for title, lines in (("Assumed", assumed), ("Dropped", dropped)):
        shown += [f"\n{title}:", *(f"- {line}" for line in lines)]
    shown += [f"\n{_WARNING}{line}" for line in warnings]
    notes = {"assumed": assumed, "dropped": dropped, "warnings": warnings}
    return Output(
        summary(case) | notes | {"unserved_mw": intact.unserved_mw, "files": {"case": str(target)}},
        [*shown, f"\nSaved {target}. Next: iesenv check {target}"],
    )


def _shedding(intact: "Intact") -> str:
    """What the intact system sheds under the limits that were kept, and where."""
    from iesenv.importers.draft import Remarks

    if not intact.unserved_mw:
        return "With its limits kept, the intact system serves its peak load."
    sentence = f"With its limits kept, the intact system sheds load in hour {intact.worst_hour}"
    loads = sorted(intact.unserved_mw, key=intact.unserved_mw.__getitem__, reverse=True)
    remarks = Remarks()
    remarks.add(sentence, *loads, mw=sum(intact.unserved_mw.values()))
    return remarks.lines()[0]
