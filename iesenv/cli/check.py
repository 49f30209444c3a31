"""`iesenv check`"""

from collections.abc import Collection
from typing import TYPE_CHECKING, Any

from iesenv.cli import common
from iesenv.cli.common import Output

if TYPE_CHECKING:
    from iesenv.analysis.intact import Intact

_SHOWN = 8


def command(case: common.CaseArgument = "ries-33-20-32") -> Output:
    """Validate a case, and say whether the intact system serves its load, or what stops it.

    The exit status is 0 if it does, 1 if it does not, and 2 if the case is invalid.
    """
    from iesenv.analysis.intact import check_intact, describe, summary
    from iesenv.case import load_case

    loaded = load_case(case)
    intact = check_intact(loaded)
    return Output(
        summary(loaded) | {"serves_load": not intact.unserved_mw} | intact.model_dump(mode="json"),
        [*describe(loaded), "The case is valid.", *_verdict(intact)],
        exit_code=int(bool(intact.unserved_mw)),
    )


def _verdict(intact: "Intact") -> list[Any]:
    if not intact.unserved_mw:
        voltage = min(intact.voltage_pu.values(), default=None)
        lowest = f" The lowest voltage is {voltage:.3f} p.u." if voltage else ""
        return [f"Intact, it serves all load in each of {intact.hours} hours.{lowest}"]
    shares = ", ".join(f"{share:.2%} of {name}" for name, share in intact.served.items())
    shown: list[Any] = [
        f"Intact, it does NOT serve all load: {shares}.",
        f"In hour {intact.worst_hour}, the worst, {sum(intact.unserved_mw.values()):.4g} MW go "
        f"unserved at {_some(intact.unserved_mw)}.",
    ]
    if intact.limits:
        rows = [(x.part, x.field, f"{x.limit:.4g}", f"{x.needed:.4g}") for x in intact.limits]
        title = "Limits that stop it" + (f" ({_SHOWN} of {len(rows)})" if rows[_SHOWN:] else "")
        shown.append(common.table(title, ["part", "field", "limit", "needed"], rows[:_SHOWN]))
    if intact.cut_off:
        shown.append(
            f"No supply can reach {_some(intact.cut_off)}. Look for an open or one-way branch, a "
            "missing source, an island in which nothing has forms_island, or no source of Mvar."
        )
    if not intact.limits and not intact.cut_off:
        shown.append("No limit stops it: supply costs more than these loads' value_per_mwh.")
    return shown


def _some(names: Collection[str]) -> str:
    more = f" and {len(names) - _SHOWN} more" if len(names) > _SHOWN else ""
    return ", ".join(list(names)[:_SHOWN]) + more
