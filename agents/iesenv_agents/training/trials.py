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
from iesenv_agents.rules.advice import advised
from iesenv_agents.training.experts import TRIALS
from iesenv_agents.training.guided_labels import imitate_guided
from iesenv_agents.training.labels import Sample

#: The controls whose choices it tries.
PRICED = ("storage", "coupling", "repair", "rationing", "fleet", "agreement")
#: A choice is held for so many hours, since one hour's change would hardly show in the cost.
_HELD_HOURS = 3
#: Regrets are in this share of an hour's total blackout.
_UNIT = 0.3
#: These are added to each job and each other choice that is not the rule's, or the learner would
#: follow noise. They were chosen on the validation split.
_JOB_DOUBT = 0.015
_DOUBT = 0.1
#: Without rationing less is at stake in an hour, so the regrets of a carrier count so many times.
_ZOOM = 10
#: Choice 0, where it is plainly bad, gets this much more regret than the worst of the others.
_WORST_BY = 0.1
#: A store's choice is tried only if it holds more than this share of its capacity.
_STOCKED = 0.2

#: A change to the rule's action: one or more of its entries, and the choice that they get.
Change = tuple[Any, int]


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
        action = advised(view, observation[None])[0]
        labels = {}
        if listed.any() and "repair" in view.layout:
            labels["repair"] = self._price_jobs(action, listed)
        if due and env.state.phase > Phase.PREPARE and "rationing" in view.layout:
            labels |= self._price_entries(action)
        elif due and (env.state.damaged.any() or env.state.phase <= Phase.EVENT):
            for control in view.layout.keys() & {"storage", "agreement"}:
                labels[control] = self._price_by_carrier(action, control)
        if (due or labels) and "switching" in view.layout:
            labels["switching"] = imitate_guided(env, self.play(observation))["switching"]
        if labels:
            yield observation, dict(sorted(labels.items()))

    def _price_jobs(self, action: np.ndarray, listed: np.ndarray) -> np.ndarray:
        """Swap each of the rule's jobs for each other one. A set's cost is split among its jobs."""
        crews = self.view.layout["repair"]
        jobs = 1 + np.flatnonzero(listed)
        passed_over = np.setdiff1d(jobs, action[crews])
        sent = [entry for entry in range(crews.start, crews.stop) if action[entry]]
        changes = [(entry, job) for entry in sent for job in passed_over]
        regrets = np.full((1, 1 + len(listed)), np.nan)
        if not changes:
            return regrets
        trials = np.tile(action, (1 + len(changes), 1))
        for row, (entry, job) in enumerate(changes, 1):
            trials[row, entry] = job
        has_job = (trials[:, crews, None] == jobs).any(axis=1)
        costs = self._costs(changes, held=1)
        shares = np.linalg.lstsq(has_job.astype(float), costs, rcond=None)[0]
        regrets[0, jobs] = shares - shares.min() + np.where(has_job[0], 0.0, _JOB_DOUBT)
        return regrets

    def _price_entries(self, action: np.ndarray) -> dict[str, np.ndarray]:
        """The regrets of the stores', converters', carriers' and generators' choices."""
        view = self.view
        changes = list(self._changes(action))
        costs = self._costs(changes, _HELD_HOURS)
        regrets = np.full((view.size, view.counts.max()), np.nan)
        regrets[np.arange(view.size), action] = costs[0]
        for (entry, choice), cost in zip(changes, costs[1:], strict=True):
            regrets[entry, choice] = cost
        regrets -= np.nanmin(regrets, axis=1, keepdims=True)
        labels = {}
        for control, entries in view.layout.items():
            if control not in PRICED or control == "repair":
                continue
            own = regrets[entries, : view.counts[entries.start]]
            if control in ("storage", "rationing"):
                own = _interpolated(own)
            labels[control] = _doubted(own, action[entries], _DOUBT)
        return labels

    def _price_by_carrier(self, action: np.ndarray, control: str) -> np.ndarray:
        """A carrier's stores choose together, since one would make up for what another keeps."""
        network = self.env.network
        span = self.view.layout[control]
        entries = np.arange(span.start, span.stop)
        count = self.view.counts[span.start]
        owners = entries  # an agreement has one entry for each carrier
        if control == "storage":
            owners = network.carrier[network.storages][self.env.system.constants.settable]
        carriers, carrier_of = np.unique(owners, return_inverse=True)
        changes = [
            (entries[carrier_of == carrier], choice)
            for carrier in range(len(carriers))
            for choice in range(count)
        ]
        notice = self.env.case.notice
        if control == "agreement" and notice:
            # An agreement is for one hour, and that hour's cost is all that it changes.
            costs = self._costs(changes, held=1, hours=notice.hours + 1)
        else:
            costs = self._costs(changes, _HELD_HOURS)
        costs = costs[1:].reshape(-1, count)
        regrets = _ZOOM * (costs - costs.min(axis=1, keepdims=True))[carrier_of]
        if control == "agreement":  # agreeing on nothing is so bad that it would drown the rest
            regrets[:, 0] = regrets[:, 1:].max(axis=1) + _WORST_BY
        return _doubted(regrets, action[span], _JOB_DOUBT)

    def _changes(self, action: np.ndarray) -> Iterator[Change]:
        """Each entry with each choice to try in place of the rule's."""
        for control, entries in self.view.layout.items():
            for index, entry in enumerate(range(entries.start, entries.stop)):
                for choice in self._choices_to_try(control, index):
                    if choice != action[entry]:
                        yield entry, choice

    def _choices_to_try(self, control: str, index: int) -> Sequence[int]:
        """For one of a control's entries. Of the times to last, only the extremes are tried."""
        if control == "rationing" or (control == "storage" and self._is_stocked(index)):
            return (1, len(LASTING) - 1)
        if control == "coupling" or (control == "fleet" and self.env.state.damaged.any()):
            return range(self.view.counts[self.view.layout[control].start + index])
        return ()

    def _is_stocked(self, settable: int) -> bool:
        """Whether a store holds enough for its choice to matter."""
        store = self.env.system.constants.settable[settable]
        capacity = self.env.case.storages[store].capacity_mwh
        return bool(self.env.state.stored[store] > _STOCKED * capacity)

    def _costs(self, changes: Sequence[Change], held: int, hours: int | None = None) -> np.ndarray:
        """What the rest of the episode costs without a change, and then with each, in `_UNIT`s.

        Each change is `held` for so many hours. With `hours`, only so many are played.
        """
        now = self.env.state.t
        twin = self.env.fork()
        twin.view = self.view
        twin.present = None
        members = Members([twin, *(twin.fork() for _ in changes)], AutoresetMode.DISABLED, None, 1)
        seen = members.observe()
        costs = 0.0
        event_ends_in = twin.observation_layout["warning"].stop - 1
        damaged = twin.observation_layout["damaged"]
        released = now + held
        for t in range(now, twin.scenario.horizon)[:hours]:
            actions = advised(self.view, seen)
            if t < released:
                for row, (entries, choice) in enumerate(changes, 1):
                    actions[row, entries] = choice
            seen, *_, info = members.step(actions)
            costs += info["cost"]
            if "rationing" in self.view.layout:
                settled = t >= released and not info["cost"].any()
            else:
                settled = t > released and not seen[:, damaged].any()
            if settled and not seen[0, event_ends_in]:
                break
        return np.asarray(costs) / (_UNIT * self.env.cost_scale)


def _doubted(regrets: np.ndarray, advised_choices: np.ndarray, doubt: float) -> np.ndarray:
    """The regrets with `doubt` added to each choice that is not the rule's."""
    is_advised = np.arange(regrets.shape[1]) == advised_choices[:, None]
    return regrets + np.where(is_advised, 0.0, doubt)


def _interpolated(regrets: np.ndarray) -> np.ndarray:
    """A time to last that was not tried lies between its neighbours. None at all is worst."""
    regrets = np.where(np.isnan(regrets), 0.0, regrets)
    regrets[:, 2::2] = (regrets[:, 1:-1:2] + regrets[:, 3::2]) / 2
    regrets[:, 0] = regrets.max(axis=1) + _WORST_BY
    return regrets
