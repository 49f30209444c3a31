"""Switching as a control: its entries in the action and the observation, and its hooks."""

from typing import Any

import numpy as np

from iesenv.case import Case
from iesenv.compiled import copy_into, kernel
from iesenv.hazards import Scenario
from iesenv.physics import Period
from iesenv.rules.bundles import Constants, Episode, StepCommand
from iesenv.rules.needs import Need
from iesenv.rules.rule import Rule
from iesenv.rules.switching.topology import Topology, mark_energised, resolve_layout


class Switching(Rule):
    """The command says of each branch whether it is wanted closed. Actions cover the switches."""

    name = "switching"

    @classmethod
    def needs(cls, case: Case) -> dict[str, Need]:
        return {"closings_per_step": Need.CLOSING_LIMIT} if case.closings_per_step else {}

    def acts_on(self) -> np.ndarray:
        return self.network.branches.start + self.network.switches

    def passive(self) -> np.ndarray:
        return self.network.normally_closed.copy()

    def to_box(self, wanted: np.ndarray) -> np.ndarray:
        return np.where(wanted[self.network.switches], 1, -1)

    def choices(self, crews: int) -> tuple[int, int]:
        """Choice 0 leaves a switch in its normal state, and 1 puts it in the other."""
        return len(self.network.switches), 2

    def to_choices(self, wanted: np.ndarray, entries: int) -> np.ndarray:
        return (wanted != self.network.normally_closed)[self.network.switches]

    def constants(self, period: Period) -> dict[str, Any]:
        return {"switches": self.network.switches, "normally_closed": self.network.normally_closed}

    def state(self) -> dict[str, Any]:
        """The layout of the step before. `topology` holds that of the step under way."""
        topology = Topology(self.network)
        everything = np.ones(len(self.network.parts), dtype=bool)
        active, live = topology.resolve(everything, self.network.normally_closed)
        return {"active": active, "live": live, "topology": topology.arrays}

    def begin(self, episode: Episode, scenario: Scenario) -> None:
        if scenario.blackout:
            episode.active[:] = False
            episode.live[:] = ~episode.topology.tracked

    def observed(self) -> dict[str, list[str]]:
        ids = self.network.ids
        return {"closed": ids[self.network.branches], "live": ids[self.network.nodes]}

    def reported(self) -> dict[str, np.ndarray]:
        return {"refused_switching": np.zeros(len(self.network.switches), dtype=bool)}

    @staticmethod
    @kernel
    def from_box(constants: Constants, command: StepCommand, values: np.ndarray) -> None:
        for k in range(len(values)):
            branch = constants.switches[k]
            if values[k] == 0:
                command.switching[branch] = constants.normally_closed[branch]
            else:
                command.switching[branch] = values[k] > 0

    @staticmethod
    @kernel
    def from_choices(constants: Constants, command: StepCommand, picks: np.ndarray) -> None:
        for k in range(len(picks)):
            branch = constants.switches[k]
            is_toggled = picks[k] > 0
            command.switching[branch] = constants.normally_closed[branch] != is_toggled

    @staticmethod
    @kernel
    def mask(constants: Constants, episode: Episode, allowed: np.ndarray) -> None:
        usable = _from_first_branch(episode, episode.usable)
        for k in range(len(constants.switches)):
            allowed[2 * k + 1] = usable[constants.switches[k]]

    @staticmethod
    @kernel
    def arrange(constants: Constants, episode: Episode) -> None:
        copy_into(episode.topology.active, episode.ready)
        copy_into(episode.topology.wanted, episode.command.switching)
        copy_into(episode.topology.live, episode.live)
        resolve_layout(episode.topology)
        mark_energised(episode.topology)
        copy_into(episode.energised, episode.topology.energised)

    @staticmethod
    @kernel
    def conclude(constants: Constants, episode: Episode) -> None:
        copy_into(episode.active, episode.topology.active)
        copy_into(episode.live, episode.topology.live)
        closed = _from_first_branch(episode, episode.active)
        refused = episode.report[constants.told.refused_switching :]
        for k in range(len(constants.switches)):
            branch = constants.switches[k]
            refused[k] = episode.command.switching[branch] and not closed[branch]

    @staticmethod
    @kernel
    def observe(constants: Constants, episode: Episode, out: np.ndarray) -> None:
        closed = _from_first_branch(episode, episode.active)
        for branch in range(len(constants.normally_closed)):
            out[constants.seen.closed + branch] = closed[branch]
        for node in range(len(episode.live)):
            out[constants.seen.live + node] = episode.live[node]


@kernel
def _from_first_branch(episode: Episode, by_part: np.ndarray) -> np.ndarray:
    """An array over the parts, to be indexed by branch. The branches come after the nodes."""
    return by_part[len(episode.live) :]
