"""A solve's time limit."""

import time


class OutOfTimeError(Exception):
    """An LP that the search needs could not be finished."""


class TimeLimit:
    """Deadlines are `time.monotonic()` readings."""

    def __init__(self, limit: float, began: float) -> None:
        self.limit = limit
        self._began = began
        #: When the search ends, and when even its first LPs and its plan are given up.
        self.end = began + limit
        self.last = began + 1.1 * limit + 0.7
        #: Until then, the first bound is worth waiting for under any limit.
        self.grace = began + 0.5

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
