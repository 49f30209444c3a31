"""Improving a graph network's choices by playing them out in imagined futures."""

from itertools import combinations, islice
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode

from iesenv.env.actions import Command
from iesenv.env.members import Members
from iesenv.env.state import Phase
from iesenv.env.summary import LEVEL
from iesenv_agents.graph.agent import GraphAgent, score
from iesenv_agents.graph.network import CLOSED, GraphNetwork, Scores, best_action

#: An entry of an override that leaves the choice to the network.
_FREE = -1
_RESERVE = LEVEL.index("reserve")


class Search(GraphAgent):
    """Tries other jobs for the crews and other levels for the stores, and keeps what costs least.

    Each trial is played on by the network until all is repaired. It knows no more than the agent.

    Args:
        env: An environment after its reset.
        model: A network for the guided view.
        jobs: How many choices of jobs are tried whenever crews must choose.
        hours: A store's level is held, and the levels are searched again, after so many hours.
        futures: How many futures are imagined before the damage is assessed. Afterwards only
            demand and weather are uncertain, and one is enough.
    """

    def __init__(
        self,
        env: gym.Env[Any, Any],
        model: GraphNetwork,
        jobs: int = 5,
        hours: int = 4,
        futures: int = 1,
    ) -> None:
        super().__init__(env, model, "guided")
        self.jobs, self.hours, self.futures = jobs, hours, futures
        #: The stores' choices that override the network's, and the step at which that ends.
        self._held, self._until = np.full(0 if self.idle else self.view.size, _FREE), 0

    def command(self, observation: np.ndarray) -> Command:
        state = self.env.state
        if self.idle or state.phase in (Phase.PREPARE, Phase.RECOVERED):
            return super().command(observation)
        seen = self.present(observation[None])
        scores = score(self.model, seen)
        own, picks = best_action(scores)[0], np.full(self.view.size, _FREE)
        if due := state.t >= self._until:
            self._held = picks.copy()
        for found in scores:
            if found.head.control == "repair" and len(trials := self._job_trials(found)) > 1:
                picks = trials[self._costs(trials, self._held[None]).argmin()]
        if due and "storage" in self.view.layout:
            self._search_levels(own, picks, seen["stores"][0])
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
        """Try each store that is needed at its neighbouring levels, and hold the best change."""
        trials, first = [self._held], self.view.layout["storage"].start
        for store in np.flatnonzero(stores[:, 0, _RESERVE] > 0).tolist():
            level = max(own[first + store], 1)
            for other in {max(level - 1, 1), min(level + 1, self.view.counts[first] - 1)} - {level}:
                trials.append(self._held.copy())
                trials[-1][first + store] = other
        if len(trials) > 1:
            self._until = self.env.state.t + self.hours
            self._held = trials[self._costs(picks[None], np.array(trials)).argmin()]

    def _costs(self, picks: np.ndarray, held: np.ndarray) -> np.ndarray:
        """The imagined cost of each trial. `picks` count now, and `held` until they end."""
        env, now, trials = self.env, self.env.state.t, max(len(picks), len(held))
        futures = self.futures if env.state.phase < Phase.RESTORE else 1
        forks = []
        for seed in range(futures):
            future = env.imagine(now * futures + seed)
            future.view, future.present = self.view, self.present
            forks += [future.fork() for _ in range(trials)]
        members = Members(forks, AutoresetMode.DISABLED, None, 1)
        seen, costs = members.observe(), np.zeros((futures, trials))
        for t in range(now, env.scenario.horizon):
            actions = best_action(score(self.model, seen)).reshape(futures, trials, -1)
            actions = _overridden(actions, *[picks] * (t == now), *[held] * (t < self._until))
            seen, *_, info = members.step(actions.reshape(len(forks), -1))
            costs += info["cost"].reshape(costs.shape)
            if (info["phase"] == Phase.RECOVERED).all():
                break
        # A trial must gain more than rounding to replace the network's own choice, which is first.
        return costs.mean(axis=0) + 1e-6 * env.cost_scale * (np.arange(trials) > 0)  # type: ignore[no-any-return]


def _overridden(actions: np.ndarray, *overrides: np.ndarray) -> np.ndarray:
    for override in overrides:
        actions = np.where(override == _FREE, actions, override)
    return actions
