"""One hour's operating state, as values by part id."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np


class Simulation(Protocol):
    """Whatever has just solved an hour of the physics, such as an environment."""

    @property
    def period(self) -> Any:
        """Its `Period`. The audit imports none of the code that it checks, not even for types."""

    @property
    def timeline(self) -> Any:
        """Its `Timeline`."""

    @property
    def state(self) -> Any:
        """Has the next step `t`, and the last one's solution `x`, `served` and `layout.active`."""


@dataclass(frozen=True)
class Snapshot:
    """What a solution says of one hour."""

    step: int
    #: The parts that are intact and switched in.
    active: frozenset[str]
    #: By family and part id: the solution's families (`flow`, `output`, `voltage`, ...), and
    #: `demand` and `served` (MW at each load), `available` (MW on offer at each source) and
    #: `length_km`. Voltages and pressures are squared.
    values: Mapping[str, Mapping[str, float]]

    def get(self, family: str, part: str, default: float = 0.0) -> float:
        return self.values.get(family, {}).get(part, default)

    @classmethod
    def of(cls, env: Simulation) -> Self:
        """The step that an environment has just taken."""
        network = env.period.network
        state = env.state
        values = {family: env.period.values(state.x, family) for family in env.period.columns}
        for family, group, numbers in (
            ("demand", network.loads, env.timeline.demand[state.t - 1]),
            ("served", network.loads, state.served),
            ("available", network.sources, env.timeline.available[state.t - 1]),
            ("length_km", network.branches, network.lengths_km),
        ):
            values[family] = dict(zip(network.ids[group], numbers.tolist(), strict=True))
        active = frozenset(network.ids[part] for part in np.flatnonzero(state.layout.active))
        return cls(state.t - 1, active, values)
