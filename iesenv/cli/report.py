"""`iesenv report`"""

from pathlib import Path
from typing import Annotated

import typer

from iesenv.cli.common import Output
from iesenv.errors import InputError


def command(
    result: Annotated[
        Path, typer.Argument(help="The folder or the evaluation.json of `iesenv evaluate`.")
    ] = Path("results/evaluate"),
    out: Annotated[
        Path | None, typer.Option(help="An .html file or a folder. By default beside the result.")
    ] = None,
) -> Output:
    """Write an evaluation as one HTML page: leaderboard, curves and a replay on the map."""
    from iesenv.analysis.evaluation import load_evaluation
    from iesenv.decoding import located
    from iesenv.files import write_text
    from iesenv.report.page import render_page

    source = result if result.is_file() or result.suffix == ".json" else result / "evaluation.json"
    if not source.is_file():
        raise InputError(f"{source}: does not exist. Run iesenv evaluate, or check the path.")
    target = out or source.parent
    if target.suffix.lower() not in (".html", ".htm"):
        target /= "report.html"
    evaluation = load_evaluation(source)
    with located(source):
        page = render_page(evaluation)
    write_text(target, page)
    return Output({"files": {"report": str(target)}}, [f"Saved {target}. Open it in a browser."])
