"""How the part network is trained and validated."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from iesenv.analysis.episodes import Agent, Setup, run_episode
from iesenv.env.core import DisasterEnv, unwrap
from iesenv.errors import InputError
from iesenv.guidance.estimates.rationer import has_plan
from iesenv_agents.legacy.cloning import Pool, fit
from iesenv_agents.legacy.network import PartNetwork
from iesenv_agents.legacy.policy import NeuralPolicy, prepare
from iesenv_agents.legacy.pricing import PriceTeacher
from iesenv_agents.legacy.reinforcement import make_learner
from iesenv_agents.legacy.teacher import RollingTeacher
from iesenv_agents.training.experts import PRICES, QUICK
from iesenv_agents.training.labels import ActionTeacher, Teacher, imitate
from iesenv_agents.training.recipe import Recipe

#: The experts that can price every choice.
_TEACHERS: dict[str, Callable[[DisasterEnv], Teacher]] = {
    QUICK: RollingTeacher,
    PRICES: PriceTeacher,
}


class PartsMethod:
    """The part network's counterpart of `GraphMethod`."""

    def __init__(self, setups: Sequence[Setup], recipe: Recipe) -> None:
        for env in (unwrap(setup.make()) for setup in setups):
            if has_plan(env.network) or env.case.notice:
                raise InputError(
                    f"network: parts cannot learn case '{env.case.name}', which has states, "
                    "rationing or a notice. Give --network graph."
                )
        self.setups = setups
        self.recipe = recipe
        #: What a policy file must say beside the weights.
        self.about: dict[str, Any] = {}
        self.imitate = imitate
        self.teacher = _TEACHERS.get(recipe.expert) or partial(
            ActionTeacher, expert=recipe.expert, time_limit=recipe.time_limit
        )

    def untrained(self) -> PartNetwork:
        return PartNetwork.untrained(self.recipe.hidden, self.recipe.layers, self.recipe.seed)

    def pool(self, env: DisasterEnv) -> Pool:
        """An empty store for one case's samples."""
        return Pool(*prepare(env))

    def fit(self, model: PartNetwork, pools: list[Any], rng: np.random.Generator) -> Any:
        """Imitate, and return the loss for each control."""
        return fit(model, pools, self.recipe.epochs, self.recipe.learning_rate, rng)

    def reinforce(self, model: PartNetwork, number: int, progress: Any) -> int:
        """Train by reward for one round, and return the steps taken."""
        recipe = self.recipe
        masked = self.recipe.algorithm == "maskable-ppo"
        seed = 100 * (1000 * recipe.seed + number)
        learner = make_learner(model, self.setups, masked, recipe.learning_rate, recipe.steps, seed)
        steps: int = learner.learn(recipe.steps).num_timesteps
        progress(steps, dict(learner.logger.name_to_value))
        return steps

    def costs(self, model: PartNetwork, setup: Setup, count: int) -> np.ndarray:
        """What the first scenarios of a setup cost under the network's best choices."""
        env = setup.make()
        agent = Agent("", partial(NeuralPolicy, model=model))
        return np.array([run_episode(env, agent, number)["cost"] for number in range(count)])
