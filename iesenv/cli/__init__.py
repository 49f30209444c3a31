"""The `iesenv` command. Each module here that has a `command` function is a subcommand."""

import importlib
import io
import os
import pkgutil
import sys
from typing import NoReturn

import typer

from iesenv.cli.common import InterruptError, wrap
from iesenv.errors import IesenvError
from iesenv.files import NO_ROOM

#: What a shell reports for a program that Ctrl-C has ended: 128 + SIGINT.
_INTERRUPTED = 130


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
    """Run the command line. Errors that are meant for the user end it with status 2.

    So does a full disk. Ctrl-C ends it with status 130.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):  # its code page may lack a letter of a name
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        build_app()(arguments, prog_name="iesenv")
    except IesenvError as error:
        _fail(str(error))
    except OSError as error:
        if error.errno not in NO_ROOM:
            raise
        _drop_unwritten_output()
        _fail(f"{error.filename or 'output'}: {error.strerror}. Free some space, and run it again.")
    except (KeyboardInterrupt, InterruptError):
        _end_interrupted()


def _fail(message: str) -> NoReturn:
    print(f"error: {message}", file=sys.stderr)
    raise SystemExit(2) from None


def _drop_unwritten_output() -> None:
    """Python would try to write it once more at exit, and then end with another status."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _end_interrupted() -> NoReturn:
    from iesenv.analysis.batch import stop_workers
    from iesenv.model import interruptible

    print("Interrupted.", file=sys.stderr, flush=True)
    if interruptible.any_running():  # which Python can neither end nor safely outlive
        stop_workers()
        sys.stdout.flush()
        os._exit(_INTERRUPTED)
    raise SystemExit(_INTERRUPTED) from None
