"""What stores and converters share: a set-point for each, or NaN to leave it automatic."""

from typing import ClassVar

import numpy as np

from iesenv.compiled import kernel
from iesenv.read_only import shared_property
from iesenv.rules.rule import Rule

#: The reward for each MW of a set-point followed, with the most valuable load worth 1. So a
#: set-point comes before any load.
FOLLOW = 1e3


class SetPoints(Rule):
    """In the box view each device has a flag, and a share that counts if the flag is above 0."""

    #: The shares that the discrete view offers. The first is NaN.
    levels: ClassVar[np.ndarray]

    @shared_property
    def settable(self) -> np.ndarray:
        """The entries of the command that an action can set."""
        return np.arange(len(self.passive()))

    def to_box(self, wanted: np.ndarray) -> np.ndarray:
        wanted = wanted[self.settable]
        manual = ~np.isnan(wanted)
        action = np.zeros(2 * len(wanted), dtype=np.float32)
        action[::2] = np.where(manual, 1, -1)
        action[1::2][manual] = round_up(wanted[manual].clip(-1, 1))
        return action

    def choices(self, crews: int) -> tuple[int, int]:
        return len(self.settable), len(self.levels)

    def to_choices(self, wanted: np.ndarray, entries: int) -> np.ndarray:
        wanted = wanted[self.settable]
        distance = np.abs(np.nan_to_num(wanted)[:, None] - self.levels[1:])
        nearest = 1 + distance.argmin(axis=1)
        return np.where(np.isnan(wanted), 0, nearest)


def round_up(shares: np.ndarray) -> np.ndarray:
    """To float32, upwards: a hair too little discharge, or too much charge, would shed load."""
    rounded = shares.astype(np.float32)
    return np.where(rounded < shares, np.nextafter(rounded, np.float32(1)), rounded)


@kernel
def read_pair(values: np.ndarray, device: int, least: float) -> float:
    """A device's set-point in a box action: its share, at least `least`, or NaN if unflagged."""
    flag = values[2 * device]
    share = values[2 * device + 1]
    return max(share, least) if flag > 0 else np.nan


@kernel
def allow_usable(usable: np.ndarray, parts: np.ndarray, allowed: np.ndarray, choices: int) -> None:
    """Allow every choice for each of these parts that can work."""
    for k in range(len(allowed)):
        allowed[k] = usable[parts[k // choices]]
