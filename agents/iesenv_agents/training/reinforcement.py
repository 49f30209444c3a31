"""PPO and MaskablePPO from Stable-Baselines3 on several cases, which share one graph network."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO
from stable_baselines3.common.logger import Logger

from iesenv.analysis.episodes import Setup
from iesenv_agents.network.model import GraphNetwork
from iesenv_agents.network.trainable import TorchGraphNetwork
from iesenv_agents.sb3 import make_vec_env
from iesenv_agents.sb3.peers import CompareWithPeers
from iesenv_agents.sb3.policy import ADAM_EPSILON, GraphPolicy
from iesenv_agents.training.recipe import Recipe

#: The hours that each member plays between two updates.
_HOURS = 48
#: Gets the steps of this round so far, and SB3's figures of the last update.
Progress = Callable[[int, dict[str, float]], None]


def reinforce(
    model: GraphNetwork, turns: Sequence[Setup], recipe: Recipe, number: int, progress: Progress
) -> int:
    """Train `model` in place for one round, with one update on each setup in turn.

    Returns the steps taken, which are as many in every round.
    """
    tuning = recipe.tuning
    network = TorchGraphNetwork(model)
    hours = min(_HOURS, max(math.ceil(recipe.steps / tuning.members), 2))
    steps_per_update = hours * tuning.members
    updates = math.ceil(recipe.steps / steps_per_update)
    rate = recipe.learning_rate * tuning.decay**number
    seed = recipe.round_seed(number)
    optimiser = torch.optim.Adam(network.parameters.values(), rate, eps=ADAM_EPSILON, foreach=True)
    learners: dict[int, Any] = {}
    for update in range(updates):
        setup = turns[(number * updates + update) % len(turns)]
        if id(setup) not in learners:
            # Each learner draws scenarios of its own. SB3 wants a seed below 2**32.
            own_seed = int(np.random.default_rng([seed, len(learners)]).integers(2**31))
            learner = _learner(setup, recipe, hours, rate, own_seed)
            learners[id(setup)] = learner
            learner.policy.adopt(network)
            learner.policy.optimizer = optimiser
        learner = learners[id(setup)]
        callback = CompareWithPeers() if tuning.peers > 1 else None
        learner.learn(steps_per_update, callback, log_interval=None, reset_num_timesteps=False)
        progress((update + 1) * steps_per_update, _figures(learner, setup))
    return updates * steps_per_update


def _figures(learner: Any, setup: Setup) -> dict[str, float]:
    """SB3's figures of the last update, and the mean return of the latest episodes."""
    figures = dict(learner.logger.name_to_value)
    if learner.ep_info_buffer:
        name = setup.options["case"].name if "case" in setup.options else setup.env_id
        figures[f"return/{name}"] = np.mean([episode["r"] for episode in learner.ep_info_buffer])
    return figures


def _learner(setup: Setup, recipe: Recipe, hours: int, rate: float, seed: int) -> Any:
    tuning = recipe.tuning
    options = setup.options | tuning.forms
    algorithm: Any = MaskablePPO if recipe.algorithm == "maskable-ppo" else PPO
    learner = algorithm(
        GraphPolicy,
        make_vec_env(setup.env_id, tuning.members, peers=tuning.peers, **options),
        learning_rate=rate,
        n_steps=hours,
        batch_size=max(math.ceil(hours * tuning.members / tuning.batches), 2),
        n_epochs=tuning.passes,
        gamma=tuning.gamma,
        gae_lambda=tuning.gae_lambda,
        ent_coef=tuning.entropy,
        seed=seed,
        device="cpu",
    )
    learner.set_logger(Logger(None, []))
    return learner
