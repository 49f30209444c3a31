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
from iesenv_agents.graph.network import GraphNetwork
from iesenv_agents.graph.policy import GraphPolicy
from iesenv_agents.graph.trainable import TorchGraphNetwork
from iesenv_agents.learning.recipe import Recipe
from iesenv_agents.sb3 import make_vec_env
from iesenv_agents.sb3_peers import CompareWithPeers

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
    updates = math.ceil(recipe.steps / (hours * tuning.members))
    rate = recipe.learning_rate * tuning.decay**number
    seed = 1000 * recipe.seed + number
    optimiser = torch.optim.Adam(network.parameters.values(), rate, eps=1e-5, foreach=True)
    learners: dict[int, Any] = {}
    for update in range(updates):
        setup = turns[(number * updates + update) % len(turns)]
        if id(setup) not in learners:
            # Each learner draws scenarios of its own. SB3 wants a seed below 2**32.
            own = int(np.random.default_rng([seed, len(learners)]).integers(2**31))
            learner = learners[id(setup)] = _learner(setup, recipe, hours, rate, own)
            learner.policy.adopt(network)
            learner.policy.optimizer = optimiser
        learner = learners[id(setup)]
        callback = CompareWithPeers() if tuning.peers > 1 else None
        learner.learn(hours * tuning.members, callback, None, reset_num_timesteps=False)
        figures = dict(learner.logger.name_to_value)
        if learner.ep_info_buffer:
            name = setup.options["case"].name if "case" in setup.options else setup.env_id
            figures[f"return/{name}"] = np.mean([x["r"] for x in learner.ep_info_buffer])
        progress((update + 1) * hours * tuning.members, figures)
    return updates * hours * tuning.members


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
