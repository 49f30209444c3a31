"""Converters: each follows its set-point as far as the physics allows, or runs at least cost.

A set-point can ask for any throughput, so this rule adds no constraint to the physics.
"""

from typing import Any

import numpy as np

from iesenv.compiled import Bundle, kernel
from iesenv.physics import Period
from iesenv.rules.setpoints import FOLLOW, SetPoints, allow_usable, read_pair

LEVELS = np.array([np.nan, 0, 0.25, 0.5, 0.75, 1])


class Coupling(SetPoints):
    """The command holds each converter's share of its capacity."""

    name = "coupling"
    levels = LEVELS

    def acts_on(self) -> np.ndarray:
        return np.r_[self.network.converters]

    def passive(self) -> np.ndarray:
        return np.full(len(self.case.converters), np.nan)

    def constants(self, period: Period) -> dict[str, Any]:
        parts = np.arange(len(self.network.parts))[self.network.converters]
        return {
            "converters": parts,
            "throughput": period.column("throughput")[parts],
            "converter_mw": np.array([c.capacity_mw for c in self.case.converters], dtype=float),
        }

    def reported(self) -> dict[str, np.ndarray]:
        return {"clipped_coupling_mw": np.zeros(len(self.case.converters))}

    @staticmethod
    @kernel
    def from_box(s: Bundle, c: Bundle, values: np.ndarray) -> None:
        for k in range(len(c.coupling)):
            c.coupling[k] = read_pair(values, k, 0.0)

    @staticmethod
    @kernel
    def from_choices(s: Bundle, c: Bundle, picks: np.ndarray) -> None:
        for k in range(len(picks)):
            c.coupling[k] = LEVELS[int(picks[k])]

    @staticmethod
    @kernel
    def mask(s: Bundle, e: Bundle, allowed: np.ndarray) -> None:
        allow_usable(e.usable, s.converters, allowed, len(LEVELS))

    @staticmethod
    @kernel
    def limit(s: Bundle, e: Bundle) -> None:
        for k in range(len(s.converters)):
            share = e.command.coupling[k]
            column = s.throughput[k]
            if not np.isnan(share):
                e.lp.upper[column] = min(e.lp.upper[column], max(share, 0.0) * s.converter_mw[k])
                e.lp.cost[column] = -FOLLOW

    @staticmethod
    @kernel
    def conclude(s: Bundle, e: Bundle) -> None:
        for k in range(len(s.converters)):
            missed = e.command.coupling[k] * s.converter_mw[k] - e.x[s.throughput[k]]
            e.report[s.told.clipped_coupling_mw + k] = 0.0 if np.isnan(missed) else missed
