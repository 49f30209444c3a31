"""How the graph network is trained and validated."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np

from iesenv.analysis.episodes import Setup
from iesenv.env.core import DisasterEnv, unwrap
from iesenv.guidance.estimates.rationer import has_plan
from iesenv_agents.network.agent import forms_for, score
from iesenv_agents.network.model import GraphNetwork, best_action
from iesenv_agents.training.cloning import GraphPool, fit_graph
from iesenv_agents.training.experts import TRIALS
from iesenv_agents.training.guided_labels import imitate_guided
from iesenv_agents.training.labels import ActionTeacher, imitate
from iesenv_agents.training.recipe import Recipe
from iesenv_agents.training.reinforcement import Progress, reinforce
from iesenv_agents.training.trials import PRICED, TrialTeacher


class GraphMethod:
    """All that `Training` needs to know of the kind of network that it trains.

    The last `recipe.tuning.systems` setups are generated, and share half of PPO's steps.
    """

    def __init__(self, setups: Sequence[Setup], recipe: Recipe) -> None:
        self.recipe = recipe
        tuning = recipe.tuning
        self.estimates = tuning.observations == "graph"
        self.states = any(_needs_state_heads(unwrap(setup.make())) for setup in setups)
        #: What a policy file must say beside the weights.
        self.about = {"actions": tuning.actions}
        self.imitate = imitate_guided if tuning.actions == "guided" else imitate
        #: Makes the teacher of an episode from its environment.
        self.teacher: Any = TrialTeacher
        if recipe.expert != TRIALS:
            self.teacher = partial(
                ActionTeacher,
                expert=recipe.expert,
                time_limit=recipe.time_limit,
                imitate=self.imitate,
            )
        self._turns = _turns(setups, tuning.systems)

    def untrained(self) -> GraphNetwork:
        """A new network of the recipe's size."""
        recipe = self.recipe
        return GraphNetwork.untrained(
            recipe.hidden, recipe.layers, self.estimates, recipe.seed, self.states
        )

    def pool(self, env: DisasterEnv) -> GraphPool:
        """An empty store for one case's samples."""
        _, observer = forms_for(env, self.recipe.tuning.actions, self.estimates)
        return GraphPool(observer)

    def fit(self, model: GraphNetwork, pools: list[Any], rng: np.random.Generator) -> Any:
        """Imitate, and return the loss for each control."""
        recipe = self.recipe
        priced = PRICED if recipe.expert == TRIALS else ()
        return fit_graph(model, pools, recipe.epochs, recipe.learning_rate, rng, priced)

    def reinforce(self, model: GraphNetwork, number: int, progress: Progress) -> int:
        """Train by reward for the round of this number, and return the steps taken."""
        return reinforce(model, self._turns, self.recipe, number, progress)

    def costs(self, model: GraphNetwork, setup: Setup, count: int) -> np.ndarray:
        """What the first scenarios of a setup cost under the network's best choices."""
        options = setup.options | self.recipe.tuning.forms
        envs = gym.make_vec(setup.env_id, count, split=setup.split, **options)
        seen = envs.reset(seed=0)[0]
        costs = np.zeros(count)
        playing = np.ones(count, dtype=bool)
        while playing.any():
            seen, _, ended, _, info = envs.step(best_action(score(model, seen)))
            costs = costs + np.where(playing, info["cost"], 0.0)
            playing = playing & ~ended
        envs.close()
        return costs


def _needs_state_heads(env: DisasterEnv) -> bool:
    return has_plan(env.network) or "rationing" in env.controls or "agreement" in env.controls


def _turns(setups: Sequence[Setup], generated_count: int) -> list[Setup]:
    """The order in which PPO visits the setups: named and generated ones alternate."""
    if not generated_count:
        return list(setups)
    named = setups[:-generated_count]
    generated = setups[-generated_count:]
    turns = []
    for i in range(len(named) * len(generated)):
        turns.append(named[i % len(named)])
        turns.append(generated[i % len(generated)])
    return turns
