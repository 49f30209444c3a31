"""Worker processes, which are kept from job to job and replaced when they die or overrun.

They are new interpreters, not `multiprocessing` children: a script needs no `__main__` guard, no
solver state is inherited, and a Dask worker can start them too.

No library's pool passes all of tests/analysis/test_batch.py (pebble 5.2, loky 3.7, Dask 2026.11):

- pebble with `fork` copies the caller's state, and so fails
  `test_a_worker_inherits_no_lock_that_the_caller_holds` and
  `test_a_worker_computes_on_one_thread_whatever_the_caller_does`.
- pebble with `spawn` and Dask's `LocalCluster` need a `__main__` guard, and so fail
  `test_a_killed_script_leaves_no_workers_and_resumes`.
- loky fails that test only because its two resource trackers count as children of the script.
  But it has no timeout for a task, and one death breaks its whole pool. With a pool for each
  worker, and a watch on the caller, its adapter is nearly as long as this module and `serve`.
"""

import atexit
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress

from iesenv.analysis.batch.job import BatchError, Job, Outcome
from iesenv.files import remove_scratch

#: How often a task is started before it counts as lost.
ATTEMPTS = 2
#: The least time allowed for a worker's start and imports, which are no part of a task's time.
_LOADING_SECONDS = 300.0
_START = (
    "import sys; sys.path[:] = sys.argv[1:]; import iesenv.analysis.batch.serve as s; s.serve()"
)
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
#: Has glibc keep freed memory. Otherwise each long episode pays again for its tables' pages.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**26)}

_idle: list["Worker"] = []
_lock = threading.Lock()


class Worker:
    """One process, used by one thread at a time."""

    def __init__(self, sources: str) -> None:
        self.sources = sources
        self._loaded = ""
        self._overran = False
        self.process = subprocess.Popen(
            [sys.executable, "-c", _START, *map(os.path.abspath, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=_ONE_THREAD | _KEEP_MEMORY | dict(os.environ),
            process_group=0,  # so that killing it also ends what its task has started
        )

    def run(self, job: Job, item: bytes, expected: str | None) -> Outcome:
        """Run one pickled item. If `expected` is given, the worker must have that installation."""
        if self._loaded != job.token:
            self._loaded = ""
            outcome = self._ask(job, job.timeout and max(job.timeout, _LOADING_SECONDS))
            if outcome.kind != "done":
                return outcome
            if expected not in (None, outcome.text):
                self.close()
                return Outcome.of(
                    BatchError(
                        "A worker has another iesenv, or other versions of its numerical "
                        "libraries. Install the same ones everywhere, and run the command again."
                    )
                )
            self._loaded = job.token
        return self._ask(item, job.timeout)

    def _ask(self, message: Job | bytes, timeout: float | None) -> Outcome:
        assert self.process.stdin and self.process.stdout
        alarm = threading.Timer(min(timeout or 1e18, threading.TIMEOUT_MAX), self._overrun)
        alarm.daemon = True
        alarm.start()
        try:
            pickle.dump(message, self.process.stdin)
            self.process.stdin.flush()
            outcome: Outcome | None = pickle.load(self.process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            outcome = None
        finally:
            alarm.cancel()
            alarm.join()
        if outcome is None or self._overran:
            self.close()
        died = f"its worker died with status {self.process.returncode}"
        return outcome or Outcome("lost", f"ran over {timeout:g} s" if self._overran else died)

    def _overrun(self) -> None:
        self._overran = True
        self.kill()

    def kill(self) -> None:
        """End the process. Any thread may call this."""
        with suppress(OSError):
            if self.process.returncode is None and hasattr(os, "killpg"):
                os.killpg(self.process.pid, signal.SIGKILL)
            else:
                self.process.kill()

    def close(self) -> None:
        """End the process and free its pipes and its temporary files."""
        self.kill()
        with suppress(OSError), self.process:
            pass
        self.process.wait()
        remove_scratch(self.process.pid)


class Session:
    """One job's use of the workers."""

    def __init__(self, job: Job, expected: str | None = None) -> None:
        self.job = job
        self.expected = expected
        self._busy: set[Worker] = set()
        self._stopped = False

    def run(self, item: bytes) -> Outcome:
        """Run an item, and once more on another worker if the first dies or overruns."""
        outcome = Outcome("lost", "was stopped")
        for _ in range(ATTEMPTS):
            with _lock:
                if self._stopped:
                    break
                worker = _take(self.job.sources)
                self._busy.add(worker)
            outcome = worker.run(self.job, item, self.expected)
            with _lock:
                self._busy.remove(worker)
                if self._stopped:
                    worker.close()
                elif worker.process.returncode is None:
                    _idle.append(worker)
            if outcome.kind != "lost":
                break
        return outcome

    def stop(self) -> None:
        """End the tasks that are running, and start no more."""
        with _lock:
            self._stopped = True
            for worker in self._busy:
                worker.kill()


def _take(sources: str) -> Worker:
    """An idle worker that is alive and has not imported outdated code, or else a new one."""
    while _idle:
        worker = _idle.pop()
        if worker.sources == sources and worker.process.poll() is None:
            return worker
        worker.close()
    return Worker(sources)


def run_locally(
    job: Job, items: Mapping[int, bytes], count: int, finish: Callable[[int, Outcome], None]
) -> None:
    """Run the items on `count` workers. `finish` gets each outcome, and may raise to stop all."""
    session = Session(job)
    with ThreadPoolExecutor(count) as threads:
        try:
            futures = [
                threads.submit(lambda index: finish(index, session.run(items[index])), index)
                for index in items
            ]
            for future in as_completed(futures):
                future.result()
        finally:
            threads.shutdown(wait=False, cancel_futures=True)
            session.stop()


@atexit.register
def stop_workers() -> None:
    """End this process's idle workers, to free their memory.

    This happens by itself at exit. Workers that are running a task are left alone, and the next
    `Runner.map` starts new ones as it needs them.

    Example:
        >>> from iesenv.analysis.batch import Runner, stop_workers
        >>> Runner(workers=2).map(abs, [-1, -2], label="sizes", inputs="")
        [1, 2]
        >>> stop_workers()
    """
    with _lock:
        while _idle:
            _idle.pop().close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)  # they belong to the parent
