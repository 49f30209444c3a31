"""A solve's time limit."""

import time

#: Work without which there is no plan may go on until this multiple of the limit, and so many
#: seconds more. That leaves time for the replay within what `hindsight` promises.
_OVERRUN_FACTOR = 1.1
_OVERRUN_SECONDS = 0.7
#: However short the limit, the first bound gets so many seconds, which the overrun covers.
_GRACE_SECONDS = 0.5


class OutOfTimeError(Exception):
    """An LP that the search needs could not be finished."""


class TimeLimit:
    """The deadlines of a solve, as `time.monotonic()` readings."""

    def __init__(self, limit: float, began: float) -> None:
        #: In seconds.
        self.limit = limit
        self._began = began
        #: When the search ends.
        self.end = began + limit
        #: When even its first LPs and its plan are given up.
        self.last = began + _OVERRUN_FACTOR * limit + _OVERRUN_SECONDS
        #: Until then, the first bound is worth waiting for under any limit.
        self.grace = began + _GRACE_SECONDS

    def at(self, share: float) -> float:
        """When this share of the limit has passed."""
        return self._began + share * self.limit

    def after(self, share: float) -> float:
        """This share of the limit from now, but no later than the end."""
        return min(time.monotonic() + share * self.limit, self.end)

    @property
    def left(self) -> float:
        """The seconds until the end."""
        return self.end - time.monotonic()
