"""What a solve returns."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from iesenv import arguments

#: How one call of a solver ended.
Status = Literal["optimal", "limit", "infeasible"]
#: How a baseline's whole search ended. `optimal` means proved within the gap asked for. `feasible`
#: means that it ended before its time limit without such a proof.
SearchStatus = Literal["optimal", "feasible", "time_limit"]


def search_status(proved: bool, timed_out: bool) -> SearchStatus:
    """The status of a search that has a solution. Only a proof makes it optimal."""
    if proved:
        return "optimal"
    return "time_limit" if timed_out else "feasible"


def relative_gap(cost: float, bound: float, floor: float = 1.0) -> float:
    """How far a cost may be from the best, as a share of itself: (cost − bound) / cost.

    Args:
        cost: That of a solution, or infinity if there is none.
        bound: A cost that no solution goes below.
        floor: Smaller costs count as this much. A case's own is `Period.cost_floor`.
    """
    cost = arguments.number("cost", cost, "a number", -math.inf)
    bound = arguments.number("bound", bound, "a number", -math.inf)
    floor = arguments.number("floor", floor, "a number from 0 up")
    if math.isinf(cost):
        return math.inf
    size = max(abs(cost), floor)
    if not size:
        return math.inf if bound < 0 else 0.0
    return (cost - bound) / size


@dataclass(frozen=True)
class Solution:
    """Without a feasible point, `x` is empty and `cost` is infinite."""

    status: Status
    cost: float
    bound: float
    x: np.ndarray
    #: See `relative_gap`.
    floor: float = 1.0
    #: What one more unit of each row's limit would cost, if HiGHS has solved an LP.
    duals: np.ndarray = field(default_factory=lambda: np.zeros(0))

    @property
    def gap(self) -> float:
        return relative_gap(self.cost, self.bound, self.floor)
