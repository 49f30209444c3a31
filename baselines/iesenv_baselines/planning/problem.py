"""What is to be sized and for what, and the design that answers it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from iesenv.model import relative_gap
from iesenv.model.solution import SearchStatus
from iesenv.physics import Period
from iesenv_baselines.planning.days import NormalDay
from iesenv_baselines.planning.disasters import Contingency
from iesenv_baselines.planning.limits import Limits, LoadLimit
from iesenv_baselines.planning.sizing import Sizing


@dataclass(frozen=True)
class SizingProblem:
    """The candidates, the normal days and the disasters, and how their models are solved."""

    sizing: Sizing
    days: Sequence[NormalDay]
    disasters: Sequence[Contingency]
    limits: Limits
    interest: float
    #: Any that Pyomo knows, in place of HiGHS.
    solver: str | None = None
    #: Seconds for each model that needs a search. An LP always runs to its end.
    time_limit: float = np.inf

    @property
    def period(self) -> Period:
        return self.sizing.period

    @cached_property
    def applying(self) -> list[list[LoadLimit]]:
        """The limits of each disaster."""
        network = self.period.network
        return [self.limits.applying(network, disaster.classes) for disaster in self.disasters]


@dataclass(frozen=True)
class Design:
    """Capacities and their cost. If there are none, the costs are infinite.

    Attributes:
        status: `optimal` or `infeasible`. Without a proof it is `time_limit` or `feasible`.
        investment: A year's payments for the capacities.
        operation: A year's cost of the normal days.
        bound: The optimum under the `included` disasters alone. No design for all costs less.
        capacities: The MW or MWh of each candidate, in the case's order.
        included: The disasters that the master had to hold, by their place in the problem.
        rounds: How often the master was solved.
        floor: A cost below this counts as this much in the gap.
    """

    status: SearchStatus | Literal["infeasible"]
    investment: float
    operation: float
    bound: float
    capacities: np.ndarray
    included: list[int]
    rounds: int
    floor: float = 1.0

    @property
    def exists(self) -> bool:
        return self.status != "infeasible"

    @property
    def cost(self) -> float:
        return self.investment + self.operation

    @property
    def gap(self) -> float:
        return relative_gap(self.cost, self.bound, self.floor)
