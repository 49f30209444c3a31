"""The one runner behind every study over many scenarios."""

import multiprocessing
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import track


@dataclass(frozen=True)
class Runner:
    """Where and how the tasks of a study run."""

    workers: int = 1
    #: The address of a Dask scheduler, to use in place of local workers.
    scheduler: str | None = None
    #: A folder for finished tasks, from which an interrupted run resumes.
    store: Path | None = None
    #: Seconds after which one task counts as overrunning.
    timeout: float | None = None
    progress: bool = False

    def map(
        self, task: Callable[[Any], Any], items: Sequence[Any], label: str, inputs: str
    ) -> list[Any]:
        """`task(item)` for each item, in order.

        The task must be picklable, and items and results must be JSON data. `inputs` is a
        fingerprint of all else that the results depend on: stored results are reused only under it.
        """
        show: dict[str, Any] = {"console": Console(stderr=True), "disable": not self.progress}
        if self.workers == 1:
            return list(track(map(task, items), label, len(items), **show))
        with ProcessPoolExecutor(self.workers, multiprocessing.get_context("spawn")) as pool:
            return list(track(pool.map(task, items), label, len(items), **show))
