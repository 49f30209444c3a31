"""The state of an episode, as plain data that holds only what the operator knows."""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from iesenv.rules.switching import Layout


class Phase(IntEnum):
    PREPARE = 0
    EVENT = 1
    DEGRADED = 2
    RESTORE = 3
    RECOVERED = 4


@dataclass
class State:
    """The situation at the start of step `t`. Assets are numbered as in `Network.assets`."""

    t: int
    phase: Phase
    #: MWh in each store.
    stored: np.ndarray
    damaged: np.ndarray
    hardened: np.ndarray
    budget_left: float
    #: Which parts can work, over all parts.
    usable: np.ndarray
    #: The topology, the solution and the MW served to each load in the step before.
    layout: Layout
    x: np.ndarray
    served: np.ndarray
    #: Damaged assets that no crew has started on, in order of failure.
    waiting: list[int] = field(default_factory=list)
    #: The repair time of each damaged asset, once it is assessed.
    repair_steps: dict[int, int] = field(default_factory=dict)
    #: For each asset under repair, the step at which it is back.
    jobs: dict[int, int] = field(default_factory=dict)
