"""`iesenv generate`"""

from pathlib import Path
from typing import Annotated

import typer

from iesenv.cli.common import Output


def command(
    buses: Annotated[str, typer.Option(help="A number, or the published feeder zhang-118.")] = "33",
    gas_nodes: Annotated[int, typer.Option(min=1, help="The size of the gas network.")] = 20,
    heat_nodes: Annotated[int, typer.Option(min=1, help="Of all heat districts together.")] = 32,
    seed: Annotated[int, typer.Option(min=0, help="A seed always gives the same system.")] = 0,
    name: Annotated[str | None, typer.Option(help="By default made from the sizes.")] = None,
    out: Annotated[Path | None, typer.Option(help="The case file. By default NAME.yaml.")] = None,
) -> Output:
    """Generate an electricity, gas and heat system of any size."""
    from iesenv.case import save_case
    from iesenv.case.generator import generate_case
    from iesenv.errors import InputError

    try:
        feeder: int | str = int(buses)
    except ValueError:
        feeder = buses
    case = generate_case(feeder, gas_nodes, heat_nodes, seed, name)
    target = out or Path(f"{case.name}.yaml")
    if out is None and target.exists():
        raise InputError(f"{target}: exists. To replace it, add: --out {target}")
    save_case(case, target)
    data = {"name": case.name, "description": case.description, "file": str(target)}
    return Output(data, [f"Saved {target}: {case.description}."])
