"""The inside of a worker process: it loads a job, and runs it on one item after another."""

import importlib
import os
import pickle
import queue
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any

from iesenv.analysis.batch.job import Job, Outcome, installation, to_json
from iesenv.errors import InputError


def serve() -> None:
    """Answer each pickled message on standard input: a job to load, or a pickled item to run."""
    requests = os.fdopen(os.dup(0), "rb")
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what a task prints must not mix with the answers
    inbox: queue.SimpleQueue[Job | bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    while True:
        message = inbox.get()
        try:
            if isinstance(message, Job):
                task = _load(message)
                outcome = Outcome("done", installation())
            else:
                outcome = Outcome("done", to_json(task(pickle.loads(message)), "A task's result"))
        except Exception as error:
            outcome = Outcome.of(error)
        sys.stdout.flush()
        pickle.dump(outcome, answers)
        answers.flush()


def _listen(requests: IO[bytes], inbox: queue.SimpleQueue[Job | bytes]) -> None:
    """Pass messages on. When the caller is gone, end at once, also in the middle of a task."""
    try:
        with suppress(EOFError, pickle.UnpicklingError):
            while True:
                inbox.put(pickle.load(requests))
        if hasattr(os, "killpg"):
            os.killpg(os.getpid(), signal.SIGKILL)
    finally:
        os._exit(1)


def _load(job: Job) -> Callable[[Any], Any]:
    with suppress(OSError):  # a cluster may not share the caller's files
        os.chdir(job.folder)
    os.environ.update(job.environ or {})
    sys.path[:0] = [folder for folder in job.path if folder not in sys.path]
    importlib.invalidate_caches()
    try:
        return pickle.loads(job.task)
    except ModuleNotFoundError as error:
        raise InputError(
            f"A worker cannot import '{error.name}'. Install it on every worker, or keep it in a "
            "folder that they all see under the same path."
        ) from error
