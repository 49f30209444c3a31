"""One hour's operating state, as values by part id."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

if TYPE_CHECKING:
    from iesenv.env.core import DisasterEnv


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
    def of(cls, env: "DisasterEnv") -> Self:
        """The step that an environment has just taken."""
        network = env.network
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
