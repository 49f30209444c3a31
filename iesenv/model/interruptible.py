"""Letting Ctrl-C through while a long call into a library runs.

Python acts on a signal only between the main thread's bytecodes. So the call moves to a thread of
its own, and the main thread waits for it. No signal handler is replaced: whichever is installed
runs as usual, and the call is stopped only if that raises.
"""

import atexit
import os
import threading
from collections.abc import Callable
from concurrent import futures

#: On Windows, and where a signal lands on another thread, only a wait that ends lets it through.
_POLL_SECONDS = 0.05
#: How often a call is asked to stop, over a second in all, before it is left to end by itself.
_STOP_REQUESTS = 20

_running: set["Call"] = set()


class Call:
    """One call of `work`, which releases the interpreter lock and ends soon after `stop`."""

    def __init__(self, work: Callable[[], None], stop: Callable[[], object]) -> None:
        self._work = work
        self._stop = stop
        self._future: futures.Future[None] = futures.Future()

    def run(self) -> None:
        """Do the work. If a signal handler raises meanwhile, stop the work and pass that on."""
        try:
            threading.Thread(target=self._serve, name="solver", daemon=True).start()
            while not self._ends_soon():
                pass
        except BaseException:
            self.urge()
            raise
        self._future.result()

    def urge(self) -> None:
        """Stop the work, and wait a second at most for its end."""
        for _ in range(_STOP_REQUESTS):
            if self._try_to_end():
                return

    def end(self) -> None:
        """Stop the work, and wait until it has ended, however long that takes."""
        while not self._try_to_end():
            pass

    def _try_to_end(self) -> bool:
        if self._future.cancel() or self._future.done():
            return True
        self._stop()
        return self._ends_soon()

    def _ends_soon(self) -> bool:
        return bool(futures.wait([self._future], _POLL_SECONDS).done)

    def _serve(self) -> None:
        if not self._future.set_running_or_notify_cancel():
            return
        _running.add(self)
        try:
            try:
                self._work()
            finally:
                _running.discard(self)
        except BaseException as error:
            self._future.set_exception(error)
        else:
            self._future.set_result(None)


def receives_signals() -> bool:
    """Whether Python acts on signals in this thread."""
    return threading.current_thread() is threading.main_thread()


def any_running() -> bool:
    """Whether a call is still at work, as one may be for some seconds after Ctrl-C."""
    return bool(_running)


@atexit.register
def _urge_all() -> None:
    """A call that returns while Python shuts down aborts the process, so each gets more time."""
    for call in list(_running):
        call.urge()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_running.clear)  # their threads are the parent's
