"""A TensorBoard log of scalars. Importing this needs TensorBoard."""

import os
import time
from pathlib import Path

from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.summary.writer.record_writer import RecordWriter

from iesenv_agents.places import unwritable


class EventLog:
    """Writes in the caller's thread, so that a full disk is one error and no traceback.

    PyTorch's `SummaryWriter` writes in a thread of its own.
    """

    def __init__(self, folder: Path) -> None:
        seconds, nanoseconds = divmod(time.time_ns(), 10**9)
        # TensorBoard reads a folder's files in the order of their names.
        self._path = folder / f"events.out.tfevents.{seconds}.{nanoseconds:09}.{os.getpid()}"
        self._append(Event(wall_time=time.time(), file_version="brain.Event:2"))

    def add(self, step: int, figures: dict[str, float]) -> None:
        """Log these figures at one step."""
        values = [Summary.Value(tag=name, simple_value=float(x)) for name, x in figures.items()]
        self._append(Event(wall_time=time.time(), step=step, summary=Summary(value=values)))

    def _append(self, event: Event) -> None:
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("ab") as file:
                RecordWriter(file).write(event.SerializeToString())
        except OSError as error:
            raise unwritable(self._path, error) from None
