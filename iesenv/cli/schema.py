"""`iesenv schema`"""

import json
from pathlib import Path
from typing import Annotated

import typer

from iesenv.cli.common import Output


def command(
    out: Annotated[Path, typer.Option(help="The file to write.")] = Path("case.schema.json"),
) -> Output:
    """Write the JSON Schema of the case format, with which editors complete and check a case."""
    from iesenv.case.schema import case_schema
    from iesenv.files import write_text

    write_text(out, json.dumps(case_schema(), indent=1, ensure_ascii=False) + "\n")
    return Output({"files": {"schema": str(out)}}, [f"Saved {out}"])
