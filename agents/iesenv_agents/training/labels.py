"""Labels for imitation, which say how much each choice would cost over the best one."""

from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np

from iesenv.env.actions import Command, DiscreteView
from iesenv.env.core import DisasterEnv
from iesenv.env.state import Phase
from iesenv_agents.training.experts import start_expert

#: By control: regrets shaped like the network's logits, as multiples of a loss that matters. NaN
#: marks a choice that is not open, and a row of NaN has no label.
Regrets = dict[str, np.ndarray]
#: An observation and its labels.
Sample = tuple[np.ndarray, Regrets]
#: The regret of a choice that is known only not to be the expert's.
WRONG = 5.0


class Teacher(Protocol):
    """Labels one episode, and plays it as long as there is no learner to do so."""

    def play(self, observation: np.ndarray) -> Command:
        """The command for the present step."""

    def label(self, observation: np.ndarray, taken: Command, due: bool) -> Iterator[Sample]:
        """Samples of the present step. Labels that take time are made only when they are `due`."""


def imitate(env: DisasterEnv, command: Command) -> Regrets:
    """Labels from any expert's command in the present state."""
    state = env.state
    network = env.network
    view = DiscreteView(env.system, env.controls, crews=1)
    chosen = view.encode(command)
    labels = {}
    for control, entries in view.layout.items():
        choices = np.arange(view.counts[entries.start])
        labels[control] = np.where(choices == chosen[entries, None], 0.0, WRONG)
    if "switching" in labels:
        labels["switching"][~state.usable[network.branches][network.switches]] = np.nan
    if "repair" in labels:
        labels["repair"][:] = np.nan
        if 0 < env.free_crews < len(state.waiting):
            ranked = 1 + np.array(sorted(state.waiting, key=lambda asset: -command.repair[asset]))
            labels["repair"][0, ranked[: env.free_crews]] = 0.0
            labels["repair"][0, ranked[env.free_crews :]] = WRONG
    if "hardening" in labels and not (state.phase == Phase.PREPARE and state.budget_left):
        del labels["hardening"]
    return labels


class ActionTeacher:
    """Any expert. Its action is the one right choice."""

    def __init__(
        self,
        env: DisasterEnv,
        expert: str,
        time_limit: float,
        imitate: Callable[[DisasterEnv, Command], Regrets] = imitate,
    ) -> None:
        self.env = env
        self.expert = expert
        self.time_limit = time_limit
        self._imitate = imitate
        self._playing: Callable[[np.ndarray], Command] | None = None

    def play(self, observation: np.ndarray) -> Command:
        self._playing = self._playing or start_expert(self.expert, self.env, self.time_limit)
        return self._playing(observation)

    def label(self, observation: np.ndarray, taken: Command, due: bool) -> Iterator[Sample]:
        if self._playing:
            yield observation, self._imitate(self.env, taken)
        elif due:
            asked = start_expert(self.expert, self.env, self.time_limit)(observation)
            yield observation, self._imitate(self.env, asked)
