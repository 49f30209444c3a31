"""Running a job on a Dask cluster.

Each Dask thread hands its task to a worker process of ours. So a crash or an overrun is handled as
on one machine, and threads of one Dask worker do not share an interpreter lock.
"""

import dataclasses
import pickle
import sys
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError
from typing import Any

from iesenv.analysis.batch.job import BatchError, Job, Outcome, installation
from iesenv.analysis.batch.workers import Session
from iesenv.errors import InputError, require


def run_on_cluster(
    job: Job, items: Mapping[int, bytes], address: str, finish: Callable[[int, Outcome], None]
) -> None:
    """Run the items through the scheduler. `finish` gets each outcome, and may raise to stop."""
    distributed = require("distributed", "cluster")
    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"scheduler: cannot reach '{address}' ({error}). Start one with `dask scheduler`, "
            "and give the address that it prints."
        ) from None
    with client:
        if not client.nthreads():
            print(f"Waiting for workers. Start some with: dask worker {address}", file=sys.stderr)
        # A task, not scattered data: the scheduler can make it again if its worker dies.
        packed = pickle.dumps((dataclasses.replace(job, environ=None), installation()))
        shared = client.submit(bytes, packed, key=f"job-{job.token}")
        keys = [f"iesenv-{job.token}-{index}" for index in items]
        futures = client.map(_run, list(items.values()), key=keys, packed=shared)
        waiting = dict(zip(futures, items, strict=True))
        try:
            for future in distributed.as_completed(futures, loop=client.loop):
                finish(waiting.pop(future), _outcome(future, address))
                future.release()
        except (Exception, KeyboardInterrupt):
            for future, index in waiting.items():
                if future.status != "finished":
                    continue
                found = future.result()
                if found.kind == "done":
                    finish(index, found)
            raise


def _run(item: bytes, packed: bytes) -> Outcome:
    return Session(*pickle.loads(packed)).run(item)


def _outcome(future: Any, address: str) -> Outcome:
    try:
        return future.result()
    except require("distributed", "cluster").KilledWorker:
        return Outcome("lost", "every Dask worker that tried it died")
    except (CancelledError, OSError) as error:
        raise BatchError(
            f"The cluster at {address} dropped the run ({error}). Check that its scheduler is "
            "running, and run the command again to resume."
        ) from None
