"""A teacher that prices each choice in a shortage by playing it out, with the rule going on."""

from collections.abc import Iterator

import numpy as np
from gymnasium.vector import AutoresetMode

from iesenv.env.actions import Command
from iesenv.env.core import DisasterEnv
from iesenv.env.guided import LASTING, GuidedView
from iesenv.env.members import Members
from iesenv.env.state import Phase
from iesenv.errors import InputError
from iesenv_agents.advice import advised
from iesenv_agents.graph.labels import imitate_guided
from iesenv_agents.learning.labels import Sample

#: The name of this expert.
TRIALS = "trials"
#: A choice is held for so many hours.
_HELD = 3
#: Regrets are in this share of an hour's total blackout. That keeps them small, so the loss is
#: nearly their mean, and one scenario's luck cancels against another's.
_UNIT = 0.3
#: This is added to every choice but the rule's, or the learner would follow noise.
_DOUBT = 0.015


class TrialTeacher:
    """Tries one entry of the guided action at a time, in the episode's true future.

    Switches and crews are labelled as the `rationing` rule sets them.
    """

    def __init__(self, env: DisasterEnv) -> None:
        self.env, self.view = env, GuidedView(env.system, env.controls, env.hazard)
        if "rationing" not in self.view.layout:
            raise InputError(f"expert: {TRIALS} needs the rationing control. Give another expert.")

    def play(self, observation: np.ndarray) -> Command:
        return self.view.decode(advised(self.view, observation[None])[0], observation)

    def label(self, observation: np.ndarray, taken: Command, due: bool) -> Iterator[Sample]:
        env, view = self.env, self.view
        choosing = view.advisor.advise(observation[None]).shortlist[0, 0] >= 0
        if not (due or choosing):
            return
        labels = imitate_guided(env, self.play(observation))
        labels = {control: labels[control] for control in labels.keys() & {"switching", "repair"}}
        if due and env.state.phase > Phase.PREPARE:
            usual = advised(view, observation[None])[0]
            changes = [(0, usual[0]), *self._changes(usual)]
            costs, regrets = self._costs(changes), np.full((view.size, view.counts.max()), np.nan)
            regrets[np.arange(view.size), usual] = costs[0]
            regrets[tuple(np.transpose(changes))] = costs
            regrets = (regrets - np.nanmin(regrets, axis=1, keepdims=True)) / (
                _UNIT * env.cost_scale
            )
            for control in view.layout.keys() & {"storage", "coupling", "rationing", "fleet"}:
                at = view.layout[control]
                own = regrets[at, : view.counts[at.start]]
                own = _between(own) if control in ("storage", "rationing") else own
                labels[control] = own + _DOUBT * (np.arange(own.shape[1]) != usual[at, None])
        yield observation, dict(sorted(labels.items()))

    def _changes(self, usual: np.ndarray) -> Iterator[tuple[int, int]]:
        """Entries and their other choices. Of the times to last, only the extremes are tried."""
        env, view = self.env, self.view
        for control, at in view.layout.items():
            for k, entry in enumerate(range(at.start, at.stop)):
                choices = range(view.counts[entry] * (control in ("coupling", "fleet")))
                if control == "rationing" or (control == "storage" and self._is_stocked(k)):
                    choices = range(1, len(LASTING), len(LASTING) - 2)
                elif control == "fleet" and not env.state.damaged.any():
                    continue
                yield from ((entry, choice) for choice in choices if choice != usual[entry])

    def _is_stocked(self, settable: int) -> bool:
        """Whether a store holds enough for its choice to matter."""
        store = self.env.system.constants.settable[settable]
        return bool(self.env.state.stored[store] > 0.2 * self.env.case.storages[store].capacity_mwh)

    def _costs(self, changes: list[tuple[int, int]]) -> np.ndarray:
        """The cost of the rest of the episode after each change. The first changes nothing."""
        twin, now = self.env.fork(), self.env.state.t
        twin.view, twin.present = self.view, None
        members = Members([twin.fork() for _ in changes], AutoresetMode.DISABLED, None, 1)
        seen, costs, (entries, choices) = members.observe(), 0.0, np.transpose(changes[1:])
        ends_in = twin.observation_layout["warning"].stop - 1
        for t in range(now, twin.scenario.horizon):
            actions = advised(self.view, seen)
            if t < now + _HELD:
                actions[np.arange(1, len(changes)), entries] = choices
            seen, *_, info = members.step(actions)
            costs += info["cost"]
            if t >= now + _HELD and not (seen[0, ends_in] or info["cost"].any()):
                break
        return np.asarray(costs)


def _between(regrets: np.ndarray) -> np.ndarray:
    """A time to last that was not tried lies between its neighbours. None at all is worst."""
    regrets = np.where(np.isnan(regrets), 0.0, regrets)
    regrets[:, 2::2] = (regrets[:, 1:-1:2] + regrets[:, 3::2]) / 2
    regrets[:, 0] = regrets.max(axis=1) + 0.1
    return regrets
