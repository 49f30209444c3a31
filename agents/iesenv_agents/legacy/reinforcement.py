"""PPO and MaskablePPO from Stable-Baselines3, with the part network as their policy."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import gymnasium as gym
import torch
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3 import PPO
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.vec_env import DummyVecEnv
from torch import Tensor, nn

from iesenv.analysis.episodes import Setup
from iesenv.env.actions import View
from iesenv.env.core import unwrap
from iesenv.errors import InputError
from iesenv_agents.legacy.features import WIDTH, PartFeatures
from iesenv_agents.legacy.network import Graph, PartNetwork
from iesenv_agents.legacy.trainable import Trainable

_ENVS = 8


class _Adapter(nn.Module):
    """Stands in for SB3's MLP: flat features in, the discrete view's logits and a value out."""

    def __init__(self, model: PartNetwork, view: View) -> None:
        super().__init__()
        self.model = Trainable(model)
        self.view = view
        self.graph = Graph(view.network)
        self.weights = self.model.parameters

    def forward(self, flat: Tensor) -> tuple[Tensor, Tensor]:
        features = flat.view(len(flat), -1, WIDTH)
        state = self.model.states(features, self.graph)
        logits = self.model.logits(features, state, self.graph, self.view.layout)
        # Every crew chooses from the same scores.
        rows = [logits[c].expand(-1, at.stop - at.start, -1) for c, at in self.view.layout.items()]
        return torch.cat([row.flatten(1) for row in rows], dim=1), self.model.value(state)

    def forward_actor(self, flat: Tensor) -> Tensor:
        return self(flat)[0]  # type: ignore[no-any-return]

    def forward_critic(self, flat: Tensor) -> Tensor:
        return self(flat)[1]  # type: ignore[no-any-return]


class _PartPolicy:
    optimizer_class: Any
    optimizer_kwargs: dict[str, Any]

    def __init__(self, *args: Any, model: PartNetwork, view: View, **kwargs: Any) -> None:
        self._parts = (model, view)
        super().__init__(*args, **kwargs)

    def _build(self, lr_schedule: Any) -> None:
        self.mlp_extractor: Any = _Adapter(*self._parts)
        self.action_net: Any = nn.Identity()
        self.value_net: Any = nn.Identity()
        weights = self.mlp_extractor.parameters()
        self.optimizer = self.optimizer_class(weights, lr=lr_schedule(1), **self.optimizer_kwargs)


class PartPolicy(_PartPolicy, ActorCriticPolicy):  # type: ignore[misc]
    """For PPO."""


class MaskablePartPolicy(_PartPolicy, MaskableActorCriticPolicy):  # type: ignore[misc]
    """For MaskablePPO."""


def _make(setup: Setup) -> gym.Env[Any, Any]:
    return PartFeatures(setup.make(actions="discrete"))


def make_learner(
    model: PartNetwork, setups: Sequence[Setup], masked: bool, rate: float, steps: int, seed: int
) -> Any:
    """An SB3 algorithm that trains `model` in place, on all the setups at once."""
    envs = [_make(setup) for setup in setups]
    if any(env.action_space != envs[0].action_space for env in envs):
        raise InputError(
            "env: PPO needs environments of one case. Train on each in turn with --init."
        )
    vector = DummyVecEnv([partial(_make, setups[i % len(setups)]) for i in range(_ENVS)])
    algorithm: Any = MaskablePPO if masked else PPO
    learner = algorithm(
        MaskablePartPolicy if masked else PartPolicy,
        vector,
        learning_rate=rate,
        n_steps=min(max(steps // (4 * _ENVS), 1), 12) * 8,
        batch_size=64,
        n_epochs=3,
        gamma=0.97,
        gae_lambda=0.8,
        policy_kwargs={"model": model, "view": unwrap(envs[0]).view},
        seed=seed,
        device="cpu",
    )
    learner.set_logger(Logger(None, []))  # SB3's own would leave a temporary folder behind
    return learner
