"""The `iesenv` command. Each module here that has a `command` function is a subcommand."""

import importlib
import io
import pkgutil
import sys

import typer

from iesenv.cli.common import wrap
from iesenv.errors import IesenvError


def build_app() -> typer.Typer:
    """The application with every subcommand. A module `import_` gives the command `import`."""
    app = typer.Typer(
        help="Disaster resilience of integrated energy systems, with proven optimality gaps.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    for found in pkgutil.iter_modules(__path__):
        if not found.name.startswith("_"):
            module = importlib.import_module(f"{__name__}.{found.name}")
            if hasattr(module, "command"):
                name = found.name.rstrip("_")
                app.command(name)(wrap(name, module.command))
    return app


def main(arguments: list[str] | None = None) -> None:
    """Run the command line. Errors that are meant for the user end it with status 2."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # its code page may lack a letter of a name
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        build_app()(arguments, prog_name="iesenv")
    except IesenvError as error:
        print(f"error: {error}", file=sys.stderr)
        raise SystemExit(2) from None
