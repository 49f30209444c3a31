"""The phases of a disaster."""

from enum import IntEnum


class Phase(IntEnum):
    """A scenario's `event_start`, `event_end` and `restore_start` end the first three."""

    PREPARE = 0
    EVENT = 1
    DEGRADED = 2
    RESTORE = 3
    RECOVERED = 4
