"""Improving a graph network's choices by playing them out in imagined futures."""

from collections.abc import Collection
from itertools import combinations, islice
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode

from iesenv.env.actions import Command
from iesenv.env.graph import READINGS
from iesenv.env.members import Members
from iesenv.env.state import Phase
from iesenv.guidance.guided import GuidedView
from iesenv.guidance.summary import LEVEL
from iesenv_agents.network.agent import GraphAgent, score
from iesenv_agents.network.model import GraphNetwork, Scores, best_action, is_open

#: An entry of an override that leaves the choice to the network.
_FREE = -1
#: No level is held for more hours than this.
_LONGEST_HOLD = 6
#: At most so many sets of jobs are ranked, since their number grows fast with the crews.
_MOST_JOB_SETS = 200
#: A store is tried at most so many levels away from the network's choice.
_LEVEL_REACH = 2
#: A trial must save this share of an hour's total blackout, which is more than rounding.
_LEAST_SAVING = 1e-6
#: Added to the stake, so that the hours to hold are finite when nothing is at stake.
_LEAST_STAKE = 1e-9
#: Trials whose stores differ by no more than this share of their capacity count as alike.
_SAME_STORED = 0.01

# Columns of a store's estimates, and of a part's readings.
_STORED = LEVEL.index("stored")
_COVERED = LEVEL.index("covered")
_REPAIRS = [READINGS.index(name) for name in ("in_repair", "repair_hours")]


class Rollouts(GraphAgent):
    """Tries other jobs for the crews and other levels for the stores, and keeps what costs least.

    Each trial is played on by the network, in a future that is drawn from what the operator knows,
    until all is repaired or the trials no longer differ. An *override* is an action whose entries
    replace the network's, except those that are `_FREE`.

    Args:
        env: An environment after its reset.
        model: A network for the guided view.
        controls: Those that it was trained on. By default all.
        jobs: How many choices of jobs are tried whenever crews must choose.
        hours: A store's level is held, and the levels are searched again, after so many hours if
            the scarce energy is worth an hour's total blackout. With less at stake it is longer.
    """

    view: GuidedView

    def __init__(
        self,
        env: gym.Env[Any, Any],
        model: GraphNetwork,
        controls: Collection[str] | None = None,
        jobs: int = 6,
        hours: float = 1.5,
    ) -> None:
        super().__init__(env, model, "guided", controls)
        self.jobs = jobs
        self.hours = hours
        #: The stores' choices that override the network's, and the step at which that ends.
        self._held = np.full(0 if self.idle else self.view.size, _FREE)
        self._until = 0

    def command(self, observation: np.ndarray) -> Command:
        state = self.env.state
        if self.idle or state.phase in (Phase.PREPARE, Phase.RECOVERED):
            return super().command(observation)
        seen = self.present(observation[None])
        scores = score(self.model, seen)
        proposed = best_action(scores)[0]
        levels_expired = state.t >= self._until
        if levels_expired:
            self._held = np.full(self.view.size, _FREE)
        picks = self._search_jobs(scores)
        if levels_expired and "storage" in self.view.layout and "rationing" not in self.view.layout:
            stores = seen["stores"][0, self.env.system.constants.settable]
            self._search_levels(proposed, picks, stores)
        return self.view.decode(_overridden(proposed, picks, self._held), observation)

    def _search_jobs(self, scores: list[Scores]) -> np.ndarray:
        """The override with the best set of jobs. It is all free if the crews have no choice."""
        for scored in scores:
            if scored.head.control == "repair":
                trials = self._job_trials(scored)
                if len(trials) > 1:
                    return trials[self._costs(trials, self._held[None]).argmin()]
        return np.full(self.view.size, _FREE)

    def _job_trials(self, scored: Scores) -> np.ndarray:
        """The sets of jobs with the highest scores, as overrides. The network's own comes first."""
        assert scored.due is not None
        values = scored.values[0]
        crews = int(scored.due[0])
        ranked = np.argsort(-values, kind="stable")[: is_open(values).sum()]
        sets = islice(combinations(ranked.tolist(), crews), _MOST_JOB_SETS)
        best = sorted(sets, key=lambda jobs: -values[list(jobs)].sum())[: self.jobs]
        trials = np.full((len(best), self.view.size), _FREE)
        first = scored.head.entries.start
        trials[:, first : first + crews] = 1 + np.array(best)
        return trials

    def _search_levels(self, proposed: np.ndarray, picks: np.ndarray, stores: np.ndarray) -> None:
        """Try each store that is scarce or held back at other levels, and hold the best change."""
        entries = self.view.layout["storage"]
        levels = proposed[entries].clip(min=1)
        scarce = stores[:, 0, _COVERED] < 1
        trials = [self._held]
        for store in np.flatnonzero(scarce | (levels > 1)).tolist():
            for level in self._other_levels(levels[store]):
                trial = self._held.copy()
                trial[entries.start + store] = level
                trials.append(trial)
        if len(trials) > 1:
            self._until = self.env.state.t + self._hours_to_hold(scarce)
            self._held = trials[self._costs(picks[None], np.array(trials)).argmin()]

    def _other_levels(self, level: int) -> np.ndarray:
        """The levels to try in place of this one."""
        levels = np.arange(1, 1 + len(set(self.view.advisor.worth)))
        if self.env.state.phase == Phase.EVENT:  # a trial meets no further damage, and would spend
            levels = levels[levels > level]
        return levels[(levels != level) & (abs(levels - level) <= _LEVEL_REACH)]

    def _hours_to_hold(self, scarce: np.ndarray) -> int:
        """The more the scarce stores' energy is worth, the sooner the levels are searched again."""
        env = self.env
        scarce_mwh = env.state.stored[env.system.constants.settable] @ scarce
        stake = scarce_mwh * env.system.scale / env.cost_scale
        hours = round(self.hours / (stake + _LEAST_STAKE) ** 0.5)
        return min(max(hours, 1), _LONGEST_HOLD)

    def _futures(self, count: int) -> Members:
        """So many copies of one imagined future, in the network's view."""
        now = self.env.state.t
        future = self.env.imagine(seed=now)
        # One draw of further damage would mislead more than it helps, so there is none.
        seen_so_far = [damage for damage in future.scenario.damage if damage.step <= now]
        future.system.foresee(future.state.episode(), future.scenario.replace(damage=seen_so_far))
        future.view = self.view
        future.present = self.present
        return Members([future.fork() for _ in range(count)], AutoresetMode.DISABLED, None, 1)

    def _costs(self, picks: np.ndarray, held: np.ndarray) -> np.ndarray:
        """The imagined cost of each trial. `picks` count now, and `held` until they end."""
        env = self.env
        now = env.state.t
        trials = max(len(picks), len(held))
        members = self._futures(trials)
        seen = members.observe()
        costs = np.full(trials, _LEAST_SAVING * env.cost_scale)
        costs[0] = 0.0  # the network's own choice
        for t in range(now, env.scenario.horizon):
            actions = best_action(score(self.model, seen))
            if t == now:
                actions = _overridden(actions, picks)
            if t < self._until:
                actions = _overridden(actions, held)
            seen, *_, info = members.step(actions)
            costs += info["cost"]
            if (info["phase"] == Phase.RECOVERED).all():
                break
            if t + 1 >= self._until and _alike(seen):
                break
        return costs


def _alike(seen: dict[str, np.ndarray]) -> bool:
    """Whether all trials have come to the same repairs, and to the same or ample stores."""
    hours = seen["parts"][:, :, _REPAIRS]
    if "stores" in seen:
        stored = seen["stores"][:, :, 0, _STORED]
        covered = seen["stores"][:, :, 0, _COVERED]
        differs = np.ptp(stored, axis=0) > _SAME_STORED
        is_scarce = (covered < 1).any(axis=0)
        if (differs & is_scarce).any():
            return False
    return bool((hours == hours[0]).all())


def _overridden(actions: np.ndarray, *overrides: np.ndarray) -> np.ndarray:
    for override in overrides:
        actions = np.where(override == _FREE, actions, override)
    return actions
