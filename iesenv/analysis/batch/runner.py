"""The runner: which tasks remain, where they run, and how far they are."""

import json
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import cloudpickle
from rich import progress
from rich.console import Console

from iesenv import arguments
from iesenv.analysis.batch.cluster import run_on_cluster
from iesenv.analysis.batch.job import BatchError, Job, Outcome, pack, to_json
from iesenv.analysis.batch.store import Store
from iesenv.analysis.batch.workers import ATTEMPTS, run_locally
from iesenv.errors import InputError
from iesenv.files import fingerprint

#: Where there is no terminal for a bar, a line of progress is written at most this often.
_LOG_SECONDS = 30.0
#: More processes than any one machine has cores for.
MAX_WORKERS = 4096
#: The items and their results are all held in memory.
MAX_ITEMS = 10**7


@dataclass(frozen=True)
class Runner:
    """Where and how the tasks of a study run.

    Args:
        workers: The number of processes on this machine. One worker without a timeout runs the
            tasks in this process.
        scheduler: The address of a Dask scheduler, to use in place of local workers.
        store: A folder for finished tasks, from which an interrupted run resumes.
        timeout: Seconds after which one task is stopped, or None for no limit. Starting a worker
            and loading the task do not count.
        progress: Whether to show progress on standard error.

    Raises:
        InputError: If an argument is unusable, such as no `workers` or a `timeout` of 0.

    Example:
        >>> runner = Runner(workers=2, timeout=600)
        >>> runner.map(lambda n: n * n, range(4), label="squares", inputs="")
        [0, 1, 4, 9]
    """

    workers: int = 1
    scheduler: str | None = None
    store: Path | None = None
    timeout: float | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        workers = arguments.count("workers", self.workers, 1, MAX_WORKERS)
        object.__setattr__(self, "workers", workers)
        arguments.instance("scheduler", self.scheduler, str | None, "a Dask scheduler's address")
        arguments.instance("store", self.store, str | os.PathLike | None, "a folder, or None")
        arguments.flag("progress", self.progress)
        if self.timeout is not None:
            least = sys.float_info.min
            timeout = arguments.number("timeout", self.timeout, "seconds above 0, or none", least)
            object.__setattr__(self, "timeout", timeout)

    def map(
        self, task: Callable[[Any], Any], items: Sequence[Any], label: str, inputs: str
    ) -> list[Any]:
        """Compute `task(item)` for each item that has no stored result.

        A task whose worker dies or overruns is tried once more, on another worker.

        Args:
            task: A function of one item that returns JSON data. To reach a worker, or to have its
                results stored, it must be picklable. Lambdas, and functions from a script or a
                notebook, are.
            items: The task's arguments, each of them JSON data.
            label: The name of the work, in progress lines, errors and the store.
            inputs: A fingerprint of all else that the results depend on. Stored results are reused
                only under it, and only by the same code.

        Returns:
            The results in the order of `items`, as read back from JSON: tuples and NumPy arrays
            become lists.

        Raises:
            BatchError: If a task is lost twice, in which case all others finish first. Also if
                the cluster drops the run, or one of its workers has another installation.
            InputError: If an argument is unusable, the task cannot be sent to a worker or imported
                there, a result or a stored item is not JSON data, the store cannot be written, or
                the scheduler cannot be reached.
            Exception: Whatever a task raises. It ends the run.

        Example:
            >>> Runner().map(lambda n: (n, n / 2), [3, 1], label="halves", inputs="")
            [[3, 1.5], [1, 0.5]]
        """
        if not callable(task):
            raise arguments.wrong("task", task, "a function of one item")
        arguments.instance("label", label, str, "a text that names the work")
        _check_inputs(inputs)
        items = _listed(items)
        job = self._pack(task)
        store = Store(self.store, label, inputs, job.code) if job and self.store else None
        results = store.read(items) if store else {}
        remaining = [index for index in range(len(items)) if index not in results]
        lost: dict[int, str] = {}
        with _progress(label, len(results), len(items), self.progress) as advance:

            def finish(index: int, outcome: Outcome) -> None:
                if outcome.kind == "raised":
                    error = outcome.exception()
                    error.add_note(f"In the task '{label}', on item {items[index]!r:.60}.")
                    raise error
                if outcome.kind == "lost":
                    lost[index] = outcome.text
                    return
                results[index] = json.loads(outcome.text)
                if store:
                    store.write(items[index], results[index])
                advance()

            if job is None or self._in_process:
                for index in remaining:
                    finish(index, Outcome("done", to_json(task(items[index]), "A task's result")))
            elif remaining:
                packed = {index: cloudpickle.dumps(items[index]) for index in remaining}
                if self.scheduler:
                    run_on_cluster(job, packed, self.scheduler, finish)
                else:
                    run_locally(job, packed, self.workers, finish)
        if lost:
            lines = [f"{label}: {len(lost)} of {len(items)} tasks were tried {ATTEMPTS} times:"]
            lines += [f"  {items[index]!r:.60}: {lost[index]}" for index in sorted(lost)[:10]]
            if store:
                lines.append(f"The others are stored in {store.folder}, and will not run again.")
            lines.append("Run again, with a longer timeout or, if memory ran out, fewer workers.")
            raise BatchError("\n".join(lines))
        return [results[index] for index in range(len(items))]

    @property
    def _in_process(self) -> bool:
        return self.workers == 1 and not self.scheduler and self.timeout is None

    def _pack(self, task: Callable[[Any], Any]) -> Job | None:
        """The task as a job. In this process it may be unpicklable, and then nothing is stored."""
        if not self._in_process:
            return pack(task, self.timeout)
        try:
            return pack(task, None) if self.store else None
        except InputError:
            return None


def check_runner(runner: Any) -> Runner:
    """A study's argument `runner`. None stands for this process."""
    arguments.instance("runner", runner, Runner | None, "a Runner, such as Runner(2)")
    return runner or Runner()


def _check_inputs(inputs: Any) -> None:
    try:
        fingerprint(inputs)
    except (AttributeError, TypeError, ValueError):
        raise arguments.wrong("inputs", inputs, "a text that changes with the inputs") from None


def _listed(items: Any) -> list[Any]:
    wanted = f"a list or a range of at most {MAX_ITEMS:,} items"
    arguments.instance("items", items, Iterable, wanted)
    if isinstance(items, range) and items[MAX_ITEMS:]:
        raise arguments.wrong("items", items, wanted)
    listed = list(islice(items, MAX_ITEMS + 1))
    if len(listed) > MAX_ITEMS:
        raise InputError(f"items: are too many. Give {wanted}.")
    return listed


@contextmanager
def _progress(label: str, stored: int, total: int, show: bool) -> Iterator[Callable[[], None]]:
    """Show progress on standard error. Yields the function that counts one more task."""
    console = Console(stderr=True, markup=False, highlight=False)
    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
    )
    label += f" ({stored} stored)" if stored else ""
    bar = progress.Progress(*columns, console=console, disable=not show, redirect_stdout=False)
    entry = bar.add_task(label, total=total, completed=stored)
    logged = time.monotonic()

    def advance() -> None:
        nonlocal logged
        bar.advance(entry)
        if show and not console.is_terminal and time.monotonic() > logged + _LOG_SECONDS:
            logged = time.monotonic()
            console.print(f"{label} {bar.tasks[0].completed:.0f}/{total}")

    with bar:
        yield advance
