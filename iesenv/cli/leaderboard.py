"""`iesenv leaderboard`"""

from pathlib import Path
from typing import Annotated

from typer import Option

from iesenv.cli import common
from iesenv.cli.common import Output


def command(
    board: Annotated[Path, Option(help="The list of entries.")] = Path(
        "benchmarks/leaderboard.yaml"
    ),
    page: Annotated[Path, Option(help="The Markdown page to write.")] = Path("docs/leaderboard.md"),
    env: Annotated[
        str | None, Option(help="Play only these environments, comma-separated.")
    ] = None,
    agents: Annotated[
        str | None, Option(help="Play these entries again, comma-separated, or `all`.")
    ] = None,
    out: common.Out = Path("results/leaderboard"),
    workers: common.Workers = 1,
    scheduler: common.Scheduler = None,
) -> Output:
    """Play the entries that have no current result, and write the leaderboard."""
    from iesenv.files import write_text
    from iesenv_agents.leaderboard.board import Leaderboard
    from iesenv_agents.leaderboard.page import render
    from iesenv_agents.leaderboard.pictures import PICTURES, draw
    from iesenv_agents.places import check_file, check_folder

    check_file("page", page)
    standings = Leaderboard(board)
    check_folder("out", out)
    if standings.pictured:
        for name in PICTURES:
            check_file("page", page.parent / name)
    runner = common.make_runner(workers, scheduler, out)
    standings.update(runner, common.items(env) or None, standings.named_in(agents or ""))
    if standings.pictured:
        draw(standings, page.parent, runner)
    write_text(page, render(standings))
    return Output({"page": str(page), "environments": standings.rows()}, [f"Saved {page}"])
