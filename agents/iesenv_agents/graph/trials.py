"""A teacher that prices each choice by playing it out, with the rule going on."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode

from iesenv.env.actions import Command
from iesenv.env.core import DisasterEnv
from iesenv.env.members import Members
from iesenv.env.state import Phase
from iesenv.errors import InputError
from iesenv.guidance.guided import LASTING, GuidedView
from iesenv_agents.advice import advised
from iesenv_agents.graph.labels import imitate_guided
from iesenv_agents.learning.labels import Sample

#: The name of this expert.
TRIALS = "trials"
#: The controls whose choices it tries.
PRICED = ("storage", "coupling", "repair", "rationing", "fleet", "agreement")
#: A choice is held for so many hours.
_HELD = 3
#: Regrets are in this share of an hour's total blackout.
_UNIT = 0.3
#: These are added to each job and each other choice that is not the rule's, or the learner would
#: follow noise. They were chosen on the validation split.
_JOB_DOUBT = 0.015
_DOUBT = 0.1
#: Without rationing less is at stake in an hour, so the regrets of a carrier count so many times.
_ZOOM = 10


class TrialTeacher:
    """Tries one entry of the guided action at a time, in the episode's true future.

    Switches are labelled as the `rationing` rule sets them.
    """

    def __init__(self, env: DisasterEnv) -> None:
        self.env = env
        self.view = GuidedView(env.system, env.controls, env.hazard)
        if not self.view.layout.keys() & set(PRICED):
            raise InputError(f"expert: {TRIALS} needs one of {', '.join(PRICED)} as a control.")

    def play(self, observation: np.ndarray) -> Command:
        return self.view.decode(advised(self.view, observation[None])[0], observation)

    def label(self, observation: np.ndarray, taken: Command, due: bool) -> Iterator[Sample]:
        env = self.env
        view = self.view
        listed = view.advisor.advise(observation[None]).shortlist[0] >= 0
        usual = advised(view, observation[None])[0]
        labels = {}
        if listed.any() and "repair" in view.layout:
            labels["repair"] = self._price_jobs(usual, listed)
        if due and env.state.phase > Phase.PREPARE and "rationing" in view.layout:
            labels |= self._price_entries(usual)
        elif due and (env.state.damaged.any() or env.state.phase <= Phase.EVENT):
            for control in view.layout.keys() & {"storage", "agreement"}:
                labels[control] = self._price_by_carrier(usual, control)
        if (due or labels) and "switching" in view.layout:
            labels["switching"] = imitate_guided(env, self.play(observation))["switching"]
        if labels:
            yield observation, dict(sorted(labels.items()))

    def _price_jobs(self, usual: np.ndarray, listed: np.ndarray) -> np.ndarray:
        """Swap each of the rule's jobs for each other one. A set's cost is split among its jobs."""
        at = self.view.layout["repair"]
        places = 1 + np.flatnonzero(listed)
        others = np.setdiff1d(places, usual[at])
        changes = [(k, job) for k in range(at.start, at.stop) if usual[k] for job in others]
        regrets = np.full((1, 1 + len(listed)), np.nan)
        if changes:
            sets = np.tile(usual, (1 + len(changes), 1))
            sets[1 + np.arange(len(changes)), np.transpose(changes)[0]] = np.transpose(changes)[1]
            holds = (sets[:, at, None] == places).any(axis=1)
            shares = np.linalg.lstsq(1.0 * holds, self._costs(changes, 1), rcond=None)[0]
            regrets[0, places] = shares - shares.min() + _JOB_DOUBT * ~holds[0]
        return regrets

    def _price_entries(self, usual: np.ndarray) -> dict[str, np.ndarray]:
        """The regrets of the stores', converters', carriers' and generators' choices."""
        view = self.view
        changes = list(self._changes(usual))
        labels = {}
        costs = self._costs(changes, _HELD)
        regrets = np.full((view.size, view.counts.max()), np.nan)
        regrets[np.arange(view.size), usual] = costs[0]
        regrets[tuple(np.transpose(changes))] = costs[1:]
        regrets -= np.nanmin(regrets, axis=1, keepdims=True)
        for control in view.layout.keys() & set(PRICED) - {"repair"}:
            at = view.layout[control]
            own = regrets[at, : view.counts[at.start]]
            own = _between(own) if control in ("storage", "rationing") else own
            labels[control] = own + _DOUBT * (np.arange(own.shape[1]) != usual[at, None])
        return labels

    def _price_by_carrier(self, usual: np.ndarray, control: str) -> np.ndarray:
        """A carrier's stores choose together, since one would make up for what another keeps."""
        network = self.env.network
        at = self.view.layout[control]
        entries = np.arange(at.start, at.stop)
        count = self.view.counts[at.start]
        stores = network.carrier[network.storages][self.env.system.constants.settable]
        carriers, own = np.unique(stores if control == "storage" else entries, return_inverse=True)
        changes = [(entries[own == c], x) for c in range(len(carriers)) for x in range(count)]
        # An agreement is for one hour, and that hour's cost is all that it changes.
        notice = self.env.case.notice if control == "agreement" else None
        given = (1, notice.hours + 1) if notice else (_HELD, None)
        costs = self._costs(changes, *given)[1:].reshape(-1, count)
        regrets = _ZOOM * (costs - costs.min(axis=1, keepdims=True))[own]
        if control == "agreement":  # agreeing on nothing is so bad that it would drown the rest
            regrets[:, 0] = regrets[:, 1:].max(axis=1) + 0.1
        return np.asarray(regrets + _JOB_DOUBT * (np.arange(count) != usual[at, None]))

    def _changes(self, usual: np.ndarray) -> Iterator[tuple[int, int]]:
        """Entries and their other choices. Of the times to last, only the extremes are tried."""
        env = self.env
        view = self.view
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

    def _costs(
        self, changes: Sequence[tuple[Any, int]], held: int, hours: int | None = None
    ) -> np.ndarray:
        """What the rest of the episode costs without a change, and then with each, in `_UNIT`s."""
        twin = self.env.fork()
        now = self.env.state.t
        twin.view = self.view
        twin.present = None
        members = Members([twin, *(twin.fork() for _ in changes)], AutoresetMode.DISABLED, None, 1)
        seen = members.observe()
        costs = 0.0
        ends_in = twin.observation_layout["warning"].stop - 1
        for t in range(now, twin.scenario.horizon)[:hours]:
            actions = advised(self.view, seen)
            for row, (entries, choice) in enumerate(changes if t < now + held else (), 1):
                actions[row, entries] = choice
            seen, *_, info = members.step(actions)
            costs += info["cost"]
            mended = t > now + held and not seen[:, twin.observation_layout["damaged"]].any()
            settled = not info["cost"].any() if "rationing" in self.view.layout else mended
            if t >= now + held and settled and not seen[0, ends_in]:
                break
        return np.asarray(costs) / (_UNIT * self.env.cost_scale)


def _between(regrets: np.ndarray) -> np.ndarray:
    """A time to last that was not tried lies between its neighbours. None at all is worst."""
    regrets = np.where(np.isnan(regrets), 0.0, regrets)
    regrets[:, 2::2] = (regrets[:, 1:-1:2] + regrets[:, 3::2]) / 2
    regrets[:, 0] = regrets.max(axis=1) + 0.1
    return regrets
