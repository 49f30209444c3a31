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
from iesenv_agents.graph.agent import GraphAgent, score
from iesenv_agents.graph.network import CLOSED, GraphNetwork, Scores, best_action

#: An entry of an override that leaves the choice to the network.
_FREE = -1
#: No level is held for more hours than this.
_LONGEST = 6
_STORED, _COVERED = map(LEVEL.index, ("stored", "covered"))
_REPAIRS = [READINGS.index(name) for name in ("in_repair", "repair_hours")]


class Rollouts(GraphAgent):
    """Tries other jobs for the crews and other levels for the stores, and keeps what costs least.

    Each trial is played on by the network, in a future that is drawn from what the operator knows,
    until all is repaired or the trials no longer differ.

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
        own = best_action(scores)[0]
        picks = np.full(self.view.size, _FREE)
        if due := state.t >= self._until:
            self._held = picks.copy()
        for found in scores:
            if found.head.control == "repair" and len(trials := self._job_trials(found)) > 1:
                picks = trials[self._costs(trials, self._held[None]).argmin()]
        if due and "storage" in self.view.layout and "rationing" not in self.view.layout:
            self._search_levels(own, picks, seen["stores"][0, self.env.system.constants.settable])
        return self.view.decode(_overridden(own, picks, self._held), observation)

    def _job_trials(self, found: Scores) -> np.ndarray:
        """The sets of jobs with the highest scores, as overrides. The network's own comes first."""
        values, count = found.values[0], int(found.due[0])  # type: ignore[index]
        ranked = np.argsort(-values, kind="stable")[: (values > CLOSED / 2).sum()]
        sets = islice(combinations(ranked.tolist(), count), 200)
        best = sorted(sets, key=lambda jobs: -values[list(jobs)].sum())[: self.jobs]
        trials = np.full((len(best), self.view.size), _FREE)
        trials[:, found.head.entries][:, :count] = 1 + np.array(best)
        return trials

    def _search_levels(self, own: np.ndarray, picks: np.ndarray, stores: np.ndarray) -> None:
        """Try each store that is scarce or held back at other levels, and hold the best change."""
        env = self.env
        trials = [self._held]
        at = self.view.layout["storage"]
        levels = own[at].clip(min=1)
        scarce = stores[:, 0, _COVERED] < 1
        for store in np.flatnonzero(scarce | (levels > 1)).tolist():
            others = np.arange(1, 1 + len(set(self.view.advisor.worth)))
            if env.state.phase == Phase.EVENT:  # a trial meets no further damage, and would spend
                others = others[others > levels[store]]
            for other in others[(others != levels[store]) & (abs(others - levels[store]) <= 2)]:
                trials.append(self._held.copy())
                trials[-1][at.start + store] = other
        if len(trials) > 1:
            stake = (
                env.state.stored[env.system.constants.settable]
                @ scarce
                * env.system.scale
                / env.cost_scale
            )
            hours = round(self.hours / (stake + 1e-9) ** 0.5)
            self._until = env.state.t + min(max(hours, 1), _LONGEST)
            self._held = trials[self._costs(picks[None], np.array(trials)).argmin()]

    def _costs(self, picks: np.ndarray, held: np.ndarray) -> np.ndarray:
        """The imagined cost of each trial. `picks` count now, and `held` until they end."""
        env = self.env
        now = self.env.state.t
        trials = max(len(picks), len(held))
        future = env.imagine(seed=now)
        # One draw of further damage would mislead more than it helps, so there is none.
        seen_so_far = [damage for damage in future.scenario.damage if damage.step <= now]
        future.system.foresee(future.state.episode(), future.scenario.replace(damage=seen_so_far))
        future.view = self.view
        future.present = self.present
        members = Members([future.fork() for _ in range(trials)], AutoresetMode.DISABLED, None, 1)
        # A trial must gain more than rounding to replace the network's own choice, which is first.
        seen = members.observe()
        costs = 1e-6 * env.cost_scale * (np.arange(trials) > 0)
        for t in range(now, env.scenario.horizon):
            overrides = [picks] * (t == now) + [held] * (t < self._until)
            actions = _overridden(best_action(score(self.model, seen)), *overrides)
            seen, *_, info = members.step(actions)
            costs += info["cost"]
            if (info["phase"] == Phase.RECOVERED).all() or (t + 1 >= self._until and _alike(seen)):
                break
        return costs


def _alike(seen: dict[str, np.ndarray]) -> bool:
    """Whether all trials have come to the same repairs, and to the same or ample stores."""
    hours = seen["parts"][:, :, _REPAIRS]
    if "stores" in seen:
        stored = seen["stores"][:, :, 0, _STORED]
        covered = seen["stores"][:, :, 0, _COVERED]
        if ((np.ptp(stored, axis=0) > 0.01) & (covered < 1).any(axis=0)).any():
            return False
    return bool((hours == hours[0]).all())


def _overridden(actions: np.ndarray, *overrides: np.ndarray) -> np.ndarray:
    for override in overrides:
        actions = np.where(override == _FREE, actions, override)
    return actions
