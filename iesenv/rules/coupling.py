"""Converters: each follows its set-point as far as the physics allows, or runs at least cost.

A set-point can ask for any throughput, so this rule adds no constraint to the physics.
"""

from typing import Any

import numpy as np

from iesenv.compiled import kernel
from iesenv.physics import Period
from iesenv.rules.bundles import Constants, Episode, StepCommand
from iesenv.rules.setpoints import FOLLOW, SetPoints, allow_usable, read_pair

#: The shares of capacity that the discrete view offers. NaN is automatic.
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
        capacity_mw = [converter.capacity_mw for converter in self.case.converters]
        return {
            "converters": parts,
            "throughput": period.column("throughput")[parts],
            "converter_mw": np.array(capacity_mw, dtype=float),
        }

    def reported(self) -> dict[str, np.ndarray]:
        return {"clipped_coupling_mw": np.zeros(len(self.case.converters))}

    @staticmethod
    @kernel
    def from_box(constants: Constants, command: StepCommand, values: np.ndarray) -> None:
        for k in range(len(command.coupling)):
            command.coupling[k] = read_pair(values, k, 0.0)

    @staticmethod
    @kernel
    def from_choices(constants: Constants, command: StepCommand, picks: np.ndarray) -> None:
        for k in range(len(picks)):
            command.coupling[k] = LEVELS[int(picks[k])]

    @staticmethod
    @kernel
    def mask(constants: Constants, episode: Episode, allowed: np.ndarray) -> None:
        allow_usable(episode.usable, constants.converters, allowed, len(LEVELS))

    @staticmethod
    @kernel
    def limit(constants: Constants, episode: Episode) -> None:
        for k in range(len(constants.converters)):
            share = episode.command.coupling[k]
            column = constants.throughput[k]
            if not np.isnan(share):
                wanted_mw = max(share, 0.0) * constants.converter_mw[k]
                episode.lp.upper[column] = min(episode.lp.upper[column], wanted_mw)
                episode.lp.cost[column] = -FOLLOW

    @staticmethod
    @kernel
    def conclude(constants: Constants, episode: Episode) -> None:
        for k in range(len(constants.converters)):
            wanted_mw = episode.command.coupling[k] * constants.converter_mw[k]
            missed_mw = wanted_mw - episode.x[constants.throughput[k]]
            if np.isnan(missed_mw):  # it has no set-point
                missed_mw = 0.0
            episode.report[constants.told.clipped_coupling_mw + k] = missed_mw
