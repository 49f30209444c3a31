"""How the graph network is trained and validated."""

from collections.abc import Sequence
from functools import partial
from itertools import chain, cycle, islice
from typing import Any

import gymnasium as gym
import numpy as np

from iesenv.analysis.episodes import Setup
from iesenv.env.core import DisasterEnv, unwrap
from iesenv.guidance.estimates.rationer import has_plan
from iesenv_agents.graph.agent import forms_for, score
from iesenv_agents.graph.cloning import GraphPool, fit_graph
from iesenv_agents.graph.labels import imitate_guided
from iesenv_agents.graph.network import GraphNetwork, best_action
from iesenv_agents.graph.reinforcement import Progress, reinforce
from iesenv_agents.graph.trials import PRICED, TRIALS, TrialTeacher
from iesenv_agents.learning.labels import ActionTeacher, imitate
from iesenv_agents.learning.recipe import Recipe


class GraphMethod:
    """The last `recipe.tuning.systems` setups are generated, and share half of PPO's steps."""

    def __init__(self, setups: Sequence[Setup], recipe: Recipe) -> None:
        self.recipe = recipe
        tuning = recipe.tuning
        self.estimates = tuning.observations == "graph"
        envs = (unwrap(setup.make()) for setup in setups)
        self.states = any(
            has_plan(env.network) or bool({"rationing", "agreement"} & {*env.controls})
            for env in envs
        )
        #: What a policy file must say beside the weights.
        self.about = {"actions": tuning.actions}
        self.imitate = imitate_guided if tuning.actions == "guided" else imitate
        self.teacher: Any = (
            TrialTeacher
            if recipe.expert == TRIALS
            else partial(
                ActionTeacher,
                expert=recipe.expert,
                time_limit=recipe.time_limit,
                imitate=self.imitate,
            )
        )
        named = setups[: len(setups) - tuning.systems]
        generated = setups[-tuning.systems :]
        pairs = islice(zip(cycle(named), cycle(generated)), len(named) * tuning.systems)
        self._turns = list(chain(*pairs)) if tuning.systems else list(setups)

    def untrained(self) -> GraphNetwork:
        recipe = self.recipe
        size = recipe.hidden, recipe.layers
        return GraphNetwork.untrained(*size, self.estimates, recipe.seed, self.states)

    def pool(self, env: DisasterEnv) -> GraphPool:
        return GraphPool(forms_for(env, self.recipe.tuning.actions, self.estimates)[1])

    def fit(self, model: GraphNetwork, pools: list[Any], rng: np.random.Generator) -> Any:
        recipe = self.recipe
        priced = PRICED if self.recipe.expert == TRIALS else ()
        return fit_graph(model, pools, recipe.epochs, recipe.learning_rate, rng, priced)

    def reinforce(self, model: GraphNetwork, number: int, progress: Progress) -> int:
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
            costs = costs + playing * info["cost"]
            playing = playing & ~ended
        envs.close()
        return costs
