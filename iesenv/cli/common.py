"""What the commands share: their options, `--json`, `--config`, and tables."""

import inspect
import json
import math
import shlex
import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import redirect_stdout
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple, get_args

import typer
from pydantic import ConfigDict, Field, create_model
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from iesenv import arguments
from iesenv.errors import InputError, suggest
from iesenv.files import Record, parse, read_record

if TYPE_CHECKING:
    from iesenv.analysis.batch import Runner
    from iesenv.analysis.episodes import Setup

Env = Annotated[str, typer.Argument(help="An environment, such as Windstorm33, or a case file.")]
CaseArgument = Annotated[str, typer.Argument(help="A bundled case or a case file.")]
CaseOption = Annotated[str | None, typer.Option(help="Use this bundled case or case file instead.")]
Split = Annotated[str, typer.Option(help="train, validation or test.")]
Seed = Annotated[int, typer.Option(min=0, help="The random seed, or the first scenario's number.")]
Out = Annotated[Path, typer.Option(help="The folder for results.")]
Workers = Annotated[int, typer.Option(min=1, help="Processes to use on this machine.")]
Scheduler = Annotated[str | None, typer.Option(help="Run on the Dask cluster at this address.")]
Solver = Annotated[
    str | None, typer.Option(help="Solve the stated model with this solver of Pyomo's, not HiGHS.")
]
Export = Annotated[
    Path | None, typer.Option(help="Also write the stated models: NAME.lp gives NAME-master.lp.")
]
#: The running command's `--task-timeout` and `--time-limit`.
_limits: ContextVar[tuple[float | None, float | None]] = ContextVar("limits", default=(None, None))


class InterruptError(Exception):
    """Carries Ctrl-C past Typer, whose versions each end the program in their own way."""


class Output(NamedTuple):
    """A command's result: the object that `--json` prints, and what is shown otherwise."""

    data: dict[str, Any]
    shown: Sequence[Any] = ()
    exit_code: int = 0


class Config(Record):
    """A file for `--config`. Options given on the command line override it."""

    format: Literal["iesenv-config"] = "iesenv-config"
    version: Literal[1] = 1
    command: str
    options: dict[str, Any] = Field(default={})
    runs: dict[str, dict[str, Any]] = Field(default={})
    """Named variants of the options. Each is run in turn, and writes to its own subfolder."""


def table(title: str, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> Table:
    """A table whose cells are plain text, whatever they contain."""
    shown = Table(
        title=Text(title),
        box=box.SIMPLE_HEAD,
        title_justify="left",
        pad_edge=False,
        collapse_padding=True,
    )
    for i, column in enumerate(columns):
        shown.add_column(Text(column), justify="right" if i else "left", overflow="fold")
    for row in rows:
        shown.add_row(*(Text(str(cell)) for cell in row))
    return shown


def items(text: str | None) -> list[str]:
    """The entries of a comma-separated option."""
    return [item.strip() for item in (text or "").split(",") if item.strip()]


def make_runner(workers: int, scheduler: str | None, out: Path) -> "Runner":
    """The batch runner for a command, resuming from what `out` holds."""
    from iesenv.analysis.batch import Runner

    timeout, time_limit = _limits.get()
    if timeout is None and (workers > 1 or scheduler):
        timeout = max(3600.0, 4 * (time_limit or 0))
    return Runner(workers, scheduler, store=out / "batch", timeout=timeout, progress=True)


def export_models(result: Any, path: Path | None) -> dict[str, str]:
    """Write a study's models for `--export`, and return their files. Several get their names."""
    if path is None:
        return {}
    from iesenv.model.export import write_model

    models = result.models()
    files = {}
    for name, model in models.items():
        file = path.with_stem(f"{path.stem}-{name}") if len(models) > 1 else path
        write_model(model.to_pyomo(name), file)
        files[f"{name}_model"] = str(file)
    return files


def make_setup(env: str, case: str | None, split: str, default: str = "Windstorm33") -> "Setup":
    """The environment that a command names. A case in its place meets `default`'s hazard."""
    from iesenv.analysis.episodes import setup_for

    return setup_for(env, split, default, case=case or None)


def spell(name: str, options: dict[str, Any]) -> str:
    """The command line that repeats a run, without what concerns only this machine."""
    local = ("env", "out", "workers", "scheduler")
    flags = [
        word
        for key, value in options.items()
        if value is not None and key not in local
        for word in (f"--{key.replace('_', '-')}", str(value))
    ]
    return shlex.join(["iesenv", name, options["env"], *flags])


def wrap(name: str, command: Callable[..., Output]) -> Callable[..., None]:
    """Give a command `--json` and `--config`, and print its output."""
    signature = inspect.signature(command)
    if "workers" in signature.parameters:
        about = "Seconds until a task is stopped. With several workers: an hour, or 4 time limits."
        timeout = _extra("task_timeout", Annotated[float | None, typer.Option(help=about)], None)
        signature = signature.replace(parameters=[*signature.parameters.values(), timeout])

    def run(**given: Any) -> None:
        try:
            run_each(**given)
        except KeyboardInterrupt:
            raise InterruptError from None

    def run_each(ctx: typer.Context, as_json: bool, config: Path | None, **given: Any) -> None:
        typed = {k: v for k, v in given.items() if ctx.get_parameter_source(k).name != "DEFAULT"}  # type: ignore[union-attr]
        runs = _configured(name, signature, config) if config else {"": {}}
        outputs = {}
        for label, options in runs.items():
            options = given | options | typed
            if label and "out" in options:
                options["out"] = options["out"] / label
            if label and options.get("export"):
                options["export"] = options["export"].with_stem(f"{options['export'].stem}-{label}")
            _check_early(options)
            _limits.set((options.pop("task_timeout", None), options.get("time_limit")))
            with redirect_stdout(sys.stderr):
                outputs[label] = command(**options)
            if not as_json:
                heading = [f"== {label}"] if label else []
                for item in (*heading, *outputs[label].shown):
                    Console(markup=False, highlight=False, emoji=False).print(item)
        if as_json:
            data = {label: output.data for label, output in outputs.items()}
            print(json.dumps(data.get("", {"runs": data}), allow_nan=False), flush=True)
        raise typer.Exit(max(output.exit_code for output in outputs.values()))

    as_json = Annotated[bool, typer.Option("--json", help="Print one JSON object instead.")]
    config = Annotated[Path | None, typer.Option(help="Read options from this YAML file.")]
    parameters = [*signature.parameters.values(), _extra("ctx", typer.Context)]
    parameters += [_extra("as_json", as_json, False), _extra("config", config, None)]
    run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    run.__doc__ = command.__doc__
    return run


def _check_early(options: dict[str, Any]) -> None:
    """Refuse a NaN, a solver or a model file before a long run, and not after it."""
    for name, value in options.items():
        if isinstance(value, float) and math.isnan(value):  # older Typers let it pass a range
            raise arguments.wrong(name, value, f"a number for --{name.replace('_', '-')}")
    if options.get("solver") is not None:
        from iesenv.model.search_limits import check_solver

        check_solver(options["solver"])
    if options.get("export"):
        from iesenv.model.export import check_model_file

        check_model_file(options["export"])


def _extra(name: str, annotation: Any, default: Any = inspect.Parameter.empty) -> inspect.Parameter:
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, kind, annotation=annotation, default=default)


def _configured(name: str, signature: inspect.Signature, path: Path) -> dict[str, dict[str, Any]]:
    """The validated options of each run in a config file."""
    config = read_record(Config, path)
    if config.command != name:
        raise InputError(f"{path}: command: is '{config.command}'. Run: iesenv {config.command}")
    fields: dict[str, Any] = {}
    for key, parameter in signature.parameters.items():
        annotated = iter(get_args(parameter.annotation))
        kind = next(annotated, None)
        option = next(annotated, None)
        limits: dict[str, Any] = {
            "ge": getattr(option, "min", None),
            "le": getattr(option, "max", None),
        }
        fields[key] = (kind or parameter.annotation, Field(None, **limits))
    model = create_model(name, __config__=ConfigDict(coerce_numbers_to_str=True), **fields)
    runs = {}
    for label, changes in (config.runs or {"": {}}).items():
        place = f"{path}: runs.{label}" if label else f"{path}: options"
        if Path(label).name != label or label == "..":
            raise InputError(f"{place}: names a folder for results. Use a name without a path.")
        options = {k.replace("-", "_"): v for k, v in (config.options | changes).items()}
        for key in options.keys() - fields.keys():
            raise InputError(f"{place}: unknown option '{key}'. {suggest(key, fields)}")
        checked = parse(model, options, place)
        runs[label] = {key: getattr(checked, key) for key in options}
    return runs
